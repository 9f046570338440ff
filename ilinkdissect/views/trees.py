"""Draw a message's tree and its hex dump with Rich."""

from collections.abc import Iterator

from rich.text import Text

from ilinkdissect.model.tree import Node, Presence, Tree
from ilinkdissect.model.values import visible
from ilinkdissect.views.terminal import Terminal

PRESENCE_STYLES = {
    Presence.MASKED: "magenta", Presence.MALFORMED: "yellow", Presence.NULL: "dim italic",
    Presence.NOT_IN_VERSION: "dim", Presence.CUT_OFF: "yellow", Presence.REQUIRED: "bold red",
    Presence.ALLOWED: "green", Presence.VENUE_UNKNOWN: "yellow",
}  # fmt: skip
NAME_WIDTH = 26
BYTES_COLUMN = 84
SHOWN_BYTES = 8


def node_text(node: Node) -> Text:
    """Return a node's own line: tag, name, value and meaning. Its faults and remarks follow in `notes`."""
    text = Text(no_wrap=True)
    if node.definition:
        text.append(f"{node.definition.tag:>5} ", "dim")
        text.append(f"{node.label:<{NAME_WIDTH}} ")
    else:
        text.append(
            f"{node.label}  "
            if node.children or node.in_packet or not node.size
            else f"{node.label:<{NAME_WIDTH + 3}} ",
            "bold" if node.children else "",
        )
    text.append(visible(node.value), "bold" if node.definition else "")
    if node.presence is not Presence.SET:
        text.append(
            f" ({node.presence.value})" if node.value else node.presence.value, PRESENCE_STYLES[node.presence]
        )
    if node.meaning:
        text.append(f" ({visible(node.meaning)})", "cyan")
    return text


def notes(node: Node) -> list[Text]:
    faults = [Text(f"FAULT: {visible(fault)}", "bold red") for fault in node.faults]
    return faults + [
        Text(f"[{visible(remark)}]", "green" if node.presence is Presence.ALLOWED else "cyan")
        for remark in node.remarks
    ]


def _branch(node: Node, wire: bytes, guide: str, below: str) -> Iterator[Text]:
    line = Text.assemble((guide, "dim"), node_text(node))
    extra = notes(node)
    if len(extra) == 1 and node.presence in (Presence.ALLOWED, Presence.VENUE_UNKNOWN):
        line.append(" ").append(extra.pop())
    if node.size and not node.in_packet and not node.children:
        data = wire[node.start : node.start + node.size]
        line.append(" " * max(2, BYTES_COLUMN - len(line)))
        line.append(
            f"@{node.start:<4} {data[:SHOWN_BYTES].hex(' ')}{f' +{node.size - SHOWN_BYTES}' * (node.size > SHOWN_BYTES)}",
            "dim",
        )
    yield line
    for note in extra:
        yield Text.assemble((below + ("│  " if node.children else " " * 6), "dim"), note)
    for place, child in enumerate(node.children, 1):
        is_last = place == len(node.children)
        yield from _branch(
            child, wire, below + ("└─ " if is_last else "├─ "), below + ("   " if is_last else "│  ")
        )


def tree_text(tree: Tree) -> Iterator[Text]:
    for node in tree.nodes:
        yield from _branch(node, tree.wire, *(("  ", "  ") if node.in_packet else ("", "")))


def tree_lines(terminal: Terminal, tree: Tree) -> Iterator[str]:
    if not terminal.has_colour:
        yield from (line.plain for line in tree_text(tree))
        return
    from rich.console import Console

    console = Console(color_system="standard", force_terminal=True)
    for line in tree_text(tree):
        yield "".join(terminal.paint(part.text, str(part.style or "")) for part in line.render(console))


def hex_lines(data: bytes) -> Iterator[str]:
    for at in range(0, len(data), 16):
        row = data[at : at + 16]
        yield f"{at:04x}  {row.hex(' '):<47}   {''.join(chr(byte) if 32 <= byte < 127 else '.' for byte in row)}"
