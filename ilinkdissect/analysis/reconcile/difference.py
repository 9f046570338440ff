"""One difference, and the words for a fill."""

from typing import NamedTuple

from ilinkdissect.analysis.orders.columns import FillCol
from ilinkdissect.analysis.orders.orders import Orders
from ilinkdissect.model.fills_file import FileRow
from ilinkdissect.model.sides import SIDES
from ilinkdissect.model.values import decimal_text
from ilinkdissect.native.constants import NONE

NO_FILL = 0
# In the order in which they are listed: those that leave the firm's own position wrong come first.
PROBLEMS = (
    "missing-in-session",
    "missing-in-file",
    "busted-in-file",
    "twice-in-file",
    "differs",
    "missing-in-capture",
    "missing-in-drop-copy",
)


class Difference(NamedTuple):
    """Something that two records of the day disagree on."""

    problem: str
    text: str
    fill: int = NO_FILL  # its row of the fill table
    row: FileRow | None = None
    time: int | None = None  # of a row without a fill, by the capture's clock


def instrument_text(orders: Orders, security: int) -> str:
    return orders.analysis.spellings.instrument(security) or "?"


def fill_text(orders: Orders, fill: int) -> str:
    """Return a fill as in "Buy 5 ESH6 @ 6010.25", with its display price if that is known."""
    side, qty, price = orders.fills[fill, [FillCol.SIDE, FillCol.QTY, FillCol.PRICE]].tolist()
    security = int(orders.fill_securities[fill])
    known = orders.analysis.options.instruments.get(security)
    shown = (
        "?" if price == NONE else known.display_price(decimal_text(price)) if known else decimal_text(price)
    )
    return f"{SIDES.get(side, '').title()} {qty} {instrument_text(orders, security)} @ {shown}".lstrip()
