"""The annotated tree of the message under the cursor."""

import re
from collections.abc import Iterator
from typing import NamedTuple

from rich.text import Text

from ilinkdissect.model.tree import Node, Tree
from ilinkdissect.ui.text.trees import node_text, notes
from ilinkdissect.ui.viewer.panes import Pane

Path = tuple[str, ...]
CLOSED_AT_FIRST = ("Packet", "Framing header", "SBE header")
NARROW = 70  # Below this many cells, names get less room.
NARROW_SAVING = 7  # cells of padding that a name then gives up
ROOMY = 12  # With fewer rows, the headers are scrolled out of the way.


class Branch(NamedTuple):
    """A node, and where it hangs in the tree."""

    path: Path  # names the same place in another message
    node: Node
    parents: tuple[Node, ...]


class TreeRow(NamedTuple):
    """One line of the pane: a node's own, or one of its faults and remarks."""

    branch: Branch
    text: Text


def _branches(nodes: list[Node], path: Path = (), parents: tuple[Node, ...] = ()) -> Iterator[Branch]:
    for node in nodes:
        own = (*path, re.sub(r"^(Packet|Line) \d+$", r"\1", node.label))
        yield Branch(own, node, parents)
        yield from _branches(node.children, own, (*parents, node))


class TreePane(Pane):
    """The fields of a message. It remembers which branches are open from one message to the next."""

    def __init__(self) -> None:
        super().__init__("tree")
        self._all: list[Branch] = []
        self._rows: list[TreeRow] = []
        self._toggled: set[Path] = set()
        self._wanted: Path = ()  # where the user last put the cursor

    @property
    def node(self) -> Node | None:
        return self._rows[self.cursor].branch.node if self._rows else None

    def show(self, tree: Tree | None) -> None:
        """The cursor stays on the same field, if this message has it."""
        self._all = []
        if tree:
            packet, *layers, message = tree.nodes  # One line is enough for the packet, until it is opened.
            packet = Node(packet.label, packet.value, remarks=packet.remarks, children=layers)
            self._all = list(_branches([packet, message]))
        self._lay_out()
        self._settle()

    def _settle(self) -> None:
        paths = [row.branch.path for row in self._rows]
        roots = [place for place, path in enumerate(paths) if len(path) == 1]
        first = next((place for place, row in enumerate(self._rows) if row.branch.node.faults), None)
        fields = [place for place, row in enumerate(self._rows) if row.branch.node.definition]
        if self._wanted in paths:
            self.place(paths.index(self._wanted))
        elif first is not None:
            self.place(first, first - self.page // 2)
        elif self.page < ROOMY and fields:
            self.place(fields[0], fields[0])
        else:
            self.place(roots[-1] if roots else 0, 0)

    def _is_open(self, path: Path) -> bool:
        starts_open = path[-1] not in CLOSED_AT_FIRST
        return not starts_open if path in self._toggled else starts_open

    def _lay_out(self) -> None:
        self._rows = []
        for branch in self._all:
            path, node, _ = branch
            if all(self._is_open(path[:depth]) for depth in range(1, len(path))):
                indent = " " * (len(path) - 1)
                handle = "  "
                if node.children:
                    handle = "▾ " if self._is_open(path) else "▸ "
                lines = [Text.assemble(indent, (handle, "dim"), self._squeezed(node_text(node)))]
                lines += [
                    Text.assemble(indent, " " * (8 if node.definition else 3), note) for note in notes(node)
                ]
                self._rows += [TreeRow(branch, line) for line in lines]
        self.set_count(len(self._rows))

    def _squeezed(self, text: Text) -> Text:
        padding = re.search(r"(?<=\S) {2,}", text.plain) if self.size.width < NARROW else None
        if not padding:
            return text
        return text[: max(padding.start() + 1, padding.end() - NARROW_SAVING)] + text[padding.end() :]

    def on_resize(self) -> None:
        self._lay_out()
        self._settle()
        self.moved(self)

    def heading(self) -> Text:
        return self.title("Fields")

    def row(self, place: int) -> Text:
        return self._rows[place].text

    def copied(self) -> str:
        return self.node.value if self.node else ""

    def move(self, cursor: int, top: int | None = None) -> None:
        super().move(cursor, top)
        self._wanted = self._rows[self.cursor].branch.path if self._rows else ()

    def show_byte(self, offset: int, in_packet: bool) -> None:
        """Go to the innermost field that holds a byte, opening the branches above it."""
        holders = [
            branch
            for branch in self._all
            if branch.node.in_packet == in_packet and 0 <= offset - branch.node.start < branch.node.size
        ]
        if holders:
            path, node, _ = holders[-1]
            self._toggled ^= {
                path[:depth] for depth in range(1, len(path)) if not self._is_open(path[:depth])
            }
            self._lay_out()
            self._wanted = path
            self.place(self._row_of(node))

    def _row_of(self, node: Node) -> int:
        return next(place for place, row in enumerate(self._rows) if row.branch.node is node)

    def clicked(self, place: int, column: int) -> None:
        self.move(place)
        if column <= len(self._rows[place].branch.path):  # on the handle
            self.action_choose()

    def action_choose(self) -> None:
        if self.node and self.node.children:
            path, node, _ = self._rows[self.cursor].branch
            self._toggled ^= {path}
            self._lay_out()
            self.move(self._row_of(node))
        else:
            super().action_choose()

    def action_sideways(self, way: int) -> None:
        if not self._rows:
            return
        path, node, parents = self._rows[self.cursor].branch
        if way < 0 and self.left:
            super().action_sideways(way)
        elif node.children and self._is_open(path) == (way < 0):
            self.action_choose()
        elif way > 0:
            super().action_sideways(way)
        elif parents:
            self.move(self._row_of(parents[-1]))
