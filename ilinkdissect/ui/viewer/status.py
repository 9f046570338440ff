"""The wording of the viewer's status line, tab badge and warning banner."""

from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any

from rich.text import Text

from ilinkdissect.model.findings import SEVERITIES
from ilinkdissect.model.values import plural, visible
from ilinkdissect.ui.text.terminal import SEVERITY_STYLES
from ilinkdissect.ui.viewer.backend.browser import Browser
from ilinkdissect.ui.viewer.backend.tasks import Task
from ilinkdissect.ui.viewer.bars import progress_bar
from ilinkdissect.ui.viewer.keys import TABS
from ilinkdissect.ui.viewer.messages_page import MessagesPage
from ilinkdissect.ui.viewer.shell import LOOKING
from ilinkdissect.ui.viewer.table_page import TablePage
from ilinkdissect.ui.viewer.view import View

Page = MessagesPage | TablePage


def progress(browser: Browser, page: Page, awaited: Iterable[tuple[str, Task[Any]]]) -> Text:
    """Return the bar of the running task that matters most: first what the user is waiting for."""
    loader = browser.loader
    page_task = page.preparing if isinstance(page, TablePage) else page.view.listing.task
    tasks: list[tuple[str, Task[Any] | None]] = [
        *awaited,
        ("Live" if loader.is_live else "Reading", loader.loading),
        (LOOKING, page_task),
        ("Analysing", loader.analysing),
    ]
    for label, task in tasks:
        if task and not (task.is_done or task.is_waiting):
            return progress_bar(label, task.fraction)
    return Text()


def row_count(browser: Browser, page: Page) -> str:
    """Say how much a page lists, as in "12 of 340 messages, 2 marked"."""
    if isinstance(page, TablePage):
        return "" if page.rows.prepared is None else plural(page.rows.count, page.tab.noun)
    count = plural(len(browser.everything), "message")
    if page.list.listing is not browser.everything:
        count = f"{page.list.count:,} of {count}"
    if page.list.marks:
        count += f", {len(page.list.marks):,} marked"
    return count


def filter_label(view: View | None, width: int) -> Text:
    """Return the filter in force, or an invitation to type one. A click on it opens the prompt."""
    label = Text.assemble((" / ", "bold"))
    if view and view.title:
        label.append(visible(view.title), "green")
    else:
        label.append("Filter, or paste an order's ID", "dim")
    label.truncate(max(4, width), overflow="ellipsis")
    label.apply_meta({"@click": "app.filter"})
    return label


def shown_tabs(browser: Browser) -> list[str]:
    """The Quotes tab appears when the analysis has found some."""
    has_quotes = browser.analysed is not None and browser.analysed.has_quotes
    return [tab for tab in TABS if tab != "quotes" or has_quotes]


def tab_badges(browser: Browser) -> dict[str, Text]:
    """The Findings tab shows how many there are, in the colour of the worst."""
    analysed = browser.analysed
    if not analysed:
        return {}
    counts = {severity: len(analysed.finding_times[severity]) for severity in SEVERITIES}
    for severity in SEVERITIES:
        if counts[severity]:
            return {"findings": Text(f" ({sum(counts.values()):,})", SEVERITY_STYLES[severity])}
    return {}


def capture_name(files: Sequence[str]) -> str:
    name = visible(Path(files[0]).name)
    return f"{name} and {len(files) - 1} more" if len(files) > 1 else name


def banner_line(warning: str, first_file: str) -> Text:
    """Reword a warning of the command line for the viewer, which shows the file's name already."""
    text = warning.removeprefix(f"{first_file}: ").replace("see `ilinkdissect findings`", "see Findings")
    return Text(f" ! {visible(text[0].upper() + text[1:])}", "bold yellow")
