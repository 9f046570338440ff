"""The bytes of the message under the cursor, with those of the chosen field lit."""

from rich.text import Text

from ilinkdissect.model.tree import Node, Tree
from ilinkdissect.model.values import plural
from ilinkdissect.ui.viewer.rows import Rows

MARGIN = 6  # cells before the first byte


def hex_width(per_row: int, has_text: bool) -> int:
    return MARGIN + 3 * per_row + (per_row + 1) * has_text + 1


class HexPane(Rows):
    def __init__(self) -> None:
        super().__init__("hex")
        self.data, self.in_packet = b"", False
        self.byte = 0  # under the cursor
        self.lit = range(0)

    @property
    def per_row(self) -> int:
        return 16 if self.size.width >= hex_width(16, True) else 8

    def show(self, tree: Tree | None, node: Node | None) -> None:
        self.in_packet = bool(node and node.in_packet)
        self.data = b"" if tree is None else tree.headers if self.in_packet else tree.wire
        is_part = node is not None and (self.in_packet or node.size < len(self.data))
        self.lit = range(node.start, node.start + node.size) if node and is_part else range(0)
        self.on_resize()
        if not (self.is_active and self.byte < len(self.data)):
            self.byte = self.lit.start if self.lit else 0
            self.place((self.lit.stop - 1) // self.per_row)
        self.place(self.byte // self.per_row)

    def on_resize(self) -> None:
        self.set_count(-(-len(self.data) // self.per_row))
        self.cursor = self.byte // self.per_row

    def heading(self) -> Text:
        return self.title(f"{'Headers' if self.in_packet else 'Message'}, {plural(len(self.data), 'byte')}")

    def row(self, place: int) -> Text:
        per_row = self.per_row
        start, text_at = place * per_row, MARGIN + 3 * per_row + 1
        data = self.data[start : start + per_row]
        letters = "".join(chr(byte) if 32 <= byte < 127 else "·" for byte in data)
        has_text = self.size.width >= hex_width(per_row, True)
        text = Text(f" {start:04x} {data.hex(' ')}".ljust(text_at) + letters * has_text)
        text.stylize("dim", 0, MARGIN)
        text.highlight_regex(r"\b00\b|·", "dim")
        first, end = max(self.lit.start - start, 0), min(self.lit.stop - start, len(data))
        if first < end:
            style = "not dim bold underline cyan" if self.is_active else "not dim reverse"
            text.stylize(style, MARGIN + 3 * first, MARGIN + 3 * end - 1)
            text.stylize(style, text_at + first, text_at + end)
        if self.is_active and 0 <= (column := self.byte - start) < len(data):
            text.stylize("not dim reverse", MARGIN + 3 * column, MARGIN + 3 * column + 2)
            text.stylize("not dim reverse", text_at + column, text_at + column + 1)
        return text

    def with_cursor(self, text: Text) -> Text:
        return text

    def copied(self) -> str:
        return (self.data[self.lit.start : self.lit.stop] or self.data).hex(" ")

    def _go(self, byte: int, top: int | None = None) -> None:
        self.byte = max(0, min(byte, len(self.data) - 1))
        super().move(self.byte // self.per_row, top)

    def move(self, cursor: int, top: int | None = None) -> None:
        self._go(max(0, min(cursor, self.count - 1)) * self.per_row + self.byte % self.per_row, top)

    def clicked(self, place: int, column: int) -> None:
        text_at = MARGIN + 3 * self.per_row + 1
        across = column - text_at if column >= text_at else (column - MARGIN) // 3
        self._go(place * self.per_row + max(0, min(across, self.per_row - 1)))

    def action_sideways(self, way: int) -> None:
        self._go(self.byte + way)
