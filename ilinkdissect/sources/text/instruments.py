"""Symbols, display factors, groups and point values by SecurityID, from CME's secdef.dat or from a CSV."""

import re
from collections.abc import Iterable, Iterator
from decimal import Decimal
from fractions import Fraction
from functools import lru_cache
from itertools import chain
from typing import NamedTuple

from ilinkdissect.model.errors import InputError
from ilinkdissect.model.instruments import Instrument, Worth, listed_group, listed_worth, with_details
from ilinkdissect.sources.text.csv_tables import (
    DELIMITERS,
    MAX_CSV,
    NO_VALUE,
    CsvLayout,
    data_rows,
    first_lines,
    possible_headers,
)
from ilinkdissect.sources.text.side_files import (
    ROUNDED,
    cells_of,
    line_blocks,
    line_notes,
    lines_of,
    quoted,
    whole_number,
)

DEFINITION = re.compile(rb"(?<!\d)35=d([^\d=\n][^=\n]{0,7}?)[1-9]\d{0,5}=")
SPELLED_SOH = re.compile(rb"(?<!\d)35=d(\\x01|\\0?01|\\u0001)")
FACTOR = re.compile(r"\+?(\d{1,12}(?:\.\d{0,30})?|\.\d{1,30})([eE][-+]?\d{1,2})?", re.ASCII)
# Each column's headings, best first, in lower case and with only their letters and digits.
HEADINGS = (
    ("securityid", "48", "secid", "instrumentid", "id"),
    ("symbol", "55", "globexsymbol", "rawsymbol", "ticker", "securitydesc", "instrument", "contract", "name"),
    ("displayfactor", "9787", "pricedisplayfactor", "dispfactor", "pricefactor", "factor"),
    ("group", "securitygroup", "1151", "productgroup", "groupcode"),
    ("pointvalue", "bigpointvalue", "valueperpoint"),
    ("currency", "15", "ccy"),
)

Problems = list[tuple[int, str]]


class ListedInstrument(NamedTuple):
    """The texts of one row of a CSV, or of one definition."""

    line: int
    security_id: str
    symbol: str
    factor: str
    group: str
    money: str  # for one tick, or without one for a whole point of the display price
    currency: str
    tick: str | None = None  # in wire units


def read_instruments(path: str) -> tuple[dict[int, Instrument], list[str]]:
    """Return the instruments, and notes that name the rows that could not be read."""
    blocks = filter(None, line_blocks(path))
    first = next(blocks, b"")
    problems: Problems = []
    if definition := SPELLED_SOH.search(first) or DEFINITION.search(first):
        rows = _definitions(chain([first], blocks), definition[1], problems)
    else:
        rows = _csv_rows(path, lines_of(path, chain([first], blocks), MAX_CSV), problems)
    found: dict[int, Instrument] = {}
    disputed = set()
    for row in rows:
        try:
            security_id = _security_id(row.security_id)
            instrument = Instrument(_symbol(row.symbol), _factor(row.factor))
        except ValueError as problem:
            problems.append((row.line, f"{problem}; the row is left out"))
            continue
        group, worth = None if row.group.lower() in NO_VALUE else row.group, None
        try:
            worth = _worth(row.money, row.currency, row.tick, instrument.display_factor)
        except ValueError as problem:
            problems.append((row.line, f"{problem}, so its profit or loss is not shown as money"))
        earlier = found.get(security_id)
        if earlier is None:
            found[security_id] = with_details(instrument, group, worth)
        elif earlier == instrument:  # A detail on which its rows differ is left unknown.
            found[security_id] = with_details(
                instrument,
                group if group == listed_group(earlier) else None,
                worth if worth == listed_worth(earlier) else None,
            )
        else:
            disputed.add(security_id)
            problems.append(
                (row.line, f"an earlier row says otherwise of SecurityID {security_id}; both are left out")
            )
    for security_id in disputed:
        del found[security_id]
    notes = line_notes(path, problems)
    if not found:
        raise InputError("\n".join([f"{path}: it holds no instrument that can be read", *notes]))
    return found, notes


def _security_id(text: str) -> int:
    number = int(text) if text.isdecimal() and len(text) < 20 else whole_number(text)
    if number is None:
        cause = "was rounded by a spreadsheet" if ROUNDED.fullmatch(text) else "is not a whole number"
        raise ValueError(f"the SecurityID {quoted(text)} {cause}")
    return number


def _symbol(text: str) -> str:
    if not text:
        raise ValueError("there is no symbol")
    return text


