"""The bytes of the message under the cursor, with those of the chosen field highlighted."""

from rich.text import Text

from ilinkdissect.model.tree import Node, Tree
from ilinkdissect.model.values import divide_up, plural
from ilinkdissect.ui.viewer.panes import Pane

MARGIN = 6  # cells before the first byte
BYTE_WIDTH = 3  # two digits and a space


def hex_width(per_row: int, has_text: bool) -> int:
    """Return the cells that a row needs, with the scroll bar."""
    text_width = per_row + 1 if has_text else 0
    return MARGIN + BYTE_WIDTH * per_row + text_width + 1


class HexPane(Pane):
    """A hex dump. Its cursor is on a byte, and moving it chooses the field that holds the byte."""

    def __init__(self) -> None:
        super().__init__("hex")
        self.data = b""
        self.in_packet = False  # whether the data are the packet's headers, and not the message
        self.byte = 0  # under the cursor
        self.highlighted = range(0)

    @property
    def per_row(self) -> int:
        return 16 if self.size.width >= hex_width(16, True) else 8

    def show(self, tree: Tree | None, node: Node | None) -> None:
        self.in_packet = bool(node and node.in_packet)
        if tree is None:
            self.data = b""
        else:
            self.data = tree.headers if self.in_packet else tree.wire
        is_part = node is not None and (self.in_packet or node.size < len(self.data))
        self.highlighted = range(node.start, node.start + node.size) if node and is_part else range(0)
        self.on_resize()
        if not (self.is_active and self.byte < len(self.data)):
            self.byte = self.highlighted.start if self.highlighted else 0
            self.place((self.highlighted.stop - 1) // self.per_row)
        self.place(self.byte // self.per_row)

    def on_resize(self) -> None:
        self.set_count(divide_up(len(self.data), self.per_row))
        self.cursor = self.byte // self.per_row

    def heading(self) -> Text:
        return self.title(f"{'Headers' if self.in_packet else 'Message'}, {plural(len(self.data), 'byte')}")

    def row(self, place: int) -> Text:
        per_row = self.per_row
        start = place * per_row
        text_at = MARGIN + BYTE_WIDTH * per_row + 1
        data = self.data[start : start + per_row]
        letters = ""
        if self.size.width >= hex_width(per_row, has_text=True):
            letters = "".join(chr(byte) if ord(" ") <= byte <= ord("~") else "·" for byte in data)
        text = Text(f" {start:04x} {data.hex(' ')}".ljust(text_at) + letters)
        text.stylize("dim", 0, MARGIN)
        text.highlight_regex(r"\b00\b|·", "dim")
        first, end = max(self.highlighted.start - start, 0), min(self.highlighted.stop - start, len(data))
        if first < end:
            style = "not dim bold underline cyan" if self.is_active else "not dim reverse"
            text.stylize(style, MARGIN + BYTE_WIDTH * first, MARGIN + BYTE_WIDTH * end - 1)
            text.stylize(style, text_at + first, text_at + end)
        if self.is_active and 0 <= (column := self.byte - start) < len(data):
            text.stylize("not dim reverse", MARGIN + BYTE_WIDTH * column, MARGIN + BYTE_WIDTH * column + 2)
            text.stylize("not dim reverse", text_at + column, text_at + column + 1)
        return text

    def with_cursor(self, text: Text) -> Text:
        return text

    def copied(self) -> str:
        return (self.data[self.highlighted.start : self.highlighted.stop] or self.data).hex(" ")

    def _go(self, byte: int, top: int | None = None) -> None:
        self.byte = max(0, min(byte, len(self.data) - 1))
        super().move(self.byte // self.per_row, top)

    def move(self, cursor: int, top: int | None = None) -> None:
        self._go(max(0, min(cursor, self.count - 1)) * self.per_row + self.byte % self.per_row, top)

    def clicked(self, place: int, column: int) -> None:
        text_at = MARGIN + BYTE_WIDTH * self.per_row + 1
        across = column - text_at if column >= text_at else (column - MARGIN) // BYTE_WIDTH
        self._go(place * self.per_row + max(0, min(across, self.per_row - 1)))

    def action_sideways(self, way: int) -> None:
        self._go(self.byte + way)
