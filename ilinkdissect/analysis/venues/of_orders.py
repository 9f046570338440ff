"""Tell the venue of an order: by its OrderID's segment, else by its instrument's, else by its session's."""

from functools import cache

import numpy as np

from ilinkdissect.analysis.orders.columns import OrderCol
from ilinkdissect.analysis.pipeline import Analysis
from ilinkdissect.analysis.venues.evidence import SEGMENT_LIMIT, SEGMENTS
from ilinkdissect.model.arrays import Ints, Mask, groups
from ilinkdissect.native.constants import LOW_32
from ilinkdissect.wire.stream_numbers import connection_of


class OrderVenues:
    """A convenience gateway carries several segments, so one session's orders can differ in venue."""

    def __init__(self, analysis: Analysis) -> None:
        self._analysis = analysis
        self._venues = analysis.venues

    def possible(self) -> set[str | None]:
        """Return every venue that a message of the capture can have."""
        analysis = self._analysis
        by_session = {member.session: index for index, member in analysis.sessions.members.items()}
        return {*self._venues.shown(), *(analysis.venue(index)[0] for index in by_session.values())}

    def of(self, connection: int, order_id: int, security_id: int) -> tuple[str | None, str]:
        """Return the venue and its evidence. Either ID may be NONE."""
        return self.of_each([connection], np.array([order_id]), [security_id])[0]

    def of_each(
        self, connections: list[int], order_ids: Ints, security_ids: list[int]
    ) -> list[tuple[str | None, str]]:
        segments = self._venues.order_segments(order_ids).tolist()
        return list(map(cache(self._verdict), connections, segments, security_ids))

    def are_certain(self, order_ids: Ints) -> Mask:
        """Tell which orders' venues are known without any other order."""
        return (self._venues.order_segments(order_ids) > 0) | bool(self._analysis.options.venue)

    def are_at(self, venues: tuple[str, ...], messages: Ints, orders: Ints) -> Mask:
        """Tell which requests are known to be for one of these venues. An order of 0 is none."""
        analysis = self._analysis
        table = analysis.tables.orders.array()
        segments = self._venues.order_segments(table[orders, OrderCol.ORDER_ID])
        securities = table[orders, OrderCol.SECURITY_ID]
        if analysis.checks and (named := analysis.checks.suspects.instruments):
            securities[orders == 0] = [named.get(message, 0) for message in messages[orders == 0].tolist()]
        securities[(segments > 0) | (securities < 0) | (securities > LOW_32)] = 0
        connections = connection_of(analysis.index["stream"][messages].astype(np.int64))
        # Requests that agree in all three have one verdict, so it is worked out once for them.
        cases = (connections * (LOW_32 + 1) + securities) * SEGMENT_LIMIT + segments
        found = np.zeros(len(messages), np.bool_)
        for rows in groups(cases).values():
            row = rows[0]
            venue, _ = self._verdict(int(connections[row]), int(segments[row]), int(securities[row]))
            found[rows] = venue in venues
        return found

    def _verdict(self, connection: int, segment: int, security_id: int) -> tuple[str | None, str]:
        if not self._analysis.options.venue:
            if segment:
                return SEGMENTS[segment], f"the OrderID begins with segment {segment}"
            listed = self._venues.instrument_segments(security_id)
            if len({SEGMENTS[segment] for segment in listed}) == 1:
                return SEGMENTS[listed[0]], f"other orders for the instrument are on segment {listed[0]}"
        return self._analysis.venue(connection)
