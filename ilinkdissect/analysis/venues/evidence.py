"""Gather the evidence of venues, which no field names: for each connection, and for each instrument.

A broken rule is never evidence: an empty Location is allowed only on EBS, but is a common mistake elsewhere.
"""

from collections import defaultdict
from collections.abc import Callable, Iterator
from functools import cached_property
from ipaddress import ip_address, ip_network
from typing import NamedTuple

import numpy as np

from ilinkdissect.analysis.venues.constants import LONGEST_ID, SHORTEST_ID, SHORTEST_ID_ALONE, SignsSeen
from ilinkdissect.analysis.venues.telling import NewReports, rows_with_other_signs
from ilinkdissect.decode.columns import EventCol, EventKind, FillKind
from ilinkdissect.decode.decoder import Decoder, Picker
from ilinkdissect.decode.spans import span_start
from ilinkdissect.model.arrays import Ints, Mask, distinct
from ilinkdissect.model.venues import VENUES
from ilinkdissect.native.constants import LOW_32, NONE
from ilinkdissect.native.numbers import IntOrArray
from ilinkdissect.schema.dialects import ILINK3
from ilinkdissect.schema.roles import Role
from ilinkdissect.store.batch import Batch
from ilinkdissect.wire.columns import MessageCol, ProtocolId
from ilinkdissect.wire.protocols import is_ilink3
from ilinkdissect.wire.stream_numbers import connection_of

SEGMENTS = {  # the venue of each MarketSegmentID
    **dict.fromkeys((50, 52, 54, 56, 58, 60, 64, 68, 70, 72, 74, 76, 78, 80, 82, 84, 88, 90), "futures"),
    **dict.fromkeys((40, 42, 44, 46, 95, 96, 97, 98), "brokertec"),
    **dict.fromkeys((36, 38), "ebs"),
}
SEGMENT_LIMIT = 100  # A MarketSegmentID has two digits.
GATEWAYS = {  # the /24 networks of each venue's production gateways
    "futures": "205.209.201 205.209.202",
    "brokertec": "164.74.2 164.74.4 164.74.42 164.74.44",
    "ebs": "164.74.1 164.74.5 164.74.43 164.74.47",
}
# Stronger evidence overrules weaker. A request may be a mistake; a report shows what the venue accepted.
REQUESTED, ADDRESS, ACCEPTED, SEGMENT = range(4)
POWERS_OF_TEN = 10 ** np.arange(19)
IS_SEGMENT = np.isin(np.arange(SEGMENT_LIMIT), list(SEGMENTS))
# These may only echo the OrderID and SecurityID that the client sent.
IS_REFUSAL = np.isin(
    np.arange(EventKind.END),
    (EventKind.REJECTED, EventKind.CANCEL_REJECTED, EventKind.REPLACE_REJECTED),
)

# By field: the venue that alone uses some of its values, words for those values, and the test for them. In a
# column, a letter is the negative of its ASCII code.
SIGNS: dict[str, tuple[str, str, Callable[[Ints], Mask]]] = {
    "TimeInForce": ("ebs", "good-for-session orders", lambda values: values == 99),
    "DiscretionPrice": ("ebs", "a DiscretionPrice", lambda values: (values != NONE) & (values != 0)),
    "BenchmarkPrice": ("ebs", "a BenchmarkPrice", lambda values: (values != NONE) & (values != 0)),
    "ExecInst": ("brokertec", "an ExecInst", lambda values: values > 0),
    "TradeLinkID": ("brokertec", "a workup's TradeLinkID", lambda values: values > 0),
    "ExecutionMode": (
        "brokertec",
        "an ExecutionMode",
        lambda values: np.isin(values, (-ord("A"), -ord("P"))),
    ),
    "ManagedOrder": ("brokertec", "a managed order", lambda values: values > 0),
    "ShortSaleType": ("brokertec", "a ShortSaleType", lambda values: values > 0),
    "OrdType": ("futures", "market or stop orders", lambda values: np.isin(values, (1, 4, -ord("K")))),
}
ROLE_SIGNS = {
    Role.PENDING_CANCEL: ("ebs", "pending-cancel reports"),
    Role.PENDING_REPLACE: ("ebs", "pending-replace reports"),
}


class VenueSign(NamedTuple):
    """One piece of evidence for a venue."""

    strength: int
    venue: str
    words: str


ILINK2_ORDERS = VenueSign(SEGMENT, "futures", "orders over iLink 2")
SEGMENT_SIGNS = {
    segment: VenueSign(SEGMENT, venue, f"ExecID and OrderID begin with segment {segment}")
    for segment, venue in SEGMENTS.items()
}


