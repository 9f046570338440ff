"""A list of OrderIDs, as it is pasted from a mail, a query or a spreadsheet."""

import re

from ilinkdissect.model.errors import InputError
from ilinkdissect.sources.text.side_files import (
    ROUNDED,
    cells_of,
    line_blocks,
    line_notes,
    lines_of,
    quoted,
    whole_number,
)

MAX_LIST = 16 << 20
COMMENT = re.compile(r"(?:^|\s)(?:#(?!\d)|//|--).*|^sep=.$")
BULLET = re.compile(r"^\s*(?:[-*\u2022]|\d{1,3}[.)])\s+")
WORD = re.compile(r"""[^\s,;|"'`=:#()\[\]{}\u2018\u2019\u201c\u201d\u200b]+""")
HEADING = re.compile(r"(?:cme|exchange|globex)?orderids?(?:37)?|(?:tag)?37(?:orderid)?")
GROUPED = re.compile(r"(?<![\d.,])\d{1,3}([,.' \u00a0\u202f\u2019])\d{3}(?:\1\d{3}){2,}(?!\d)")
# Other venues' IDs have letters too. A word with no digit is never taken for an ID.
LETTERED_ID = re.compile(r"(?=.*\d)(?=.*[A-Za-z])[\w./-]+", re.ASCII)


def read_order_ids(path: str) -> tuple[list[str], list[str]]:
    """Return each ID once, and notes on whatever else the file holds."""
    lines = [COMMENT.sub("", line) for line in lines_of(path, line_blocks(path), MAX_LIST)]
    ids: dict[str, None] = {}
    problems: list[tuple[int, str]] = []
    for number, text in _id_cells(lines):
        if rounded := ROUNDED.search(text):
            raise InputError(
                f"{path}, line {number}: {rounded[0]} is an ID that a spreadsheet has rounded, and its last "
                "digits are lost; format the column as text, and copy the IDs from their source again"
            )
        text = GROUPED.sub(lambda grouped: grouped[0].replace(grouped[1], ""), BULLET.sub("", text))
        words = [word.rstrip(".") for word in WORD.findall(re.sub(r"(?<=\d)[.,]0{1,2}\b|\b37=", "", text))]
        ids.update((str(whole_number(word) or word), None) for word in words if _is_id(word))
        others = " ".join(word for word in words if not _is_id(word))
        if others and not _is_heading(others):
            problems.append((number, f"{quoted(others)} is no OrderID, and is left out"))
    notes = line_notes(path, problems)
    if not ids:
        raise InputError("\n".join([f"{path}: it lists no OrderID", *notes]))
    return list(ids), notes


def _is_id(word: str) -> bool:
    return word.isdecimal() or bool(LETTERED_ID.fullmatch(word))


def _is_heading(cell: str) -> bool:
    return bool(HEADING.fullmatch(re.sub(r"[\W_]", "", cell.lower())))


def _id_cells(lines: list[str]) -> list[tuple[int, str]]:
    """In a table, quantities and prices are numbers too: return only the cells under the OrderID heading."""
    for first, line in enumerate(lines[:20], 1):
        if _is_heading(line):
            return list(enumerate(lines[first:], first + 1))
        for delimiter in "\t;,| ":
            headings = cells_of(line, delimiter)
            column = next((index for index, cell in enumerate(headings) if _is_heading(cell)), None)
            if column is not None and not any(cell.isdecimal() and cell != "37" for cell in headings):
                rows = enumerate((cells_of(line, delimiter) for line in lines[first:]), first + 1)
                return [(number, "".join(cells[column : column + 1])) for number, cells in rows]
    return list(enumerate(lines, 1))
