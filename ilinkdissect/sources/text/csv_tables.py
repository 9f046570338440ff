"""Find the header and the rows of a table, wherever a person or a spreadsheet has put them."""

import re
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from ilinkdissect.model.errors import InputError
from ilinkdissect.sources.text.side_files import cells_of, is_bare

MAX_CSV = 256 << 20
SAMPLE_LINES = 50  # The header is among so many lines that are not empty.
DELIMITERS = ",;\t| "
RULE = "-=|+: "  # Database shells and Markdown draw a line of these under the header.
NO_VALUE = {"", "-", "na", "n/a", "#n/a", "nan", "null", "none", "\\n"}


class CsvLayout(NamedTuple):
    """How a table is laid out."""

    delimiter: str
    columns: list[int | None]  # the place of each column that the reader wants
    width: int
    header_line: int  # 0 without one


def heading(cell: str) -> str:
    """Reduce "Security ID (48)" and "48-SecurityID" to the name, and "Tag 48" to the number."""
    text = re.sub(r"[\W_]|^tag", "", re.sub(r"(?<=\w) *[(\[].*", "", cell.lower()))
    return text.strip("0123456789") or text


def first_lines(path: str, lines: list[str]) -> list[tuple[int, str]]:
    """Return the lines in which to look for the header, with their numbers."""
    sample = [(number, line) for number, line in enumerate(lines[: 20 * SAMPLE_LINES], 1) if line.strip()]
    if not sample:
        raise InputError(f"{path}: it is empty")
    return sample[:SAMPLE_LINES]


def possible_headers(sample: list[tuple[int, str]], headings: Sequence[Sequence[str]]) -> Iterator[CsvLayout]:
    """Read each line as a header, with each delimiter. `headings` has each column's names, best first."""
    for number, line in sample:
        for delimiter in DELIMITERS:
            cells = [heading(cell) for cell in cells_of(line, delimiter)]
            columns = [
                next((cells.index(name) for name in names if name in cells), None) for names in headings
            ]
            if any(column is not None for column in columns):
                width = max(index for index, cell in enumerate(cells) if cell) + 1
                yield CsvLayout(delimiter, columns, width, number)


def data_rows(
    lines: list[str], layout: CsvLayout, numbers: range | None = None
) -> Iterator[tuple[int, list[str]]]:
    """Yield each line's number and cells, less the header, its repeats, comments and rules."""
    header = lines[layout.header_line - 1] if layout.header_line else None
    for number in numbers or range(layout.header_line + 1, len(lines) + 1):
        line = lines[number - 1]
        cells = cells_of(line, layout.delimiter)
        is_rule = not line.strip(RULE + layout.delimiter)
        if any(cells) and line != header and not line.lstrip().startswith("#") and not is_rule:
            yield number, cells


def plain_columns(lines: list[str], layout: CsvLayout, numbers: range) -> list[list[str]] | None:
    """A fast lane: return the cells of some lines by column, if each line is a full row without quotes.

    The promise is that they are the cells of `data_rows`.
    """
    block = lines[numbers.start - 1 : numbers.stop - 1]
    text = layout.delimiter.join(block)
    widths = {line.count(layout.delimiter) + 1 for line in block}
    if (
        not is_bare(text, layout.delimiter)
        or widths != {layout.width}
        or lines[layout.header_line - 1] in block
    ):
        return None
    cells = list(map(str.strip, text.split(layout.delimiter)))
    columns = [cells[place :: layout.width] for place in range(layout.width)]
    return columns if all(first[:1].isalnum() for first in columns[0]) else None
