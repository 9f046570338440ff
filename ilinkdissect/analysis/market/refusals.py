"""Name the halt or the price limit that stood when CME refused an order."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from ilinkdissect.analysis.market.columns import (
    BookCol,
    BreakCol,
    BreakKind,
    DefinedCol,
    MarketClock,
    StatusCol,
)
from ilinkdissect.analysis.market.instruments import text_of
from ilinkdissect.analysis.market.market_data import MarketData, Watched
from ilinkdissect.analysis.market.price_book import PriceBook
from ilinkdissect.analysis.market.watcher import BookMoment, met_by
from ilinkdissect.analysis.orders.columns import OrderCol
from ilinkdissect.analysis.orders.notes import Refusal
from ilinkdissect.analysis.orders.orders import Orders
from ilinkdissect.analysis.quoted import QuotedMessages
from ilinkdissect.decode.columns import EventKind
from ilinkdissect.model.arrays import Ints
from ilinkdissect.model.instruments import Instrument, listed_group, price_words
from ilinkdissect.model.values import duration_text
from ilinkdissect.native.constants import NONE

# By SecurityTradingStatus. In the first three CME takes no order, and in the others only some.
SHUT = {2: "halted", 4: "closed", 18: "not available for trading"}
RESTRICTED = {15: "opening", 21: "in pre-open", 24: "in pre-cross", 25: "in a cross", 26: "in post-close"}
NO_CHANGE = 103
HALT_REASONS = {
    0: "by the schedule",
    1: "by market surveillance",
    2: "for a market event",
    3: "for its activation",
    4: "for its expiry",
    6: "for a recovery",
    7: "for the roll of the trade date",
}
CODE_FIELDS = ("OrdRejReason", "CxlRejReason")
STATE_CODES = ("1003", "2130")
LIMIT_CODE = "2137"
BAND_CODE = "2179"


class Refused(NamedTuple):
    """A request that CME refused."""

    moment: BookMoment  # of the refusal
    ordinal: int  # of the refusal's packet
    price: int  # or NONE
    code: str | None  # its reason, if that is one which market data can explain


def explainable_codes(said: QuotedMessages, messages: Ints) -> dict[int, str]:
    """Return the code of each refusal that blames the market's state, a limit or the band."""
    messages = messages[said.has(messages)]
    return {
        message: code
        for code in (*STATE_CODES, LIMIT_CODE, BAND_CODE)
        for message in messages[said.has_any_code(messages, {(name, code) for name in CODE_FIELDS})].tolist()
    }


