"""What the pages and the prompt's commands may ask of the application that holds them."""

from collections.abc import Callable
from typing import Any, Protocol

from ilinkdissect.ui.viewer.backend.tasks import Task
from ilinkdissect.ui.viewer.clock import AsOf
from ilinkdissect.ui.viewer.view import View

LOOKING = "Looking"  # The progress bar's label for work that needs the analysis.


class Shell(Protocol):
    """The tabs, status line and footer round a page. `app.Viewer` is the only implementation."""

    def say(self, words: str, style: str = "bold") -> None:
        """Show a notice in place of the footer, until the next key."""

    def show_status(self) -> None:
        """Bring the tabs, the status line and the footer up to date."""

    def wait_for(self, task: Task[Any], label: str, arrive: Callable[[Any], None]) -> None:
        """Show the task's progress, and call `arrive` with its result unless it fails or is cancelled."""

    def open_view(self, view: View) -> None:
        """List the view's messages. Esc returns to the tab that is showing now."""

    def apply_filter(self, text: str) -> None:
        """Act as if `text` had been typed at the filter prompt."""

    def wind_back(self, as_of: AsOf | None) -> None:
        """Show the tables that can as they stood at a moment, or else at the end."""

    def copy(self, text: str) -> None:
        """Put `text` on the clipboard."""

    def action_tab(self, name: str) -> None:
        """Show the named tab."""

    def action_pane(self, way: int) -> None:
        """Focus the next pane (1) or the previous one (-1)."""
