"""Questions about the price books, which need market data and no order analysis."""

from collections.abc import Iterator, Sequence
from typing import TYPE_CHECKING, NamedTuple

from ilinkdissect.analysis.market.columns import BookCol, BookFlag, BookSide, MarketClock
from ilinkdissect.analysis.market.market_data import MarketData
from ilinkdissect.analysis.market.watcher import BookMoment
from ilinkdissect.engine.engine import Engine
from ilinkdissect.engine.warnings import Warnings
from ilinkdissect.model.errors import UsageError
from ilinkdissect.model.selection import Selection
from ilinkdissect.model.table import Table, TableContext, table_of, with_context, with_summary
from ilinkdissect.results.books import TYPES, book_outline, book_table
from ilinkdissect.wire.links.layers import Layer

if TYPE_CHECKING:
    from ilinkdissect.engine.where import Where

CHOICES = {"side": ("bid", "offer")}


class PriceSpan(NamedTuple):
    """An instrument, from one capture time to another."""

    security_id: int
    start: int
    end: int


class BestPrices(NamedTuple):
    """The best real prices from a capture time on, in units of 10^-9. None is empty, unknown or stale."""

    time: int
    bid: int | None
    offer: int | None


def _market(engine: Engine) -> MarketData:
    if engine.market is None:
        raise UsageError("books need market data: open the capture with market=True")
    return engine.market


def price_books(engine: Engine, selection: Selection, where: "Where | None") -> tuple[Table, Warnings]:
    """Return the books as they were at the selection's end: of the orders that it names, or else all."""
    market = _market(engine)
    if selection.filter or selection.start is not None:
        raise UsageError(
            "a book is made of every message before it, so -Y and --from do not apply; "
            "choose its time with --at, and its rows with --where, as in --where 'symbol == ESH6'"
        )
    if where:
        where(table_of([], TYPES))
    until = None if selection.end is None else engine.time(selection.end)
    reading, reader = market.books(_instruments_of(engine, selection), until)

    table = book_table(reader, engine.instruments)
    flags = reader.books.table.array()[:, BookCol.FLAGS]
    summary = {
        "books": int((flags & BookFlag.HAS_BOOK != 0).sum()),
        "shown": len(set(table.column("security_id"))),
        "until": until,
        "outline": lambda security: book_outline(reader, security),
        "may_have_orders": reading.links.layer_counts()[Layer.TCP] > 0
        or any(file.is_log for file in reading.inputs),
    }
    table = with_summary(table, summary)
    if where:
        table = where.rows_of(table)
    context = TableContext({}, (reading.first_time, reading.last_time), where.left_out if where else 0)
    # This pass has skipped TCP, so without market data it knows nothing of what the capture holds.
    return with_context(table, context), engine.warnings_of(reading if reading.flows else None)


def _instruments_of(engine: Engine, selection: Selection) -> list[int] | None:
    if not selection.names_orders:
        return None
    found = engine.look_up(selection)
    securities: list[int] = found.orders.securities[found.is_chosen].tolist()
    return securities


def best_prices(engine: Engine, spans: Sequence[PriceSpan], samples: int = 400) -> list[list[BestPrices]]:
    """Return the changes of the best prices within each span, in one pass. The first is at its start.

    Each span is looked at about `samples` times, so of several changes between two looks only the last
    shows. A span whose instrument has no book in the capture gets an empty list.
    """
    looks = [list(_looks(span, samples)) for span in spans]
    watcher = _market(engine).watch([moment for moments in looks for moment in moments]).watcher
    found = []
    for span, moments in zip(spans, looks, strict=True):
        changes: list[BestPrices] = []
        last_look = span.start
        for moment in moments if span.security_id in watcher.has_book else ():
            book = watcher.answers[moment]
            bid, offer = (book.best(side) for side in (BookSide.BID, BookSide.OFFER))
            prices = (bid.price if bid else None, offer.price if offer else None)
            if not changes or changes[-1][1:] != prices:
                changes.append(BestPrices(max(last_look, book.changed(MarketClock.CAPTURE)), *prices))
            last_look = moment.captured
        found.append(changes)
    return found


def _looks(span: PriceSpan, samples: int) -> Iterator[BookMoment]:
    times = dict.fromkeys(
        span.start + (span.end - span.start) * look // samples for look in range(samples + 1)
    )
    return (BookMoment(span.security_id, MarketClock.CAPTURE, time + 1, time) for time in times)
