"""Read the text files that come beside a capture, however they were saved."""

import csv
import re
from collections.abc import Iterable, Iterator

from ilinkdissect.model.errors import InputError
from ilinkdissect.sources.compression import Decompressed, decompressor
from ilinkdissect.sources.formats import MAGIC_SIZE, Peeked
from ilinkdissect.sources.inputs import Input
from ilinkdissect.sources.text.unicode import SAMPLE, Narrower, characters
from ilinkdissect.wire.containers.container import CorruptError

BLOCK_SIZE = 1 << 20
MAX_LINE = 1 << 20
MAX_NOTES = 10
WORKBOOKS = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")
# Excel keeps a number as text by a leading apostrophe or a formula, and groups digits as its locale does.
AS_TEXT = re.compile(r"""^(?:="(.*)"|'(.*?)'?)$""")
WHOLE_NUMBER = re.compile(
    r"\+?(\d{1,3}([,.' \u00a0\u202f\u2019])\d{3}(?:\2\d{3})*|\d{1,20})(?:[.,]0{1,2})?", re.ASCII
)
FULL_WIDTH = {code: code - 0xFEE0 for code in range(0xFF01, 0xFF5F)}  # ASCII, as East Asian keyboards type it
# From a quoted cell with line breaks in it to the end of its row.
BROKEN_ROW = re.compile(
    r'"(?<![^,;\t\n]")(?![,;\t\n])(?:[^"\n]|"")*+(?:\n(?:[^"\n]|"")*+){1,9}"(?![^,;\t\n]).*'
)
ROUNDED = re.compile(r"\d(?:[.,]\d+)?[eE]\+\d+")


def line_blocks(path: str) -> Iterator[bytes]:
    """Yield whole lines of a file, decompressed, in UTF-8 if it was wider, and ended by LF."""
    narrower, rest = Narrower(), b""
    for block in _blocks(path):
        text = rest + narrower.feed(block)
        if not rest and b"\0" in text[:SAMPLE]:
            kind = "a workbook or an archive; save it as CSV" if block.startswith(WORKBOOKS) else "not text"
            raise InputError(f"{path}: it is {kind}")
        end = (text.rfind(b"\n") + 1) or (text.rstrip(b"\r").rfind(b"\r") + 1)
        text, rest = text[:end], text[end:]
        if len(rest) > MAX_LINE:
            raise InputError(f"{path}: a line is longer than the limit of {MAX_LINE >> 20} MiB")
        yield _with_lf(text)
    yield _with_lf(rest + b"\n") if rest else b""


def _with_lf(text: bytes) -> bytes:
    return re.sub(rb"\r{1,2}\n|\r", b"\n", text) if b"\r" in text else text


def _blocks(path: str) -> Iterator[bytes]:
    try:
        with Input(path).open() as raw:
            source = Peeked(raw)
            if found := decompressor(source.peek(MAGIC_SIZE)):
                source = Peeked(Decompressed(source, *found))
            source.peek(SAMPLE)
            buffer = memoryview(bytearray(BLOCK_SIZE))
            while (count := source.readinto(buffer)) != 0:
                if count:
                    yield bytes(buffer[:count])
    except (CorruptError, OSError) as fault:
        raise InputError(f"{path}: {getattr(fault, 'strerror', None) or fault}") from None


def lines_of(path: str, blocks: Iterable[bytes], limit: int) -> list[str]:
    text = bytearray()
    for block in blocks:
        text += block
        if len(text) > limit:
            raise InputError(f"{path}: it is larger than the limit of {limit >> 20} MiB")
    words = characters(bytes(text)).replace("\x1a", "")
    if not words.isascii():
        words = words.translate(FULL_WIDTH)
    # Such a row is put on its first line, and the lines after it keep their numbers.
    words = BROKEN_ROW.sub(lambda row: row[0].replace("\n", " ") + "\n" * row[0].count("\n"), words)
    return words.split("\n")[:-1]


def is_bare(text: str, delimiter: str) -> bool:
    """Tell whether nothing is wrapped round the cells of a text, as is usual."""
    return delimiter != " " and '"' not in text and "'" not in text and "\u200b" not in text


def cells_of(line: str, delimiter: str) -> list[str]:
    """Each line is read alone, so that a stray quote costs one row."""
    if is_bare(line, delimiter):
        return list(map(str.strip, line.split(delimiter)))
    try:
        cells = next(csv.reader([line.strip(" ")], delimiter=delimiter, skipinitialspace=True), [])
    except csv.Error:
        return [line]
    if len(cells) == 1 and line.startswith('"') and delimiter in cells[0]:  # Excel took the row for one cell.
        return cells_of(cells[0], delimiter)
    return [_bare(cell) for cell in cells]


def _bare(cell: str) -> str:
    """Return a cell without what a spreadsheet wrapped it in."""
    cell = cell.strip().strip("\u200b")
    wrapped = AS_TEXT.match(cell)
    return (wrapped[1] or wrapped[2] or "").strip() if wrapped else cell


def whole_number(cell: str) -> int | None:
    found = WHOLE_NUMBER.fullmatch(cell)
    return int(found[1].replace(found[2] or ",", "")) if found else None


def quoted(cell: str) -> str:
    return repr(cell if len(cell) <= 40 else f"{cell[:37]}...")


def line_notes(path: str, problems: list[tuple[int, str]]) -> list[str]:
    notes = [f"{path}, line {line}: {problem}" for line, problem in problems[:MAX_NOTES]]
    more = len(problems) - MAX_NOTES
    if more > 0:
        notes.append(f"{path}: and {more:,} more like these")
    return notes