class RefusalCauses:
    """Words what one pass found. It must have been asked for each refusal's moment."""

    def __init__(self, watched: Watched, instruments: Mapping[int, Instrument]) -> None:
        self._watched = watched
        self._instruments = instruments
        statuses = watched.reader.statuses
        table = statuses.table.array()[: 0 if statuses.is_full else None]
        self._statuses = table[table[:, StatusCol.STATUS] != NO_CHANGE]
        self._by_security: dict[int, tuple[Ints, Ints]] = {}

    def sentences(self, refused: Refused) -> list[str]:
        book = self._watched.watcher.answers.get(refused.moment)
        if book is None:
            return []
        return [*filter(None, (self._status(refused), self._limit(refused, book)))]

    def _status(self, refused: Refused) -> str:
        security = refused.moment.security
        is_blamed = refused.code in STATE_CODES
        own, possible = self._by_security.get(security) or self._sort_out(security)
        status = _last_before(own, refused)
        doubt = ""
        if status is None and is_blamed:
            status = _last_before(possible, refused)
            doubt = " Without a definition, the capture does not show whether this instrument belongs to it."
        if status is None:
            return ""
        state = SHUT.get(status[StatusCol.STATUS]) or (is_blamed and RESTRICTED.get(status[StatusCol.STATUS]))
        if not state:
            return ""
        subject = "The instrument"
        if status[StatusCol.SECURITY_ID] == NONE:
            subject = f"{'Group' if doubt else 'Its group'} {text_of(status[StatusCol.GROUP])}"
        packet = self._watched.packet_words(status[StatusCol.FILE], status[StatusCol.NUMBER])
        began = status[StatusCol.WHEN + MarketClock.EXCHANGE]
        if began == NONE:
            return f"{subject} was {state}, by the snapshot in {packet}."
        reason = HALT_REASONS.get(status[StatusCol.HALT_REASON]) if status[StatusCol.STATUS] in SHUT else None
        since = ""
        if refused.moment.clock == MarketClock.EXCHANGE:
            since = f" {duration_text(refused.moment.time - began)} before"
        if self._lost_packets(status, refused):
            doubt += " The feed lost packets after that, so it may have changed."
        return (
            f"{subject} was {state}{f' {reason}' if reason else ''}, as CME said{since}, in {packet}.{doubt}"
        )

    def _sort_out(self, security: int) -> tuple[Ints, Ints]:
        """Return the statuses that are an instrument's, and those of groups that it may belong to."""
        reader, table = self._watched.reader, self._statuses
        defined = reader.definitions.of(security)
        group = listed_group(self._instruments.get(security))
        of_groups = table[:, StatusCol.SECURITY_ID] == NONE
        channel = reader.books.table.array()[reader.books.find(security), BookCol.CHANNEL]
        if group:
            names = [name for name in set(table[:, StatusCol.GROUP].tolist()) if text_of(name) == group]
            of_groups &= np.isin(table[:, StatusCol.GROUP], names)
        elif channel >= 0:
            of_groups &= table[:, StatusCol.CHANNEL] == channel
        # A status can be for just one asset of a group.
        is_own = of_groups & bool(group) & (table[:, StatusCol.ASSET] == 0)
        if defined is not None:
            is_own |= of_groups & bool(group) & (table[:, StatusCol.ASSET] == defined[DefinedCol.ASSET])
            of_groups = is_own
        self._by_security[security] = (
            table[is_own | (table[:, StatusCol.SECURITY_ID] == security)],
            table[of_groups & ~is_own],
        )
        return self._by_security[security]

    def _lost_packets(self, status: list[int], refused: Refused) -> bool:
        breaks = self._watched.reader.books.channels[status[StatusCol.CHANNEL]].breaks.array()
        is_after = (
            breaks[:, BreakCol.WHEN + MarketClock.ORDINAL] > status[StatusCol.WHEN + MarketClock.ORDINAL]
        )
        is_before = breaks[:, BreakCol.WHEN + refused.moment.clock] < refused.moment.time
        return bool(np.any(is_after & is_before & (breaks[:, BreakCol.KIND] == BreakKind.LOSS)))

    def _limit(self, refused: Refused, book: PriceBook) -> str:
        moment = refused.moment
        limits = book.limits(moment.time if moment.clock == MarketClock.EXCHANGE else moment.captured)
        if limits is None:
            return ""

        def shown(price: int) -> str:
            return price_words(price, self._instruments.get(moment.security))

        doubt = " The feed lost packets, so that may have changed." if book.is_stale else ""
        if NONE not in (refused.price, limits.high) and refused.price > limits.high:
            return f"Its price was above the high limit of {shown(limits.high)}.{doubt}"
        if NONE not in (refused.price, limits.low) and refused.price < limits.low:
            return f"Its price was below the low limit of {shown(limits.low)}.{doubt}"
        if refused.code == LIMIT_CODE and (limits.high, limits.low) != (NONE, NONE):
            low, high = ("none" if limit == NONE else shown(limit) for limit in (limits.low, limits.high))
            return f"The limits that the feed last gave were {low} and {high}, which do not explain it."
        if refused.code == BAND_CODE and limits.band != NONE:
            last = "" if book.last_trade is None else f"; the last trade was at {shown(book.last_trade)}"
            return (
                f"The band was {shown(limits.band)} either side of a price that CME does not publish{last}."
            )
        return ""


def causes_of_rejects(market: MarketData, orders: Orders) -> dict[int, str]:
    """Read the market data, and return what it says of each rejected order, by the reject's message."""
    analysis, rejects = orders.analysis, {}
    refusals = list(orders.notes.of_type(Refusal))
    codes = explainable_codes(analysis.said, np.array([note.message for note in refusals], np.int64))
    for message, order in refusals:
        if analysis.index["kind"][message] == EventKind.REJECTED:
            row = orders.resolved[order]
            price, transact_time = orders.table[row, [OrderCol.PRICE, OrderCol.TRANSACT_TIME]].tolist()
            stamp = analysis.index.stamp(message)
            moment = met_by(int(orders.securities[row]), transact_time, stamp.ordinal, stamp.time)
            rejects[message] = Refused(moment, stamp.ordinal, price, codes.get(message))
    watched = market.watch([refused.moment for refused in rejects.values()])
    causes = RefusalCauses(watched, analysis.options.instruments)
    return {message: " ".join(causes.sentences(refused)) for message, refused in rejects.items()}


def _last_before(statuses: Ints, refused: Refused) -> list[int] | None:
    """A snapshot's status has no TransactTime, so it counts if it was captured first."""
    times = statuses[:, StatusCol.WHEN + refused.moment.clock]
    is_snapshot = statuses[:, StatusCol.WHEN + MarketClock.EXCHANGE] == NONE
    is_captured = statuses[:, StatusCol.WHEN + MarketClock.ORDINAL] < refused.ordinal
    before = statuses[np.where(is_snapshot, is_captured, times < refused.moment.time)][-2:].tolist()
    if not before:
        return None
    # A snapshot that only repeats a status message says less than that does.
    repeats = len(before) > 1 and before[-2][StatusCol.STATUS] == before[-1][StatusCol.STATUS]
    is_last_snapshot = before[-1][StatusCol.WHEN + MarketClock.EXCHANGE] == NONE
    last: list[int] = before[-2] if repeats and is_last_snapshot else before[-1]
    return last