class Venues:
    """What all the messages so far show of segments and venues. Their order makes no difference."""

    def __init__(self, decoder: Decoder) -> None:
        self._decoder = decoder
        self._evidence: dict[int, set[VenueSign]] = defaultdict(set)  # by connection
        self._own_segments: dict[int, set[int]] = defaultdict(set)  # by connection, without Drop Copies
        self._all_segments: set[int] = set()
        self._listings: set[int] = set()  # as `_with_segment` joins a SecurityID and a segment
        self._shown = np.zeros(0, np.int64)  # by connection, as `SignsSeen` flags
        self._new_reports = NewReports()

    @cached_property
    def _signs(self) -> Picker:
        return self._decoder.pick(self._decoder.slots({name: slot for slot, name in enumerate(SIGNS, 1)}))

    @cached_property
    def _market_segment(self) -> Picker:
        return self._decoder.pick(self._decoder.slots({"MarketSegmentID": 1}))

    def feed(self, batch: Batch, events: Ints, connection_count: int) -> None:
        if connection_count > len(self._shown):
            self._shown = np.append(self._shown, np.zeros(connection_count - len(self._shown), np.int64))
        reports = self._new_reports.find(batch.messages, events)
        if len(reports):
            self._read_order_ids(batch, events, *reports.T)
        rows = rows_with_other_signs(batch.messages, events, self._shown)
        if len(rows):
            self._read_other_signs(batch, events, rows)

    def _read_order_ids(self, batch: Batch, events: Ints, rows: Ints, hashes: Ints) -> None:
        segments = _report_segments(batch, events, rows)
        shows = segments > 0
        if not shows.any():
            return
        rows, segments, hashes = rows[shows], segments[shows], hashes[shows]
        self._new_reports.remember(hashes[events[rows, EventCol.ORDER_ID] >= SHORTEST_ID_ALONE])

        by_connection = _with_segment(connection_of(batch.messages[rows, MessageCol.STREAM]), segments)
        keys = distinct(by_connection)
        self._shown[keys // SEGMENT_LIMIT] |= SignsSeen.SEGMENT
        for key in keys.tolist():
            connection, segment = divmod(key, SEGMENT_LIMIT)
            self._evidence[connection].add(SEGMENT_SIGNS[segment])
            self._all_segments.add(segment)
        for key in distinct(by_connection[events[rows, EventCol.COPIED_TYPE] == NONE]).tolist():
            connection, segment = divmod(key, SEGMENT_LIMIT)
            self._own_segments[connection].add(segment)

        securities = events[rows, EventCol.SECURITY_ID]
        is_listed = (securities > 0) & (securities <= LOW_32) & ~IS_REFUSAL[events[rows, EventCol.KIND]]
        # A leg bears its spread's OrderID, and may trade elsewhere.
        is_listed &= events[rows, EventCol.FILL_KIND] != FillKind.LEG
        self._listings.update(distinct(_with_segment(securities, segments)[is_listed]).tolist())

    def _read_other_signs(self, whole: Batch, events: Ints, rows: Ints) -> None:
        batch = whole.view(rows)
        connections = connection_of(batch.messages[:, MessageCol.STREAM])
        protocols = batch.messages[:, MessageCol.PROTOCOL]
        kinds = events[rows, EventCol.KIND]
        is_report = (kinds >= EventKind.ACCEPTED) & (kinds <= EventKind.PENDING_REPLACE)
        is_mass_done = (kinds == EventKind.MASS_REPORT) & (events[rows, EventCol.MASS_ACTION_RESPONSE] != 0)
        is_accepted = (is_report & ~IS_REFUSAL[kinds]) | is_mass_done
        is_order = is_accepted | (kinds == EventKind.NEW) | (kinds == EventKind.REPLACE)

        over_ilink2 = connections[is_order & (protocols == ProtocolId.ILINK2)]
        self._add(over_ilink2, ILINK2_ORDERS)
        self._shown[over_ilink2] |= SignsSeen.ILINK2_ORDERS

        mass_reports = np.flatnonzero(is_mass_done & is_ilink3(protocols))
        if len(mass_reports):
            self._read_market_segments(batch.view(mass_reports), connections[mass_reports])

        lacks_segment = (self._shown[connections] & SignsSeen.SEGMENT) == 0
        orders = np.flatnonzero(is_order & is_ilink3(protocols) & lacks_segment)
        if len(orders):
            self._read_fields(batch.view(orders), connections[orders], is_accepted[orders])

    def _read_market_segments(self, mass_reports: Batch, connections: Ints) -> None:
        named = self._market_segment.columns(mass_reports, 2)[0][:, 1]
        for segment in SEGMENTS.keys() & set(named.tolist()):
            sign = VenueSign(SEGMENT, SEGMENTS[segment], f"MarketSegmentID {segment}")
            self._add(connections[named == segment], sign)

    def _read_fields(self, orders: Batch, connections: Ints, is_accepted: Mask) -> None:
        columns = self._signs.columns(orders, len(SIGNS) + 1)[0].T
        for values, (venue, words, test) in zip(columns[1:], SIGNS.values(), strict=True):
            shows = test(values)
            if not shows.any():
                continue
            self._add(connections[shows & is_accepted], VenueSign(ACCEPTED, venue, f"CME accepted {words}"))
            if venue != "futures":
                sign = VenueSign(REQUESTED, venue, f"requests with {words}")
                self._add(connections[shows & ~is_accepted], sign)
        for role, (venue, words) in ROLE_SIGNS.items():
            for template in ILINK3.type_codes(role):
                shows = orders.messages[:, MessageCol.TEMPLATE] == template
                self._add(connections[shows], VenueSign(ACCEPTED, venue, words))

    def _add(self, connections: Ints, sign: VenueSign) -> None:
        for connection in distinct(connections).tolist():
            self._evidence[connection].add(sign)
            if sign.strength == SEGMENT:
                self._shown[connection] |= SignsSeen.SEGMENT

    def segments(self, connection: int) -> set[int]:
        """Return the market segments that a connection's own reports have shown so far."""
        return set(self._own_segments.get(connection, ()))

    def shown(self) -> set[str]:
        """Return the venue of every segment that any report has shown."""
        return {SEGMENTS[segment] for segment in self._all_segments}

    def order_segments(self, order_ids: Ints) -> Ints:
        """Return the segment that each OrderID begins with, or 0 if no report has shown that segment."""
        prefixes = _prefixes(order_ids)
        return np.where(np.isin(prefixes, list(self._all_segments)), prefixes, 0)

    def instrument_segments(self, security_id: int) -> list[int]:
        """Return the segments on which orders for an instrument were taken."""
        segments = sorted(self._all_segments)
        return [segment for segment in segments if _with_segment(security_id, segment) in self._listings]

    def verdict(self, connections: list[int], gateway: bytes) -> tuple[str | None, str]:
        """Return the venue, if the strongest evidence agrees on one, and that evidence in words."""
        found = set(_address(gateway)).union(*(self._evidence.get(index, ()) for index in connections))
        if not found:
            return None, "nothing in the capture shows it"
        strength = max(sign.strength for sign in found)
        best = sorted(sign for sign in found if sign.strength == strength)
        first_words = {sign.venue: sign.words for sign in reversed(best)}
        if len(first_words) == 1:
            return best[0].venue, "; ".join(sign.words for sign in best[:2])
        each = "; ".join(f"{words} ({VENUES[venue]})" for venue, words in sorted(first_words.items()))
        why = "it carries several venues" if strength == SEGMENT else "the evidence conflicts"
        return None, f"{why}: {each}"


def _with_segment(number: IntOrArray, segment: IntOrArray) -> IntOrArray:
    """Join a number and a segment in one key, which `divmod` by SEGMENT_LIMIT takes apart."""
    return number * SEGMENT_LIMIT + segment


def _prefixes(order_ids: Ints) -> Ints:
    """Return the first two digits of each OrderID, or 0 if it is none of CME's."""
    order_ids = np.where((order_ids >= SHORTEST_ID) & (order_ids < LONGEST_ID), order_ids, 0)
    return order_ids // POWERS_OF_TEN.take(POWERS_OF_TEN.searchsorted(order_ids, "right") - 2)


def _report_segments(batch: Batch, events: Ints, rows: Ints) -> Ints:
    """Return the market segment that each report shows, or 0.

    OrderID begins with the segment's two digits, and so does an ExecID that begins with a digit at all.
    """
    order_ids = events[:, EventCol.ORDER_ID].take(rows)
    segments = _prefixes(order_ids)
    spans = events[:, EventCol.EXEC_ID_SPAN].take(rows)
    starts = span_start(spans)
    data = np.frombuffer(batch.data, np.uint8)
    # A byte below "0" wraps round, and so is no digit either.
    tens = data.take(starts, mode="clip") - ord("0")
    units = data.take(starts + 1, mode="clip") - ord("0")
    has_digit = (spans != NONE) & (tens < 10)
    agrees = has_digit & (units < 10) & (tens * 10 + units == segments)
    stands_alone = ~has_digit & (order_ids >= SHORTEST_ID_ALONE)
    stands_alone &= ~IS_REFUSAL.take(events[:, EventCol.KIND].take(rows))
    shows = IS_SEGMENT.take(segments) & (agrees | stands_alone)
    return np.where(shows, segments, 0)


def _address(gateway: bytes) -> Iterator[VenueSign]:
    if len(gateway) != 4:  # Only IPv4 addresses are published, and a log has none.
        return
    for venue, networks in GATEWAYS.items():
        if any(ip_address(gateway) in ip_network(f"{network}.0/24") for network in networks.split()):
            yield VenueSign(ADDRESS, venue, f"the gateway's address, {ip_address(gateway)}")
