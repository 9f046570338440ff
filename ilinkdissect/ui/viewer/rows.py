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
    return _drawn(*_pen(widget), text.plain, tuple(text.spans), text.style, left, right)


@lru_cache(64)  # No widget's colours change, and working them out took a third of each repaint.
def _pen(widget: Widget) -> tuple[Console, Style]:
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
        self.most, self._more = most, more
        self.texts: Sequence[Text] = ()
        self._lines: list[Text] = []

    def show(self, *texts: Text) -> None:
        if [(text, text.style) for text in texts] != [(text, text.style) for text in self.texts]:
            self.texts = texts
            self.on_resize()

    def on_resize(self) -> None:
        width, most = self.size.width or self.app.size.width, self.most or self.size.height or 1
        self._lines = wrapped(self, self.texts, width)
        if len(self._lines) > most:
            last = self._lines[most - 1]
            last.rstrip()
            last.truncate(width - len(self._more))
            self._lines[most - 1 :] = [last.append(self._more, "dim")]
        if self.most:
            self.styles.height = len(self._lines)
        self.refresh()

    def render_line(self, y: int) -> Strip:
        return strip_of(self, self._lines[y] if y < len(self._lines) else Text())


class Rows(Widget, can_focus=True):
    """A heading, and rows with a cursor. A repaint costs the same for ten rows as for ten million.

    It draws its own scroll bar, since Textual's lays the screen out again whenever the count changes.
    """

    ALLOW_SELECT = False
    BINDINGS = bindings("rows")

    def __init__(self, id: str) -> None:
        super().__init__(id=id)
        self.count = self.cursor = self.top = 0
        self.excuse: Sequence[Text] = ()  # shown in place of no rows
        self.left = 0  # cells scrolled sideways
        self._widest = 0
        # The page's handlers are called at once: a message would let a key that is typed ahead overtake them.
        self.moved: Callable[[Rows], None] = lambda _: None
        self.chosen: Callable[[Rows], None] = lambda _: None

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
        self.count, self.cursor = count, max(0, min(self.cursor, count - 1))
        self.scroll_to_row(self.top)

    def scroll_to_row(self, top: int) -> None:
        self.top = max(0, min(top, self.count - self.page))
        self.refresh()

    def set_excuse(self, *texts: Text) -> None:
        if texts != self.excuse:
            self.excuse = texts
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
            lines = wrapped(self, self.excuse, self.size.width - 4)
            return strip_of(self, Text("  ") + lines[y - 2] if 0 <= y - 2 < len(lines) else Text())
        if place >= self.count:
            return strip_of(self, Text())
        text = self.row(place)
        self._widest = max(self._widest, len(text))
        text = self.with_cursor(text) if place == self.cursor else text
        # Half a number must not pass for one.
        is_cut = cell_len(text.plain.rstrip()) > self.left + self.width
        edge = Text("…" * is_cut + self._bar(y - 1), "dim")
        parts = strip_of(self, text, self.left, self.width - is_cut), strip_of(self, edge, 0, 1 + is_cut)
        return Strip.join(parts)

    def _bar(self, line: int) -> str:
        size, hidden = max(1, self.page**2 // self.count), self.count - self.page
        return "┃" if hidden > 0 and 0 <= line - self.top * (self.page - size) // hidden < size else " "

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


class Document(Rows):
    """Lines to read: the keys scroll, and there is no cursor."""

    def __init__(self, id: str, name: str = "") -> None:
        super().__init__(id)
        self._title = name
        self._texts: Sequence[Text] = ()
        self._lines: list[Text] = []

    def show(self, name: str, texts: Iterable[Text]) -> None:
        """A text that has `no_wrap` is scrolled sideways."""
        self._title, self._texts = name, list(texts)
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
