"""Tell at which of an order's events it joined a queue, and how much was ahead of it there."""

from collections.abc import Iterator
from typing import NamedTuple

from ilinkdissect.analysis.market.price_book import PriceBook
from ilinkdissect.analysis.market.public_fills import is_coarse
from ilinkdissect.decode.columns import EventCol
from ilinkdissect.decode.values import text_key
from ilinkdissect.native.constants import NONE

IMMEDIATE = (text_key("3"), text_key("4"))  # TimeInForce: fill and kill, fill or kill
STOPS = (text_key("3"), text_key("4"))  # OrdType
# By the names of events.
PLACINGS = ("accepted", "triggered", "replaced")
ENDINGS = ("cancelled", "eliminated")
STATES = (*PLACINGS, *ENDINGS, "fill", "status")  # Each tells how the order stands.


class LifeStep(NamedTuple):
    """An event of a timeline, with what its record does not hold."""

    name: str
    is_request: bool
    leaves: int  # the order's open quantity after it, or NONE
    fields: list[int]  # EventCol
    book: PriceBook | None


class QueuePlace(NamedTuple):
    """The real size of other orders ahead of ours, if that is known, and a sentence on it."""

    ahead: int | None
    words: str


def queue_places(life: list[LifeStep], side: int | None) -> Iterator[tuple[int, QueuePlace]]:
    """Yield the index of each event that left the order resting on this BookSide, with its place."""
    price = leaves = NONE  # before each step
    is_triggered = has_traded = False
    for index, step in enumerate(life):
        if step.is_request or step.name not in STATES:
            continue
        is_triggered |= step.name in ("triggered", "fill")
        is_on_book = is_triggered or step.fields[EventCol.ORD_TYPE] not in STOPS
        if step.name in PLACINGS and is_on_book and _rests(step, life[index + 1 :]):
            if step.name != "replaced" or price not in (NONE, step.fields[EventCol.PRICE]):
                yield index, _joined(step, side, 0)
            elif NONE in (price, leaves, step.leaves):  # It may have kept its priority.
                yield index, QueuePlace(None, "")
            elif step.leaves <= leaves:
                yield index, QueuePlace(None, "It kept its place in the queue.")
            else:
                yield index, _joined(step, side, _shown_qty(step, leaves, has_traded))
        has_traded |= step.name == "fill"
        if step.fields[EventCol.PRICE] != NONE:
            price = step.fields[EventCol.PRICE]
        if step.leaves != NONE:
            leaves = step.leaves


def _joined(step: LifeStep, side: int | None, own: int | None) -> QueuePlace:
    """`own` is the order's own size at its price, in the book that it met."""
    book, price = step.book, step.fields[EventCol.PRICE]
    if book is None or price == NONE:  # The answer to a quote has no price.
        return QueuePlace(None, "")
    size = None if side is None else book.size_at(side, price)
    if size is None or own is None or size < own:
        return QueuePlace(None, "The book does not show the size ahead of it.")
    if size == own:
        return QueuePlace(0, "It was first in the queue at its price.")
    subject = "It lost its place, and had" if own else "It had"
    return QueuePlace(size - own, f"{subject} {size - own:,} ahead of it in the queue.")


def _rests(placed: LifeStep, later: list[LifeStep]) -> bool:
    """Tell whether any of the order outlived the event that placed it."""
    if placed.fields[EventCol.TIME_IN_FORCE] in IMMEDIATE or placed.leaves == 0:
        return False
    time = placed.fields[EventCol.TRANSACT_TIME]
    is_asked = False
    for step in later:
        is_asked |= step.is_request
        if step.is_request or step.name not in STATES:
            continue
        if step.fields[EventCol.TRANSACT_TIME] != time or time <= 0:
            return True
        # In one millisecond an order can rest and then end, which a request of ours or a passive fill shows.
        if is_coarse(time) and (is_asked or step.fields[EventCol.IS_AGGRESSOR] == 0):
            return True
        if step.name in ENDINGS or (step.name == "fill" and step.leaves == 0):
            return False
    return True


def _shown_qty(step: LifeStep, leaves: int, has_traded: bool) -> int | None:
    """Return how much of an order the book showed. Of an iceberg that has traded, that is not known."""
    display = step.fields[EventCol.DISPLAY_QTY]
    if display <= 0:
        return leaves
    return None if has_traded else min(display, leaves)
