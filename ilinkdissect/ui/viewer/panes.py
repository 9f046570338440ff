"""The two widgets that all else is made of. They take Rich text and never markup, so wire text stays text."""

from collections.abc import Callable, Iterable, Sequence
from functools import lru_cache

from rich.cells import cell_len, set_cell_size
from rich.console import Console
from rich.style import Style, StyleType
from rich.text import Span, Text
from textual import events
from textual.strip import Strip
from textual.widget import Widget

from ilinkdissect.ui.viewer.keys import bindings

SIDEWAYS = 12  # cells for each key press
WHEEL = 3  # rows
SEVERITY_MARKS = {"error": "E", "warning": "W", "info": "i"}


def strip_of(widget: Widget, text: Text, left: int = 0, width: int | None = None) -> Strip:
    right = left + (widget.size.width if width is None else width)
    return _drawn(*_console_and_style(widget), text.plain, tuple(text.spans), text.style, left, right)


@lru_cache(64)  # No widget's colours change, and working them out took a third of each repaint.
def _console_and_style(widget: Widget) -> tuple[Console, Style]:
    return widget.app.console, widget.rich_style


@lru_cache(1024)  # Most lines of a repaint are those of the last.
def _drawn(
    console: Console,
    base: Style,
    plain: str,
    spans: tuple[Span, ...],
    style: StyleType,
    left: int,
    right: int,
) -> Strip:
    strip = Strip(Text(plain, spans=list(spans)).render(console)).apply_style(base + console.get_style(style))
    return strip.crop_extend(left, right, base)


def wrapped(widget: Widget, texts: Iterable[Text], width: int) -> list[Text]:
    return [line for text in texts for line in text.wrap(widget.app.console, max(10, width), no_wrap=False)]


def fitted(text: str, width: int) -> str:
    return set_cell_size(text, width) if cell_len(text) <= width else set_cell_size(text, width - 1) + "…"


class Lines(Widget):
    """Wrapped prose. It takes the lines that it needs, up to `most`; without that, those of its style."""

    ALLOW_SELECT = False

    def __init__(self, id: str, most: int | None = None, more: str = "…") -> None:
        super().__init__(id=id)
        self.auto_links = False
        self.most = most
        self._more = more
        self.texts: Sequence[Text] = ()
        self._lines: list[Text] = []
        self._width = 0  # that they were wrapped to

    def show(self, *texts: Text) -> None:
        if [(text, text.style) for text in texts] != [(text, text.style) for text in self.texts]:
            self.texts = texts
            self.on_resize()

    def _wrap(self) -> None:
        width = self._width = self.size.width or self.app.size.width
        most = self.most or self.size.height or 1
        self._lines = wrapped(self, self.texts, width)
        if len(self._lines) > most:
            last = self._lines[most - 1]
            last.rstrip()
            last.truncate(width - len(self._more))
            self._lines[most - 1 :] = [last.append(self._more, "dim")]

    def on_resize(self) -> None:
        self._wrap()
        if self.most:
            self.styles.height = len(self._lines)
        self.refresh()

    def render_line(self, y: int) -> Strip:
        if self._width != self.size.width:  # A repaint may come before the event that tells of a new size.
            self._wrap()
        return strip_of(self, self._lines[y] if y < len(self._lines) else Text())


