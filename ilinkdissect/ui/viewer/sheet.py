"""A page of text over the viewer: the help, or a field's details."""

from collections.abc import Iterable
from typing import ClassVar

from rich.text import Text
from textual.app import ComposeResult
from textual.binding import Binding, BindingType
from textual.screen import ModalScreen

from ilinkdissect.ui.viewer.panes import Document, Lines


class Sheet(ModalScreen[None]):
    """A scrolling document that covers the viewer until Esc closes it."""

    BINDINGS: ClassVar[list[BindingType]] = [
        Binding("escape,backspace,question_mark,f1,i,enter", "dismiss", priority=True),
        Binding("ctrl+c", "app.quit"),
    ]

    def __init__(self, name: str, lines: Iterable[Text]) -> None:
        super().__init__()
        self.document = Document("sheet")
        self._keys = Lines("sheet-keys")
        self._content = name, list(lines)

    def compose(self) -> ComposeResult:
        yield from (self.document, self._keys)

    def on_mount(self) -> None:
        self.document.show(*self._content)
        self.document.focus()
        close = Text.assemble(("Esc", "bold"), " Close", meta={"@click": "screen.dismiss"})
        self._keys.show(Text.assemble(" ", close, "  ", ("↑ ↓", "bold"), " Scroll  ", ("q", "bold"), " Quit"))
