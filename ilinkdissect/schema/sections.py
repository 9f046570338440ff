"""The text format that every table shares.

A `[heading]` opens a section of rows. Two or more spaces separate the cells of a row, an indented line
continues the row above, and a line that starts with `#` is a comment. Every command reads these files, so
the format needs nothing slower than `str.split`.
"""

from pathlib import Path
from typing import NamedTuple

TABLES = Path(__file__).parent / "tables"


class TableError(Exception):
    """A built-in table has a mistake: one for whoever edited it, not for a user."""

    def __init__(self, table: str, row: str, problem: object) -> None:
        super().__init__(f"{table}: {row!r}: {problem}")


class Section(NamedTuple):
    """A heading, without its brackets, and the rows under it."""

    heading: str
    rows: list[str]


def read_sections(table: str) -> list[Section]:
    sections: list[Section] = []
    rows: list[str] | None = None
    for line in (TABLES / table).read_text(encoding="utf-8").splitlines():
        if not line or line[0] == "#" or line.isspace():
            continue
        if line[0] == "[":
            rows = []
            sections.append(Section(line.rstrip()[1:-1], rows))
        elif rows is not None and line[0] != " ":
            rows.append(line)
        elif rows:
            rows[-1] += " " + line.strip()
        else:
            raise TableError(table, line, "a row starts at the margin, under a [heading]")
    return sections


def cells(row: str) -> list[str]:
    return [cell.strip() for cell in row.split("  ") if cell]
