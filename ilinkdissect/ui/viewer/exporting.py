"""Write what the viewer lists to a file, in the format that the file's name asks for."""

from collections.abc import Callable
from pathlib import Path
from typing import BinaryIO, NamedTuple

from ilinkdissect.export.csv_rows import write_csv
from ilinkdissect.export.json_rows import write_jsonl
from ilinkdissect.model.errors import UsageError
from ilinkdissect.model.table import Table
from ilinkdissect.ui.text.details import detail_lines
from ilinkdissect.ui.text.lines import message_lines, tag_value_lines
from ilinkdissect.ui.text.terminal import Terminal
from ilinkdissect.ui.viewer.backend.extracts import Extract


def _pcapng(messages: Extract, file: BinaryIO) -> list[str]:
    from ilinkdissect.export.pcapng import write_blocks

    return write_blocks(messages.engine, messages.blocks, file)[1]


def _jsonl(messages: Extract, file: BinaryIO) -> None:
    for block in messages.blocks:
        file.write(block.json_lines())


def _csv(messages: Extract, file: BinaryIO) -> None:
    write_csv(messages.empty.table().types, (block.table() for block in messages.blocks), file)


def _parquet(messages: Extract, file: BinaryIO) -> None:
    from ilinkdissect.export.parquet import write_messages

    write_messages(messages.blocks, messages.empty, (), file)


def _fix(messages: Extract, file: BinaryIO) -> None:
    for block in messages.blocks:
        file.write(tag_value_lines(block))


def _lines(messages: Extract, file: BinaryIO) -> None:
    terminal = Terminal(file, messages.engine.zone)
    for block in messages.blocks:
        file.write(message_lines(terminal, block, len(messages.engine.files) > 1))


def _trees(messages: Extract, file: BinaryIO) -> None:
    terminal = Terminal(file, messages.engine.zone)
    for block in messages.blocks:
        terminal.write(detail_lines(terminal, block, len(messages.engine.files) > 1))


def _table_csv(table: Table, file: BinaryIO) -> None:
    write_csv(table.types, [table], file)


def _table_parquet(table: Table, file: BinaryIO) -> None:
    from ilinkdissect.export.parquet import write_table

    write_table(table, file)


class ExportFormat(NamedTuple):
    """A kind of file, and its writers. Only some kinds can hold a table."""

    name: str
    write_messages: Callable[[Extract, BinaryIO], list[str] | None]  # may return what the user must know
    write_table: Callable[[Table, BinaryIO], None] | None = None


FORMATS = {
    ".pcapng": ExportFormat("their original packets", _pcapng),
    ".csv": ExportFormat("CSV", _csv, _table_csv),
    ".jsonl": ExportFormat("JSON lines", _jsonl, write_jsonl),
    ".parquet": ExportFormat("Parquet", _parquet, _table_parquet),
    ".fix": ExportFormat("tag=value", _fix),
    ".txt": ExportFormat("one line each", _lines),
    ".tree": ExportFormat("annotated trees", _trees),
}


def suffixes(is_table: bool) -> list[str]:
    return [suffix for suffix, found in FORMATS.items() if found.write_table or not is_table]


def format_of(name: str, is_table: bool) -> ExportFormat:
    suffix = Path(name).suffix.lower()
    if suffix not in suffixes(is_table):
        raise UsageError("the name's ending chooses the format; Tab goes through them")
    return FORMATS[suffix]
