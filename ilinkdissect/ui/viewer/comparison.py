"""Two messages side by side, field by field, with what differs first."""

import re
from collections import Counter
from collections.abc import Iterator, Sequence
from decimal import Decimal
from itertools import zip_longest
from typing import NamedTuple

from rich.cells import cell_len, chop_cells
from rich.text import Text

from ilinkdissect.model.fields import Kind
from ilinkdissect.model.tree import Node, Presence, Tree
from ilinkdissect.model.values import plural, visible
from ilinkdissect.ui.viewer.panes import fitted

MAX_LABEL = 44
MIN_VALUE = 16
UNKNOWN_CODE = "unknown code"
AMOUNT = re.compile(r"-?[0-9]+(\.[0-9]+)?")
ABSENT = "(not in it)"
COPY = ("Copy",)  # the path of a Drop Copy's inner fields
WRAPPER = ("Wrapper",)
# Each heading, with the style of its values.
SECTIONS = {
    "Different": "bold yellow",
    "Only one has a value": "cyan",
    "Masked, so not compared": "magenta",
    "The same": "",
    "Neither has a value": "dim",
}
DIFFERENT, ONE_SIDED, MASKED, SAME, EMPTY = SECTIONS

FieldPlace = tuple[tuple[str, ...], int, int]  # the group entries that it is in, its tag, and which repeat


class Compared(NamedTuple):
    """One of the two messages."""

    heading: Sequence[str]  # such as its packet, name and time
    tree: Tree


def _walk(nodes: Sequence[Node], path: tuple[str, ...]) -> Iterator[tuple[tuple[str, ...], Node]]:
    for node in nodes:
        if node.definition:
            yield path, node
            for number, entry in enumerate(node.children, 1):
                yield from _walk(entry.children, (*path, f"{node.label}[{number}]"))
        else:  # Of the branches that are no field, only a Drop Copy's inner message holds any.
            yield from _walk(node.children, (*path, *COPY))


def _fields(tree: Tree) -> dict[FieldPlace, Node]:
    """Tags pair the fields, so iLink 3 compares with FIX, and a Drop Copy with the report that it copies."""
    found = list(_walk(tree.nodes[-1].children, ()))
    if any(path[:1] == COPY for path, _ in found):
        inner = [(path[1:], node) for path, node in found if path[:1] == COPY]
        found = [*inner, *((WRAPPER + path, node) for path, node in found if path[:1] != COPY)]
    fields, seen = {}, Counter[object]()
    for path, node in found:
        assert node.definition is not None
        tag = node.definition.tag
        fields[path, tag, seen[path, tag]] = node
        seen[path, tag] += 1
    return fields


def _value(node: Node | None, tree: Tree) -> str | bytes:
    """The tree may abridge data, so that is compared by its bytes."""
    if node and node.definition and node.definition.kind is Kind.FIX_DATA:
        return tree.wire[node.start : node.start + node.size]
    return node.value if node else ""


def _mean_the_same(first: Node, second: Node) -> bool:
    """One dialect may have N for the other's 0, or 100.50 for its 100.5."""
    if (
        first.definition is None
        or second.definition is None
        or first.definition.kind is second.definition.kind
    ):
        return False
    if first.definition.codes and first.meaning != UNKNOWN_CODE:
        return bool(first.meaning) and first.meaning == second.meaning
    return all(AMOUNT.fullmatch(node.value) for node in (first, second)) and (
        "." in first.value + second.value and Decimal(first.value) == Decimal(second.value)
    )


def _section(nodes: Sequence[Node | None], trees: Sequence[Tree]) -> str:
    first, second = map(_value, nodes, trees)
    if not (first and second):
        return ONE_SIDED if first or second else EMPTY
    if any(node and node.presence is Presence.MASKED for node in nodes):
        return MASKED
    return SAME if first == second or _mean_the_same(*filter(None, nodes)) else DIFFERENT


def _words(node: Node | None) -> str:
    if node is None:
        return ABSENT
    return visible(f"{node.value} ({node.meaning})" if node.meaning else node.value or node.presence.value)


def comparison_lines(pair: Sequence[Compared], width: int) -> Iterator[Text]:
    """A value that is too long for its column goes on below, since its end may be what differs."""
    trees = [each.tree for each in pair]
    fields = list(map(_fields, trees))
    sections: dict[str, list[list[str]]] = {name: [] for name in SECTIONS}
    for place in fields[0] | fields[1]:
        (path, tag, _), nodes = place, [own.get(place) for own in fields]
        name = ".".join([*path, next(filter(None, nodes)).label])
        sections[_section(nodes, trees)].append([f"{tag:>5} {visible(name)}", *map(_words, nodes)])
    headings = [["", *map(visible, parts)] for parts in zip(pair[0].heading, pair[1].heading, strict=True)]
    rows = [*headings, *(row for own in sections.values() for row in own)]
    label_width = min(max(cell_len(row[0]) for row in rows), MAX_LABEL, width * 2 // 5)
    room = max(MIN_VALUE, (width - label_width - 4) // 2)
    value_width = min(room, max(cell_len(row[1]) for row in rows))

    def lines(row: list[str], style: str) -> Iterator[Text]:
        widths = label_width, value_width, room
        for label, first, second in zip_longest(*map(chop_cells, row, widths), fillvalue=""):
            values = f"{fitted(first, value_width)}  {second}"
            yield Text.assemble(fitted(label, label_width), "  ", (values, style), no_wrap=True)

    for row in headings:
        yield from lines(row, "bold")
    for name, own in sections.items():
        if own or name == DIFFERENT:
            yield from (Text(), Text(f"{name}: {plural(len(own), 'field')}", "bold underline"))
        for row in own:
            yield from lines(row, SECTIONS[name])
