"""Prices, quantities and IDs as spreadsheets write them. A cell that can't be read raises ValueError."""

import re
from collections.abc import Iterable
from decimal import Decimal

from ilinkdissect.sources.text.side_files import ROUNDED, quoted, whole_number

MARKS = ".,"
CURRENCY = re.compile(r"[$€£¥]|\b(?:USD|EUR|GBP|JPY|CHF)\b")
SPACERS = " '\u00a0\u202f\u2019"  # These can only group digits.
# By decimal mark. Digits may be grouped in threes, or in twos before the last three, as in India.
NUMBERS = {
    mark: re.compile(
        rf"(?P<whole>[1-9]\d{{0,2}}(?:(?P<gap>[{other}{SPACERS}])(?:\d{{2,3}}(?P=gap))*\d{{3}})|\d{{0,20}})"
        rf"(?:[{mark}](?P<fraction>\d{{0,30}}))?(?P<exponent>[eE][-+]?\d{{1,2}})?",
        re.ASCII,
    )
    for mark, other in (".,", ",.")
}
THIRTY_SECONDS = re.compile(r"(\d{1,3})['-]([0-2]\d|3[01])([0-35-8+]?)", re.ASCII)  # Treasuries: 109'285
EIGHTHS = {"": 0, "0": 0, "1": 1, "2": 2, "3": 3, "5": 4, "+": 4, "6": 5, "7": 6, "8": 7}
SPREADSHEET_DIGITS = 15  # Of a longer number, a spreadsheet makes the last digits 0.


def _signed(cell: str) -> tuple[int, str]:
    """Accountants write -5 as (5) or 5-."""
    text = CURRENCY.sub("", cell).replace("\u2212", "-").strip()
    if text.startswith("(") and text.endswith(")"):
        return -1, text[1:-1].strip()
    if text.startswith("-") != text.endswith("-"):
        return -1, text.strip("-").strip()
    return 1, text.removeprefix("+")


def is_negative(cell: str) -> bool:
    return _signed(cell)[0] < 0


def _number(text: str, mark: str) -> Decimal | None:
    found = NUMBERS[mark].fullmatch(text)
    if not found or not (found["whole"] or found["fraction"]):
        return None
    whole = found["whole"].replace(found["gap"] or " ", "")
    return Decimal(f"{whole or 0}.{found['fraction'] or 0}{found['exponent'] or ''}")


def decimal_marks(cells: Iterable[str]) -> str:
    """Return the decimal mark that these cells prove, or both marks if they prove neither or both."""
    proved = set()
    for cell in cells:
        text = _signed(cell)[1]
        fitting = [mark for mark in MARKS if _number(text, mark) is not None]
        if len(fitting) == 1:
            proved.add(fitting[0])
    return proved.pop() if len(proved) == 1 else MARKS


def readings(cell: str, marks: str) -> tuple[Decimal, ...]:
    """Return each number that a cell may stand for: 1,085 is two, unless the file has shown its mark."""
    sign, text = _signed(cell)
    numbers = [_number(text, mark) for mark in marks]
    return tuple(dict.fromkeys(number.copy_sign(sign) for number in numbers if number is not None))


def price_readings(cell: str, marks: str) -> tuple[Decimal, ...]:
    found = readings(cell, marks)
    sign, text = _signed(cell)
    if parts := THIRTY_SECONDS.fullmatch(text):
        eighths = 8 * int(parts[2]) + EIGHTHS[parts[3]]
        found = (sign * (int(parts[1]) + Decimal(eighths) / 256), *found)
    if not found:
        raise ValueError(f"the price {quoted(cell)} is not a number" if cell else "there is no price")
    return found


def quantity(cell: str, marks: str) -> int:
    """Return it with its sign."""
    whole = [int(number) for number in readings(cell, marks) if number == number.to_integral_value()]
    if len(whole) > 1:
        raise ValueError(f"the mark in the quantity {quoted(cell)} may stand before decimals or thousands")
    if not whole or not whole[0]:
        raise ValueError(
            f"the quantity {quoted(cell)} is no whole number of lots" if cell else "there is no quantity"
        )
    return whole[0]


def identifier(cell: str, name: str) -> str:
    """Return an ID without the marks that a number's format gave it. One that is no number stays as it is."""
    if cell.isdigit():
        return cell
    if ROUNDED.fullmatch(cell):
        number = Decimal(cell.replace(",", "."))
        digits = number.as_tuple().digits
        if len(digits) != number.adjusted() + 1 or len(digits) > SPREADSHEET_DIGITS:
            raise ValueError(f"the {name} {quoted(cell)} was rounded by a spreadsheet")
        return str(int(number))
    whole = whole_number(cell)
    return cell if whole is None else str(whole)


def may_be_rounded(text: str) -> bool:
    """Tell whether an ID looks as a longer one does after a spreadsheet has kept its first digits."""
    return text.isdigit() and len(text) > SPREADSHEET_DIGITS and not text[SPREADSHEET_DIGITS:].strip("0")
