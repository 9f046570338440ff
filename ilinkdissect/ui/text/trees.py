"""Draw a message's tree and its hex dump, in Rich's styles."""

import textwrap
from collections.abc import Iterator

from rich.text import Text

from ilinkdissect.model.fields import Kind
from ilinkdissect.model.tree import Node, Presence, Tree
from ilinkdissect.model.values import visible
from ilinkdissect.ui.text.terminal import Terminal
from ilinkdissect.ui.text.zones import zoned_tree

PRESENCE_STYLES = {
    Presence.MASKED: "magenta", Presence.MALFORMED: "yellow", Presence.NULL: "dim italic",
    Presence.NOT_IN_VERSION: "dim", Presence.CUT_OFF: "yellow", Presence.REQUIRED: "bold red",
    Presence.ALLOWED: "green", Presence.VENUE_UNKNOWN: "yellow",
}  # fmt: skip
GUIDE_WIDTH = 3
LABEL_WIDTH = 32  # the tag and the name
BYTES_COLUMN = 68  # leaves room for a time
PIPED_WIDTH = 110
MAX_WIDTH = 140

Parts = list[tuple[str, str]]  # texts and their styles


def _own_parts(node: Node, label_width: int = LABEL_WIDTH) -> Parts:
    if node.definition:
        parts = [(f"{node.definition.tag:>5} ", "dim"), (f"{node.label:<{label_width - 6}} ", "")]
    elif node.children or node.in_packet or not node.size:
        parts = [(f"{node.label}  ", "bold" if node.children else "")]
    else:
        parts = [(f"{node.label:<{label_width}} ", "")]
    parts.append((visible(node.value), "bold" if node.definition else ""))
    if node.presence is not Presence.SET:
        words = node.presence.value
        parts.append((f" ({words})" if node.value else words, PRESENCE_STYLES[node.presence]))
    if node.meaning:
        parts.append((f" ({visible(node.meaning)})", "cyan"))
    return parts


def _note_parts(node: Node) -> Parts:
    style = PRESENCE_STYLES[node.presence] if node.presence is Presence.ALLOWED else "cyan"
    faults = [(f"FAULT: {visible(fault)}", "bold red") for fault in node.faults]
    return faults + [(f"[{visible(remark)}]", style) for remark in node.remarks]


def node_text(node: Node) -> Text:
    """Return a node's own line: tag, name, value and meaning. Its faults and remarks follow in `notes`."""
    return Text.assemble(*_own_parts(node), no_wrap=True)


def notes(node: Node) -> list[Text]:
    return [Text(*part) for part in _note_parts(node)]


def _bytes(node: Node, wire: bytes, room: int) -> str:
    """Return a field's offset, and as many of its bytes as there is room for. Those of FIX are text."""
    if node.definition and node.definition.constant is not None and node.presence is Presence.SET:
        return "constant" if room >= len("constant") else ""
    if not node.size or node.in_packet or node.children:
        return ""
    offset = f"@{node.start:<4}"
    data = wire[node.start : node.start + node.size]
    if node.definition and node.definition.kind >= Kind.GROUP and data.endswith(b"\x01") and b"=" in data:
        text = visible(data[:-1].decode("latin-1").replace("\x01", "|"))
    else:
        text = data[:MAX_WIDTH].hex(" ")
    spare = room - len(offset) - 1
    if len(text) > spare:
        # Hex takes three cells a byte, so cut between bytes, and show at least one or none.
        text = f"{text[: (spare - 3) // 3 * 3]}..." if spare >= 6 else ""
    return f"{offset} {text}".rstrip() if room >= len(offset) else ""


def _width(parts: Parts) -> int:
    return sum(len(text) for text, _ in parts)


def _branch(node: Node, wire: bytes, guide: str, below: str, width: int | None) -> Iterator[Parts]:
    """Values and bytes stay in their columns at any depth. Notes wrap if there is a `width`."""
    line = [(guide, "dim"), *_own_parts(node, LABEL_WIDTH + GUIDE_WIDTH - len(guide))]
    extra = _note_parts(node)
    if node.presence is Presence.ALLOWED and _width(line + extra[:1]) < (width or PIPED_WIDTH):
        line += [(" ", ""), *extra[:1]]
        extra = extra[1:]
    column = max(BYTES_COLUMN, _width(line) + 2)
    if shown := _bytes(node, wire, min(width or PIPED_WIDTH, MAX_WIDTH) - column):
        line.append((" " * (column - _width(line)) + shown, "dim"))
    yield line
    margin = below + ("│  " if node.children else " " * 6)
    for text, style in extra:
        wrapped = [text]
        if width:
            wrapped = textwrap.wrap(text, max(30, width - len(margin)), subsequent_indent=" ")
        for part in wrapped:
            yield [(margin, "dim"), (part, style)]
    for place, child in enumerate(node.children, 1):
        fork, stem = ("└─ ", "   ") if place == len(node.children) else ("├─ ", "│  ")
        yield from _branch(child, wire, below + fork, below + stem, width)


def tree_lines(terminal: Terminal, tree: Tree) -> Iterator[str]:
    for node in zoned_tree(tree, terminal.zone).nodes:
        margin = "  " if node.in_packet else ""
        for line in _branch(node, tree.wire, margin, margin, terminal.width):
            yield "".join([terminal.paint(text, style) for text, style in line])


def hex_lines(data: bytes) -> Iterator[str]:
    for at in range(0, len(data), 16):
        row = data[at : at + 16]
        text = "".join(chr(byte) if ord(" ") <= byte <= ord("~") else "." for byte in row)
        yield f"{at:04x}  {row.hex(' '):<47}   {text}"
