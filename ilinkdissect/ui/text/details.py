"""Each message's line, followed by its tree or its bytes, as `-V` and `-x` print them."""

from collections.abc import Iterator
from itertools import chain

from ilinkdissect.engine.blocks import Block, trees_of
from ilinkdissect.ui.text.lines import message_lines
from ilinkdissect.ui.text.terminal import Terminal
from ilinkdissect.ui.text.trees import TreeWriter, hex_lines


def detail_lines(
    terminal: Terminal, block: Block, names_files: bool, has_tree: bool = True, has_hex: bool = False
) -> Iterator[str]:
    heads = message_lines(terminal, block, names_files).decode().split("\n")[:-1]
    writer, trees = TreeWriter(terminal), trees_of(block) if has_tree else None

    def lines(row: int) -> list[str]:
        tree = [*writer.lines(next(trees)), ""] if trees else []
        return [heads[row], *tree, *hex_lines(block[row].wire), ""] if has_hex else [heads[row], *tree]

    return chain.from_iterable(map(lines, range(len(block))))
