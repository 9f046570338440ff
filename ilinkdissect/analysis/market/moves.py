"""Say where the market stood before some fills, and where it stood after them."""

from collections.abc import Sequence

import numpy as np

from ilinkdissect.analysis.market.columns import BookSide
from ilinkdissect.analysis.market.market_data import MarketData
from ilinkdissect.analysis.market.price_book import PriceBook
from ilinkdissect.analysis.market.watcher import BookMoment, met_by
from ilinkdissect.analysis.orders.columns import FillCol
from ilinkdissect.analysis.orders.orders import Orders
from ilinkdissect.model.arrays import Ints
from ilinkdissect.model.instruments import Instrument, price_words

SIDE_WORDS = {BookSide.BID: "bid", BookSide.OFFER: "offered"}


def moves_during(market: MarketData, orders: Orders, sets_of_fills: Sequence[Ints]) -> list[str]:
    """Return a sentence for each set of fills, or nothing unless they are of one instrument with a book."""
    spans = [_span(orders, fills) for fills in sets_of_fills]
    if not any(spans):
        return [""] * len(spans)
    books = market.watch([moment for span in spans if span for moment in span]).watcher.answers
    spellings, sentences = orders.analysis.spellings, []
    for span in spans:
        if span is None:
            sentences.append("")
            continue
        security = span[0].security
        before, after = (_touch(books.get(moment), spellings.instruments.get(security)) for moment in span)
        parts = [
            f"{words} {when}" for words, when in ((before, "just before"), (after, "just after")) if words
        ]
        name = spellings.instrument(security)
        sentences.append(f"The market in {name} was {'; and '.join(parts)}." if name and parts else "")
    return sentences


def _span(orders: Orders, fills: Ints) -> tuple[BookMoment, BookMoment] | None:
    """Ask for the book before the first fill's event, and after the last one's."""
    securities, times = orders.fill_securities[fills], orders.fills[fills, FillCol.TRANSACT_TIME]
    if not len(fills) or np.any(securities != securities[0]) or times.min() <= 0:
        return None
    moments = []
    for place, step in ((times.argmin(), 0), (times.argmax(), 1)):
        stamp = orders.analysis.index.stamp(orders.fills[fills[place], FillCol.MESSAGE])
        moments.append(met_by(int(securities[0]), int(times[place]) + step, stamp.ordinal, stamp.time))
    return moments[0], moments[1]


def _touch(book: PriceBook | None, instrument: Instrument | None) -> str:
    levels = {words: book.best(side) for side, words in SIDE_WORDS.items()} if book else {}
    return ", ".join(
        f"{price_words(level.price, instrument)} {words}" for words, level in levels.items() if level
    )
