"""The table of quotes."""

from collections.abc import Collection

import numpy as np

from ilinkdissect.analysis.pipeline import Analysis
from ilinkdissect.analysis.quotes.columns import BID, NO_MESSAGE, OFFER, HitCol, QuoteCol, QuoteStatus
from ilinkdissect.analysis.quotes.quotes import Quotes
from ilinkdissect.analysis.quotes.status import STATUS_NAMES
from ilinkdissect.model.arrays import Ints, Mask
from ilinkdissect.model.table import Column, ColumnType, Table, table_of
from ilinkdissect.native.constants import NONE
from ilinkdissect.results.columns import Chosen, coded, integers, of, places, prices

SIDE_NAMES = {BID: "buy", OFFER: "sell"}
MESSAGE_COLUMNS = [QuoteCol.SENT, QuoteCol.ACK, QuoteCol.CHANGED_BY]
TYPES: dict[str, ColumnType] = {
    "session": "integer",
    "security_id": "integer",
    "symbol": "text",
    "side": "text",
    "price": "price",
    "qty": "integer",
    "leaves_qty": "integer",
    "status": "text",
    "reason": "text",
    "quote_id": "text",
    "entry_id": "text",
    "set_id": "integer",
    "packet": "integer",
    "time": "time",
}


def quotes_table(analysis: Analysis, chosen: Chosen, statuses: Collection[str]) -> Table:
    """A row's packet and time are those of the mass quote that has its price and size."""
    quotes = analysis.quotes
    if quotes is None:
        return table_of([], TYPES)
    table, wording = quotes.table, quotes.wording
    rows = quotes.listed[_is_chosen(quotes, chosen)[quotes.listed]]
    if statuses:
        wanted = [status for status, name in STATUS_NAMES.items() if name in statuses]
        rows = rows[np.isin(table[rows, QuoteCol.STATUS], wanted)]
    _, session_ids = analysis.session_ids()
    sent = places(analysis, of(table, rows, QuoteCol.SENT))

    def leaves(part: slice) -> Ints:
        """Nothing is left of a quote that is gone, and of one in doubt the capture can't tell."""
        status = table[rows[part], QuoteCol.STATUS]
        otherwise = np.where(status >= QuoteStatus.FIRST_FINAL, 0, NONE)
        return np.where(status == QuoteStatus.WORKING, table[rows[part], QuoteCol.LEAVES_QTY], otherwise)

    def messages_of(row: int) -> list[int]:
        messages = table[rows[row], MESSAGE_COLUMNS]
        is_own = (quotes.hits[:, HitCol.QUOTE] == rows[row]) & (quotes.hits[:, HitCol.MESSAGE] > messages[0])
        return chosen.indexes(
            np.append(messages[messages != NO_MESSAGE], quotes.hits[is_own, HitCol.MESSAGE])
        )

    columns = {
        "session": integers(lambda part: session_ids[table[rows[part], QuoteCol.SESSION]]),
        "security_id": coded("integer", of(table, rows, QuoteCol.INSTRUMENT), wording.security_id),
        "symbol": coded("text", of(table, rows, QuoteCol.INSTRUMENT), wording.symbol),
        "side": coded("text", of(table, rows, QuoteCol.SIDE), SIDE_NAMES.get),
        "price": prices(of(table, rows, QuoteCol.PRICE)),
        "qty": integers(of(table, rows, QuoteCol.QTY)),
        "leaves_qty": integers(leaves),
        "status": coded("text", of(table, rows, QuoteCol.STATUS), STATUS_NAMES.get),
        "reason": Column("text", lambda part: list(map(quotes.reason, rows[part].tolist()))),
        "quote_id": coded("text", of(table, rows, QuoteCol.QUOTE_ID), wording.text),
        "entry_id": coded("text", of(table, rows, QuoteCol.ENTRY_ID), wording.text),
        "set_id": coded("integer", of(table, rows, QuoteCol.SET_ID), wording.number),
        "packet": sent["packet"],
        "time": sent["time"],
    }
    return Table(len(rows), columns, messages_of)


def _is_chosen(quotes: Quotes, chosen: Chosen) -> Mask:
    """An order chooses the side that it hit. A message chooses what it sent, answered or changed."""
    found = np.ones(len(quotes.table), np.bool_)
    if chosen.orders is not None:
        found = np.isin(np.arange(len(found)), quotes.orders.quote_rows[chosen.orders])
    elif chosen.messages is not None:
        messages = quotes.table[:, MESSAGE_COLUMNS]
        found = (chosen.messages[messages] & (messages != NO_MESSAGE)).any(axis=1)
    if chosen.orders is not None and chosen.messages is not None:
        hits = quotes.hits[chosen.messages[quotes.hits[:, HitCol.MESSAGE]]]
        found &= np.isin(np.arange(len(found)), hits[:, HitCol.QUOTE])
    return found
