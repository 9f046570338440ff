"""Draw a message's tree and its hex dump, in Rich's styles."""

from __future__ import annotations

import textwrap
from collections.abc import Iterator
from functools import lru_cache
from typing import TYPE_CHECKING

import cython

from ilinkdissect.model.fields import Kind
from ilinkdissect.model.tree import Node, Presence, SharedNode, Tree
from ilinkdissect.model.values import visible
from ilinkdissect.ui.text.terminal import Terminal
from ilinkdissect.ui.text.zones import zoned_tree

if TYPE_CHECKING:
    from rich.text import Text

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
MAX_KEPT = 8192  # nodes

Parts = list[tuple[str, str]]  # texts and their styles
# Each node needs these, and an enum is slow to ask.
SET, ALLOWED, GROUP = Presence.SET, Presence.ALLOWED, Kind.GROUP


@lru_cache(4096)
def _name_parts(tag: int, label: str, width: int) -> tuple[tuple[str, str], ...]:
    return (f"{tag:>5} ", "dim"), (f"{visible(label):<{width - 6}} ", "")


@cython.cfunc
def _own_parts(node: Node, label_width: int) -> list[tuple[str, str]]:
    definition, value = node.definition, node.value
    parts: list[tuple[str, str]]
    if definition is not None:
        parts = [*_name_parts(definition.tag, node.label, label_width)]
    elif node.children or node.in_packet or not node.size:
        parts = [(f"{node.label}  ", "bold" if node.children else "")]
    else:
        parts = [(f"{node.label:<{label_width}} ", "")]
    parts.append((value if value.isprintable() else visible(value), "" if definition is None else "bold"))
    if node.presence is not SET:
        words = node.presence.value
        parts.append((f" ({words})" if value else words, PRESENCE_STYLES[node.presence]))
    if node.meaning:
        parts.append((f" ({visible(node.meaning)})", "cyan"))
    return parts


def _note_parts(node: Node) -> Parts:
    style = PRESENCE_STYLES[node.presence] if node.presence is Presence.ALLOWED else "cyan"
    faults = [(f"FAULT: {visible(fault)}", "bold red") for fault in node.faults]
    return faults + [(f"[{visible(remark)}]", style) for remark in node.remarks]


def node_text(node: Node) -> Text:
    """Return a node's own line: tag, name, value and meaning. Its faults and remarks follow in `notes`."""
    from rich.text import Text  # Only the viewer needs it.

    return Text.assemble(*_own_parts(node, LABEL_WIDTH), no_wrap=True)


def notes(node: Node) -> list[Text]:
    from rich.text import Text

    return [Text(*part) for part in _note_parts(node)]


@cython.cfunc
def _bytes(node: Node, wire: bytes, room: int) -> str:
    """Return a field's offset, and as many of its bytes as there is room for. Those of FIX are text."""
    definition = node.definition
    if definition and definition.constant is not None and node.presence is SET:
        return "constant" if room >= len("constant") else ""
    if not node.size or node.in_packet or node.children:
        return ""
    start = node.start
    size = node.size
    offset: str = f"@{start}".ljust(5)
    data: bytes = wire[start : start + size]
    text: str
    if data.endswith(b"\x01") and definition and definition.kind >= GROUP and b"=" in data:
        text = visible(data[: len(data) - 1].decode("latin-1").replace("\x01", "|"))
    else:
        text = data[:MAX_WIDTH].hex(" ")
    spare = room - len(offset) - 1
    if len(text) > spare:
        # Hex takes three cells a byte, so cut between bytes, and show at least one or none.
        text = f"{text[: (spare - 3) // 3 * 3]}..." if spare >= 6 else ""
    return f"{offset} {text}".rstrip() if room >= len(offset) else ""


@cython.final
@cython.cclass
class TreeWriter:
    """Draws trees as lines. A node that several trees share is drawn once."""

    _terminal: Terminal
    _has_colour: bool
    _width: int
    _kept: dict[int, tuple[Node, str, list[str]]]  # by the node's id: the node, its guide and its lines

    def __init__(self, terminal: Terminal) -> None:
        self._terminal = terminal
        self._width = terminal.width or PIPED_WIDTH
        self._has_colour = terminal.has_colour
        self._kept = {}

    def lines(self, tree: Tree) -> list[str]:
        if len(self._kept) > MAX_KEPT:
            self._kept.clear()
        lines: list[str] = []
        for node in zoned_tree(tree, self._terminal.zone).nodes:
            margin = "  " if node.in_packet else ""
            self._node(lines, node, tree.wire, margin, margin)
        return lines

    @cython.cfunc
    def _node(self, lines: list[str], node: Node, wire: bytes, guide: str, below: str) -> None:
        if type(node) is not SharedNode:
            self._branch(lines, node, wire, guide, below)
            return
        key = id(node)
        kept = self._kept.get(key)
        if kept is None or kept[1] != guide:
            # The node is kept too, so that no other can take its id.
            kept = self._kept[key] = node, guide, []
            self._branch(kept[2], node, wire, guide, below)
        lines.extend(kept[2])

    @cython.cfunc
    def _branch(self, lines: list[str], node: Node, wire: bytes, guide: str, below: str) -> None:
        """Values and bytes stay in their columns at any depth."""
        line: list[tuple[str, str]] = _own_parts(node, LABEL_WIDTH + GUIDE_WIDTH - len(guide))
        line.insert(0, (guide, "dim"))
        used = 0
        for part in line:
            used += len(part[0])
        extra = _note_parts(node) if node.faults or node.remarks else []
        if extra and node.presence is ALLOWED and used + len(extra[0][0]) < self._width:
            used += 1 + len(extra[0][0])
            line += [(" ", ""), extra.pop(0)]
        column = max(BYTES_COLUMN, used + 2)
        if shown := _bytes(node, wire, min(self._width, MAX_WIDTH) - column):
            line.append((" " * (column - used) + shown, "dim"))
        lines.append(self._painted(line))
        children: list[Node] = node.children
        if extra:
            self._notes(lines, extra, below + ("│  " if children else " " * 6))
        if children:
            branch, trunk = f"{below}├─ ", f"{below}│  "
            for child in children[: len(children) - 1]:
                self._node(lines, child, wire, branch, trunk)
            self._node(lines, children[len(children) - 1], wire, f"{below}└─ ", f"{below}   ")

    def _notes(self, lines: list[str], notes: Parts, margin: str) -> None:
        """They wrap only on a terminal."""
        for text, style in notes:
            wrapped = [text]
            if self._terminal.width:
                wrapped = textwrap.wrap(text, max(30, self._width - len(margin)), subsequent_indent=" ")
            lines += [self._painted([(margin, "dim"), (part, style)]) for part in wrapped]

    @cython.cfunc
    def _painted(self, line: list[tuple[str, str]]) -> str:
        """Every part has been made `visible` already."""
        if self._has_colour:
            return "".join([self._terminal.paint(text, style) for text, style in line])
        return "".join([part[0] for part in line])


def tree_lines(terminal: Terminal, tree: Tree) -> list[str]:
    return TreeWriter(terminal).lines(tree)


def hex_lines(data: bytes) -> Iterator[str]:
    for at in range(0, len(data), 16):
        row = data[at : at + 16]
        text = "".join(chr(byte) if ord(" ") <= byte <= ord("~") else "." for byte in row)
        yield f"{at:04x}  {row.hex(' '):<47}   {text}"
