"""Send messages and tables to the format and the file that were asked for."""

from collections.abc import Callable, Iterable, Iterator
from contextlib import suppress
from datetime import tzinfo
from importlib import import_module
from typing import TYPE_CHECKING, BinaryIO

from ilinkdissect.cli.options import OutputFormat, Showing, Writing
from ilinkdissect.export.flat_text import flat
from ilinkdissect.export.output import ClosedPipeError, open_output
from ilinkdissect.export.targets import check_apart
from ilinkdissect.model.errors import UsageError
from ilinkdissect.model.selection import Selection
from ilinkdissect.model.table import SLICE, Table, columns_of
from ilinkdissect.ui.text.terminal import Terminal

if TYPE_CHECKING:
    from ilinkdissect.engine.blocks import Block
    from ilinkdissect.engine.engine import Engine
    from ilinkdissect.export.scrubbing.redaction import Redaction


class Tally:
    """Counts messages on their way out, so that the exit status is known even if the reader leaves."""

    def __init__(self, blocks: "Iterable[Block]") -> None:
        self._blocks = iter(blocks)
        self.count = 0
        self.is_complete = False

    def __iter__(self) -> "Iterator[Block]":
        for block in self._blocks:
            self.count += len(block)
            yield block
        self.is_complete = True

    def settle(self) -> None:
        """Read only as far as it takes to know whether anything is selected."""
        if not self.count:
            next(filter(len, self), None)


def check_formats(writing: Writing, showing: Showing | None = None) -> None:
    """Refuse options that contradict each other, before anything is read."""
    chosen = writing.chosen_format()
    if showing is None and chosen is OutputFormat.fix:
        raise UsageError("-T fix is for messages; this command has -T text, jsonl, csv and parquet")
    if showing and (showing.tree or showing.hex) and (chosen is not OutputFormat.text or writing.columns):
        raise UsageError("-V and -x are text, and can't be combined with -e or another -T")
    if chosen is OutputFormat.parquet:
        import_module("ilinkdissect.model.arrow")  # Without the extra, it says how to install it.
    if writing.columns and chosen is OutputFormat.fix:
        raise UsageError("-T fix prints whole messages, so it takes no -e")
    if showing and showing.write is not None and prints_messages(writing, showing):
        check_apart(writing.output, showing.write)


def prints_messages(writing: Writing, showing: Showing) -> bool:
    """On its own, -w prints nothing."""
    return showing.write is None or writing != Writing() or showing.tree or showing.hex


def write_original_packets(
    engine: "Engine",
    selection: Selection,
    blocks: "Iterable[Block]",
    showing: Showing,
    redaction: "Redaction | None",
) -> tuple[Tally, list[str]]:
    """Do what -w asks. Return the count, and what must be known before the file is passed on."""
    from ilinkdissect.export.pcapng import write_blocks

    tally, notes = Tally(blocks), list[str]()
    with suppress(ClosedPipeError), open_output(showing.write) as file:
        _, notes = write_blocks(engine, tally, file, selection, redaction, showing.anonymize)
    return tally, notes


def print_table(
    table: Table, writing: Writing, zone: tzinfo, view: Callable[[Terminal, Table], Iterable[str]]
) -> None:
    chosen = writing.chosen_format()
    table = table.select(writing.columns) if writing.columns else table
    with suppress(ClosedPipeError), open_output(writing.output) as file:
        if chosen is OutputFormat.jsonl:
            from ilinkdissect.export.json_rows import write_jsonl

            write_jsonl(table, file)
        elif chosen is OutputFormat.csv:
            from ilinkdissect.export.csv_rows import write_csv

            write_csv(table.types, [table], file)
        elif chosen is OutputFormat.parquet:
            from ilinkdissect.export.parquet import write_table

            write_table(table, file)
        else:
            terminal = Terminal(file, zone)
            terminal.write(_columns(terminal, table) if writing.columns else view(terminal, table))


def _columns(terminal: Terminal, table: Table) -> Iterator[str]:
    """Separated by tabs and with no header, as tshark prints fields."""
    from ilinkdissect.ui.text.zones import zoned_values

    for start in range(0, len(table), SLICE):
        columns = [
            zoned_values(column, slice(start, start + SLICE), terminal.zone)
            for column in columns_of(table).values()
        ]
        for row in zip(*columns, strict=True):
            yield "\t".join([terminal.paint(flat(value)) for value in row])


def print_messages(
    blocks: "Iterable[Block]",
    empty: "Block",
    writing: Writing,
    showing: Showing,
    zone: tzinfo,
    names_files: bool,
) -> Tally:
    """`empty` is a block without messages, which knows the columns."""
    chosen, columns, tally = writing.chosen_format(), writing.columns or (), Tally(blocks)
    names = empty.table(columns).types if columns or chosen is OutputFormat.csv else {}
    with suppress(ClosedPipeError), open_output(writing.output) as file:
        if chosen is OutputFormat.parquet:
            from ilinkdissect.export.parquet import write_messages

            write_messages(tally, empty, columns, file)
        elif chosen is OutputFormat.csv:
            from ilinkdissect.export.csv_rows import write_csv

            write_csv(names, (block.table(columns) for block in tally), file)
        else:
            terminal = Terminal(file, zone)
            for block in tally:
                _print_block(block, writing, showing, terminal, file, names_files)
                file.flush()
    tally.settle()
    return tally


def _print_block(
    block: "Block", writing: Writing, showing: Showing, terminal: Terminal, file: BinaryIO, names_files: bool
) -> None:
    chosen, columns = writing.chosen_format(), writing.columns or ()
    if chosen is OutputFormat.jsonl and columns:
        from ilinkdissect.export.json_rows import write_jsonl

        write_jsonl(block.table(columns), file)
    elif chosen is OutputFormat.jsonl:
        file.write(block.json_lines())
    elif chosen is OutputFormat.fix:
        from ilinkdissect.ui.text.lines import tag_value_lines

        terminal.write_encoded(tag_value_lines(block))
    elif columns:
        terminal.write(_columns(terminal, block.table(columns)))
    elif showing.tree or showing.hex:
        from ilinkdissect.ui.text.details import detail_lines

        terminal.write(detail_lines(terminal, block, names_files, showing.tree, showing.hex))
    else:
        from ilinkdissect.ui.text.lines import message_lines

        terminal.write_encoded(message_lines(terminal, block, names_files))