@lru_cache(1024)
def _factor(text: str, name: str = "display factor") -> Decimal | None:
    if text.lower() in NO_VALUE:
        return None
    if re.fullmatch(r"[1-9]\d{0,2},\d{3}", text):
        raise ValueError(f"the comma in the {name} {quoted(text)} may mark decimals or thousands")
    number = text.removesuffix("%").strip().replace(",", ".")
    if not FACTOR.fullmatch(number) or not Decimal(number):
        raise ValueError(f"the {name} {quoted(text)} is not a number above zero")
    return Decimal(number).scaleb(-2 if text.endswith("%") else 0)


@lru_cache(1024)
def _worth(money: str, currency: str, tick: str | None, factor: Decimal | None) -> Worth | None:
    if not money.strip("0.,") or (tick is not None and not tick.strip("0.")):  # Old definitions have 0 here.
        return None
    amount = _factor(money.lstrip("$"), "point value" if tick is None else "value of a tick")
    step = None if tick is None else _factor(tick, "tick")
    if amount is None or (tick is not None and step is None):
        return None
    each = Fraction(amount) / Fraction(step) if step else Fraction(amount) * Fraction(factor or 1)
    return Worth(each, None if currency.lower() in NO_VALUE else currency.upper())


def _definitions(blocks: Iterable[bytes], separator: bytes, problems: Problems) -> Iterator[ListedInstrument]:
    mark = separator.decode("latin-1")
    ids, symbols, descriptions, factors, groups, amounts, currencies, ticks = (
        re.compile(rf"{re.escape(mark)}{tag}=(.*?)(?:{re.escape(mark)}|$)").search
        for tag in (48, 55, 107, 9787, 1151, 1146, 15, 969)
    )
    lines = chain.from_iterable(block.decode("latin-1").split("\n")[:-1] for block in blocks)
    for number, line in enumerate(lines, 1):
        if security_id := ids(line):
            # Until about 2016, tag 55 was the group and tag 107 the instrument.
            description, factor = descriptions(line), factors(line)
            symbol, group = symbols(line), groups(line)
            if description and description[1].strip():
                symbol, group = (
                    description,
                    group or (symbol if symbol and symbol[1] != description[1] else None),
                )
            tags = symbol, factor, group, amounts(line), currencies(line), ticks(line)
            yield ListedInstrument(number, security_id[1], *[tag[1] if tag else "" for tag in tags])
        elif line.strip():
            problems.append((number, "there is no tag 48; the line is left out"))


def _csv_rows(path: str, lines: list[str], problems: Problems) -> Iterator[ListedInstrument]:
    sample = first_lines(path, lines)
    headed_layouts = (each for each in possible_headers(sample, HEADINGS) if None not in each.columns[:2])
    layout = next(headed_layouts, None) or _by_content([line for _, line in sample])
    if layout is None:
        raise InputError(
            f"{path}: it is not secdef.dat, and its columns can't be told apart; "
            "head them security_id, symbol and display_factor"
        )
    headed = sum(column is not None for column in layout.columns)
    if layout.header_line and layout.columns[2] is None and layout.width > headed:
        problems.append(
            (layout.header_line, "no column is headed display_factor, so prices stay as on the wire")
        )
    for number, cells in data_rows(lines, layout):
        if any(cells[layout.width :]):
            problems.append((number, f"it has more than {layout.width} cells; the row is left out"))
            continue
        cells += [""] * layout.width
        yield ListedInstrument(
            number, *["" if column is None else cells[column] for column in layout.columns]
        )


def _by_content(lines: list[str]) -> CsvLayout | None:
    """With no header, the symbol is the column of words, and the SecurityID that of the larger numbers."""
    for delimiter in (*DELIMITERS[1:-1], ",", " "):  # A comma may be a decimal one.
        rows = [cells for line in lines if len(cells := cells_of(line.rstrip(delimiter), delimiter)) > 1]
        if 2 * len(rows) <= len(lines):
            continue
        width = sorted(map(len, rows))[len(rows) // 2]
        columns = list(zip(*(row for row in rows if len(row) == width), strict=True))
        middles = [sorted(whole_number(cell) or 0 for cell in column)[len(column) // 2] for column in columns]
        words = [
            index
            for index, column in enumerate(columns)
            if 2 * sum(bool(re.search(r"[^\d\s.,%eE+-]", cell)) for cell in column) > len(column)
        ]
        id_column = middles.index(max(middles))
        if width <= 3 and len(words) == 1 and max(middles) and id_column != words[0]:
            factor = next((index for index in range(width) if index not in (id_column, words[0])), None)
            return CsvLayout(delimiter, [id_column, words[0], factor, None, None, None], width, 0)
    return None
