"""The table of price levels."""

from collections.abc import Mapping

import numpy as np

from ilinkdissect.analysis.market.columns import (
    MAX_DEPTH,
    BookCol,
    BookFlag,
    BookSide,
    DefinedCol,
    LevelCol,
    MarketClock,
)
from ilinkdissect.analysis.market.price_book import PriceBook
from ilinkdissect.analysis.market.reader import MarketReader
from ilinkdissect.model.arrays import Ints
from ilinkdissect.model.instruments import Instrument
from ilinkdissect.model.table import Column, ColumnType, Record, Table
from ilinkdissect.model.values import decimal_text
from ilinkdissect.native.constants import NONE
from ilinkdissect.results.columns import coded, counters, integers, prices, time_texts

TYPES: dict[str, ColumnType] = {
    "security_id": "integer",
    "symbol": "text",
    "implied": "flag",
    "side": "text",
    "level": "integer",
    "price": "price",
    "qty": "integer",
    "orders": "integer",
    "stale": "flag",
}
SIDE_NAMES = ("bid", "offer")


def _depths(reader: MarketReader, books: Ints) -> Ints:
    """Return how deep each side of each book is proved to be."""
    depths = books[:, BookCol.NAMED_DEPTH : BookCol.NAMED_DEPTH + 2].copy()
    defined = reader.definitions.table.array()
    _, places, rows = np.intersect1d(
        books[:, BookCol.SECURITY_ID], defined[:, DefinedCol.SECURITY_ID], True, return_indices=True
    )
    depths[places] = np.maximum(depths[places], defined[rows, DefinedCol.DEPTH : DefinedCol.DEPTH + 2])
    return depths.repeat(2, axis=1)


def book_table(reader: MarketReader, instruments: Mapping[int, Instrument]) -> Table:
    """Return a row for each level that is known, by instrument, real before implied and bids first."""
    books = reader.books.table.array()
    books = books[np.argsort(books[:, BookCol.SECURITY_ID])]
    levels = reader.books.levels.sides.array().reshape(-1, MAX_DEPTH, LevelCol.WIDTH)
    side_rows = books[:, BookCol.SIDES : BookCol.SIDES + BookSide.END]
    reach = levels[:, :, LevelCol.REACH].astype(np.int8)[side_rows]
    owners, sides, places = np.nonzero((reach > 0) & (reach <= _depths(reader, books)[:, :, None]))
    is_implied = sides >= BookSide.IMPLIED_BID

    def of_level(part: slice, column: int) -> Ints:
        values: Ints = levels[side_rows[owners[part], sides[part]], places[part], column]
        return values

    def securities(part: slice) -> Ints:
        return books[:, BookCol.SECURITY_ID].take(owners[part])

    def symbol(security: int) -> str | None:
        return instruments[security].symbol if security in instruments else None

    columns: dict[str, Column] = {
        "security_id": integers(securities),
        "symbol": coded("text", securities, symbol),
        "implied": coded("flag", lambda part: is_implied[part].astype(np.int64), bool),
        "side": coded("text", lambda part: sides[part] % 2, SIDE_NAMES.__getitem__),
        "level": counters(lambda part: places[part] + 1),
        "price": prices(lambda part: of_level(part, LevelCol.PRICE)),
        "qty": integers(lambda part: of_level(part, LevelCol.QTY)),
        "orders": integers(lambda part: np.where(is_implied[part], NONE, of_level(part, LevelCol.ORDERS))),
        "stale": coded(
            "flag", lambda part: np.sign(books[owners[part], BookCol.FLAGS] & BookFlag.STALE), bool
        ),
    }
    return Table(len(owners), columns)


def book_outline(reader: MarketReader, security: int) -> Record:
    """Return what a ladder tells beside its rows: which real levels are unknown, and how new the book is."""
    book = PriceBook(reader.books, reader.books.find(security), reader.definitions)
    outline: Record = {
        "time": time_texts(np.array([book.changed(MarketClock.CAPTURE)]))[0],
        "last_trade": None if book.last_trade is None else decimal_text(book.last_trade),
    }
    for side, name in enumerate(SIDE_NAMES):
        places = book.side(side).places
        outline[name] = {
            "unknown": [number for number, level in enumerate(places, 1) if level is None],
            "depth": len(places),
        }
    return outline