class Pane(Widget, can_focus=True):
    """A heading, and rows with a cursor. A repaint costs the same for ten rows as for ten million.

    It draws its own scroll bar, since Textual's lays the screen out again whenever the count changes.
    """

    ALLOW_SELECT = False
    BINDINGS = bindings("rows")

    def __init__(self, id: str) -> None:
        super().__init__(id=id)
        self.count = self.cursor = self.top = 0
        self.placeholder: Sequence[Text] = ()  # shown in place of no rows
        self.left = 0  # cells scrolled sideways
        self._widest = 0
        # The page's handlers are called at once: a message would let a key that is typed ahead overtake them.
        self.moved: Callable[[Pane], None] = lambda _: None
        self.chosen: Callable[[Pane], None] = lambda _: None

    def heading(self) -> Text:
        raise NotImplementedError

    def row(self, place: int) -> Text:
        raise NotImplementedError

    def copied(self) -> str:
        """Return what is under the cursor, for the clipboard."""
        return self.row(self.cursor).plain.strip() if self.count else ""

    def title(self, words: str) -> Text:
        """Return a heading that is only a name."""
        name = (f" {words} ", "reverse" if self.is_active else "bold")
        return Text.assemble(("─", "dim"), name, ("─" * (self.size.width + self._widest), "dim"))

    @property
    def is_active(self) -> bool:
        """`has_focus` lags behind the keys."""
        return self.screen.focused is self

    @property
    def width(self) -> int:
        """Without the scroll bar."""
        return max(1, self.size.width - 1)

    @property
    def page(self) -> int:
        return max(1, self.size.height - 1)

    def set_count(self, count: int) -> None:
        self.count = count
        self.cursor = max(0, min(self.cursor, count - 1))
        self.scroll_to_row(self.top)

    def scroll_to_row(self, top: int) -> None:
        self.top = max(0, min(top, self.count - self.page))
        self.refresh()

    def set_placeholder(self, *texts: Text) -> None:
        if texts != self.placeholder:
            self.placeholder = texts
            self.refresh()

    def place(self, cursor: int, top: int | None = None) -> None:
        """Put the cursor on a row and in view, without telling anyone."""
        self.cursor = max(0, min(cursor, self.count - 1))
        top = max(min(self.top if top is None else top, self.cursor), self.cursor - self.page + 1)
        self.scroll_to_row(top)

    def move(self, cursor: int, top: int | None = None) -> None:
        self.place(cursor, top)
        self.moved(self)

    def jump(self, cursor: int) -> None:
        self.move(cursor, None if self.top <= cursor < self.top + self.page else cursor - self.page // 2)

    def render_line(self, y: int) -> Strip:
        place = self.top + y - 1
        if y == 0:
            return strip_of(self, self.heading(), self.left)
        if not self.count:
            lines = wrapped(self, self.placeholder, self.size.width - 4)
            return strip_of(self, Text("  ") + lines[y - 2] if 0 <= y - 2 < len(lines) else Text())
        if place >= self.count:
            return strip_of(self, Text())
        text = self.row(place)
        self._widest = max(self._widest, len(text))
        if place == self.cursor:
            text = self.with_cursor(text)
        edge = self._scroll_bar(y - 1)
        width = self.width
        if cell_len(text.plain.rstrip()) > self.left + width:
            # Show that the row is cut, or half a number could pass for a whole one.
            edge = "…" + edge
            width -= 1
        parts = strip_of(self, text, self.left, width), strip_of(self, Text(edge, "dim"), 0, len(edge))
        return Strip.join(parts)

    def _scroll_bar(self, line: int) -> str:
        hidden_rows = self.count - self.page
        if hidden_rows <= 0:
            return " "
        thumb_size = max(1, self.page * self.page // self.count)
        thumb_top = self.top * (self.page - thumb_size) // hidden_rows
        return "┃" if thumb_top <= line < thumb_top + thumb_size else " "

    def with_cursor(self, text: Text) -> Text:
        if self.is_active:
            return Text(text.plain.ljust(self.left + self.size.width), "reverse")
        text = text.copy()
        text.stylize("bold underline", len(text) - len(text.plain.lstrip()))
        return text

    def on_focus(self) -> None:
        self.refresh()

    def on_blur(self) -> None:
        self.refresh()

    def on_resize(self) -> None:
        if self.size.height:
            self.place(self.cursor)

    def on_click(self, event: events.Click) -> None:
        if event.y > 0 and event.x < self.width and self.top + event.y - 1 < self.count:
            self.clicked(self.top + event.y - 1, self.left + event.x)
            if event.chain == 2:
                self.action_choose()

    def on_mouse_down(self, event: events.MouseDown) -> None:
        if event.x == self.width:
            self.capture_mouse()
            self.on_mouse_move(event)

    def on_mouse_move(self, event: events.MouseEvent) -> None:
        if self.app.mouse_captured is self:
            self.scroll_to_row((event.y - 1) * (self.count - self.page) // max(1, self.page - 1))

    def on_mouse_up(self) -> None:
        self.release_mouse()

    def on_mouse_scroll_down(self) -> None:
        self.scroll_to_row(self.top + WHEEL)

    def on_mouse_scroll_up(self) -> None:
        self.scroll_to_row(self.top - WHEEL)

    def clicked(self, place: int, column: int) -> None:
        self.move(place)

    def action_move(self, rows: int) -> None:
        self.move(self.cursor + rows)

    def action_page(self, pages: int) -> None:
        self.move(self.cursor + pages * self.page, self.top + pages * self.page)

    def action_top(self) -> None:
        self.move(0)

    def action_bottom(self) -> None:
        self.move(self.count - 1)

    def action_sideways(self, way: int) -> None:
        self.left = max(0, min(self.left + way * SIDEWAYS, self._widest - self.width))
        self.refresh()

    def action_choose(self) -> None:
        if self.count:
            self.chosen(self)


class Document(Pane):
    """Lines to read: the keys scroll, and there is no cursor."""

    def __init__(self, id: str, name: str = "") -> None:
        super().__init__(id)
        self._title = name
        self._texts: Sequence[Text] = ()
        self._lines: list[Text] = []

    def show(self, name: str, texts: Iterable[Text]) -> None:
        """A text that has `no_wrap` is scrolled sideways."""
        self._title = name
        self._texts = list(texts)
        self.on_resize()

    def on_resize(self) -> None:
        width = self.width - 2
        parts = ([text] if text.no_wrap else wrapped(self, [text], width) for text in self._texts)
        self._lines = [Text(" ").append_text(line) for lines in parts for line in lines]
        self.set_count(len(self._lines))

    def heading(self) -> Text:
        return self.title(self._title)

    def row(self, place: int) -> Text:
        return self._lines[place]

    def copied(self) -> str:
        return "\n".join(text.plain for text in self._texts)

    def with_cursor(self, text: Text) -> Text:
        return text

    def place(self, cursor: int, top: int | None = None) -> None:
        self.scroll_to_row(cursor)

    def scroll_to_row(self, top: int) -> None:
        super().scroll_to_row(top)
        self.cursor = self.top

    def clicked(self, place: int, column: int) -> None:
        """A click only gives it the focus."""
