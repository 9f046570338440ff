"""The table of response times, of orders and quotes together."""

from functools import cache, lru_cache

import numpy as np

from ilinkdissect.analysis.orders.columns import OrderCol, RequestCol
from ilinkdissect.analysis.orders.latency import REQUEST_NAMES, answered
from ilinkdissect.analysis.orders.orders import Orders
from ilinkdissect.analysis.quotes.columns import QuoteRequestCol, QuoteRequestKind
from ilinkdissect.analysis.timing.parts import RequestTimes
from ilinkdissect.analysis.timing.verdicts import Timing
from ilinkdissect.model.arrays import Ints, Mask
from ilinkdissect.model.table import Table
from ilinkdissect.native.constants import NONE
from ilinkdissect.results.columns import (
    Chosen,
    Source,
    coded,
    counters,
    instrument_columns,
    integers,
    order_ids,
    places,
)
from ilinkdissect.results.orders import operator_column
from ilinkdissect.wire.columns import NO_TIME
from ilinkdissect.wire.stream_numbers import connection_of

# The kinds of both engines share one column, where those of quotes are complemented.
NAMES = REQUEST_NAMES | {~QuoteRequestKind.QUOTE: "quote", ~QuoteRequestKind.CANCEL: "quote-cancel"}


class AnsweredRequests:
    """The chosen ones, in request order. Each is a row of the order engine's, or ~row for a quote."""

    def __init__(self, orders: Orders, chosen: Chosen) -> None:
        self._of_orders = orders.tables.requests.array()
        self.rows = answered(orders)
        if chosen.orders is not None:
            self.rows = self.rows[
                chosen.orders[orders.resolved[self._of_orders[self.rows, RequestCol.ORDER]]]
            ]
        quotes = orders.analysis.quotes
        self._has_quotes = quotes is not None and chosen.orders is None
        self.requests = self._column(RequestCol.MESSAGE, QuoteRequestCol.MESSAGE)
        self.responses = self._column(RequestCol.RESPONSE, QuoteRequestCol.RESPONSE)
        if quotes is not None and self._has_quotes:
            self._of_quotes = quotes.requests
            times = orders.analysis.index["time"]
            self.rows = np.append(self.rows, ~quotes.answered())
            self._keep(
                (times[self.requests(slice(None))] != NO_TIME)
                & (times[self.responses(slice(None))] != NO_TIME)
            )
            self.rows = orders.in_capture_order(self.rows, self.requests(slice(None)))
        if chosen.messages is not None:
            is_chosen = chosen.messages[self.requests(slice(None))]
            if not chosen.times:  # A filter may name the response, but the time is the request's.
                is_chosen |= chosen.messages[self.responses(slice(None))]
            self._keep(is_chosen)

    def _keep(self, is_kept: Mask) -> None:
        self.rows = self.rows[is_kept]

    def order_rows(self, part: slice) -> Ints:
        """Return the rows of the order engine's requests. A quote gets the unused row 0."""
        return np.maximum(self.rows[part], 0) if self._has_quotes else self.rows[part]

    def _column(self, of_order: int, of_quote: int) -> Source:
        def values(part: slice) -> Ints:
            found: Ints = self._of_orders[:, of_order][self.order_rows(part)]
            if self._has_quotes:
                rows = self.rows[part]
                found[rows < 0] = self._of_quotes[~rows[rows < 0], of_quote]
            return found

        return values

    def kinds(self, part: slice) -> Ints:
        kinds = self._column(RequestCol.KIND, QuoteRequestCol.KIND)(part)
        return np.where(self.rows[part] < 0, ~kinds, kinds)


def latency_table(orders: Orders, chosen: Chosen) -> Table:
    analysis, found, timing = orders.analysis, AnsweredRequests(orders, chosen), Timing(orders)
    index, requests, responses = analysis.index, found.requests, found.responses
    table = orders.tables.requests.array()
    by_connection, _ = analysis.session_ids()

    @lru_cache(1)
    def times_between(start: int | None, stop: int | None) -> RequestTimes:
        return RequestTimes(analysis, found.rows[start:stop])

    def times(part: slice) -> RequestTimes:
        return times_between(part.start, part.stop)

    def of_order(values: Ints) -> Source:
        """Return a column of the request's order. A quote has none."""

        def source(part: slice) -> Ints:
            rows = found.order_rows(part)
            return np.where(rows > 0, values[orders.resolved[table[:, RequestCol.ORDER][rows]]], NONE)

        return source

    def were_resent(part: slice) -> Ints:
        own, resends = times(part), timing.resends
        is_resent = resends.has(own.requests) | resends.has(own.responses)
        is_known = ~own.is_logged & (is_resent | (own.told < resends.known_until[own.connections]))
        return np.where(is_known, is_resent, NONE)

    @cache
    def margins() -> Ints:
        by_request = np.full(len(table), NONE)
        for race in timing.races.values():
            by_request[race.request] = race.lost_by
        return by_request

    columns = {
        **places(analysis, requests),
        "response_packet": counters(lambda part: index.packet_numbers(responses(part))),
        "nanoseconds": counters(lambda part: index["time"][responses(part)] - index["time"][requests(part)]),
        "session": integers(lambda part: by_connection[connection_of(index["stream"][requests(part)])]),
        "request": coded("text", found.kinds, NAMES.get),
        "order_id": order_ids(analysis, of_order(orders.table[:, OrderCol.ORDER_ID])),
        "replayed": coded("flag", lambda part: index["flagged"][responses(part)].astype(np.int64), bool),
        "to_exchange_ns": integers(lambda part: times(part).split[0]),
        "in_exchange_ns": integers(lambda part: times(part).split[1]),
        "from_exchange_ns": integers(lambda part: times(part).split[2]),
        "before_wire_ns": integers(lambda part: times(part).before_wire),
        "retransmitted": coded("flag", were_resent, bool),
        "lost_by_ns": integers(lambda part: margins()[found.order_rows(part)]),
        "network_ns": integers(lambda part: np.where(times(part).network >= 0, times(part).network, NONE)),
        "operator": operator_column(orders, lambda part: orders.operators.of_messages(requests(part))),
        **instrument_columns(analysis, of_order(orders.securities)),
    }

    def messages_of(row: int) -> list[int]:
        part = slice(row, row + 1)
        return chosen.indexes(np.append(requests(part), responses(part)))

    return Table(len(found.rows), columns, messages_of)
