"""Gather the evidence of venues, which no field names: for each connection, and for each instrument.

A broken rule is never evidence: an empty Location is allowed only on EBS, but is a common mistake elsewhere.
"""

from collections import defaultdict
from collections.abc import Callable, Iterator
from ipaddress import ip_address, ip_network
from typing import NamedTuple

import numpy as np

from ilinkdissect.decode.columns import SPAN_BITS, EventCol, EventKind, FillKind
from ilinkdissect.decode.decoder import Decoder
from ilinkdissect.model.arrays import Ints, Mask, distinct
from ilinkdissect.model.venues import VENUES
from ilinkdissect.native.constants import LOW_32, NONE, SPREAD_1, SPREAD_2
from ilinkdissect.store.batch import Batch
from ilinkdissect.wire.columns import MessageCol, ProtocolId

SEGMENTS = {
    **dict.fromkeys((50, 52, 54, 56, 58, 60, 64, 68, 70, 72, 74, 76, 78, 80, 82, 84, 88, 90), "futures"),
    **dict.fromkeys((40, 42, 44, 46, 95, 96, 97, 98), "brokertec"),
    **dict.fromkeys((36, 38), "ebs"),
}
SEGMENT_LIMIT = 100  # A MarketSegmentID has two digits.
GATEWAYS = {
    "futures": "205.209.201 205.209.202",
    "brokertec": "164.74.2 164.74.4 164.74.42 164.74.44",
    "ebs": "164.74.1 164.74.5 164.74.43 164.74.47",
}
# Stronger evidence overrules weaker. A request may be a mistake; a report shows what the venue accepted.
REQUESTED, ADDRESS, ACCEPTED, SEGMENT = range(4)
# An OrderID has about 13 digits. One that ExecID bears out may be much shorter.
SHORTEST_ID, SHORTEST_ID_ALONE, LONGEST_ID = 10**6, 10**10, 10**17
LIKE_IDS = 10**9  # Long OrderIDs that differ only below this have one segment.
POWERS_OF_TEN = 10 ** np.arange(19)
IS_SEGMENT = np.isin(np.arange(100), list(SEGMENTS))
# These may only echo the OrderID and SecurityID that the client sent.
IS_REFUSAL = np.isin(
    np.arange(EventKind.SESSION + 1),
    (EventKind.REJECTED, EventKind.CANCEL_REJECTED, EventKind.REPLACE_REJECTED),
)

Test = Callable[[Ints], Mask]
SIGNS: dict[str, tuple[str, str, Test]] = {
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
TEMPLATE_SIGNS = {564: ("ebs", "pending-cancel reports"), 565: ("ebs", "pending-replace reports")}


class Evidence(NamedTuple):
    """One sign of a venue."""

    strength: int
    venue: str
    words: str


class Venues:
    """What all the messages so far show of segments and venues. Their order makes no difference."""

    def __init__(self, decoder: Decoder) -> None:
        self._evidence: dict[int, set[Evidence]] = defaultdict(set)  # by connection
        self._own_segments: dict[int, set[int]] = defaultdict(set)  # by connection, without Drop Copies
        self._all_segments: set[int] = set()
        self._listings: set[int] = set()  # SecurityID * 100 + segment
        self._has_segment = np.zeros(0, np.bool_)  # by connection; weaker evidence is then of no use
        self._seen = np.zeros(1 << 15, np.int64)  # a cache of hashes of the reports that showed a segment
        self._signs = decoder.pick(decoder.slots({name: slot for slot, name in enumerate(SIGNS, 1)}))
        self._market_segment = decoder.pick(decoder.slots({"MarketSegmentID": 1}))

    def feed(self, batch: Batch, events: Ints) -> None:
        connections, kinds = batch.messages[:, MessageCol.STREAM] >> 1, events[:, EventCol.KIND]
        if (added := connections.max() + 1 - len(self._has_segment)) > 0:
            self._has_segment = np.append(self._has_segment, np.zeros(added, np.bool_))
        self._read_order_ids(batch, events, connections)
        may_tell = ~self._has_segment.take(connections) | (kinds == EventKind.MASS_REPORT)
        may_tell |= batch.messages[:, MessageCol.PROTOCOL] == ProtocolId.ILINK2
        if len(
            rows := np.flatnonzero(may_tell & (kinds >= EventKind.NEW) & (kinds <= EventKind.MASS_REPORT))
        ):
            self._read_the_rest(batch, events, rows)

    def _read_the_rest(self, batch: Batch, events: Ints, rows: Ints) -> None:
        batch, kinds = batch.view(rows), events[:, EventCol.KIND].take(rows)
        connections, protocols = (
            batch.messages[:, MessageCol.STREAM] >> 1,
            batch.messages[:, MessageCol.PROTOCOL],
        )
        is_report = (kinds >= EventKind.ACCEPTED) & (kinds <= EventKind.PENDING_REPLACE)
        is_own = events[:, EventCol.COPIED_TYPE].take(rows) == NONE
        is_mass_report = (kinds == EventKind.MASS_REPORT) & (events[:, EventCol.VARIANT].take(rows) != 0)
        is_accepted = (is_report & ~IS_REFUSAL.take(kinds)) | is_mass_report
        is_order = is_accepted | (kinds == EventKind.NEW) | (kinds == EventKind.REPLACE)
        is_ilink2 = is_order & (protocols == ProtocolId.ILINK2) & is_own
        self._add(connections[is_ilink2], Evidence(SEGMENT, "futures", "orders over iLink 2"))
        if len(rows := np.flatnonzero(is_mass_report & (protocols == ProtocolId.ILINK3))):
            named = self._market_segment.columns(batch.view(rows), 2)[0][:, 1]
            for segment in SEGMENTS.keys() & set(named.tolist()):
                evidence = Evidence(SEGMENT, SEGMENTS[segment], f"MarketSegmentID {segment}")
                self._add(connections[rows[named == segment]], evidence)
        if len(
            rows := np.flatnonzero(
                is_order & (protocols == ProtocolId.ILINK3) & ~self._has_segment[connections]
            )
        ):
            self._read_signs(batch.view(rows), connections[rows], is_accepted[rows])

    def _read_order_ids(self, batch: Batch, events: Ints, connections: Ints) -> None:
        order_ids, kinds = events[:, EventCol.ORDER_ID], events[:, EventCol.KIND]
        # Most reports are like an earlier one in all that matters here, and can show nothing new.
        likeness = order_ids // LIKE_IDS
        for column in (
            events[:, EventCol.SECURITY_ID],
            events[:, EventCol.COPIED_TYPE],
            events[:, EventCol.FILL_KIND],
            kinds,
            connections,
        ):
            likeness *= SPREAD_1
            likeness += column
        places = likeness * SPREAD_2 >> 32 & len(self._seen) - 1
        is_new = (self._seen.take(places) != likeness) & (order_ids >= SHORTEST_ID)
        rows: Ints = np.flatnonzero(
            is_new & (kinds >= EventKind.ACCEPTED) & (kinds <= EventKind.PENDING_REPLACE)
        )
        if not len(rows):
            return
        rows, segments = _report_segments(batch, events, rows)
        long_ids = rows[order_ids.take(rows) >= 10 * LIKE_IDS]
        self._seen[places[long_ids]] = likeness[long_ids]

        is_copy = events[:, EventCol.COPIED_TYPE].take(rows) != NONE
        for key in distinct((connections.take(rows) * 2 + is_copy) * 100 + segments).tolist():
            source, segment = divmod(key, 100)
            connection, is_copied = divmod(source, 2)
            self._evidence[connection].add(
                Evidence(SEGMENT, SEGMENTS[segment], f"ExecID and OrderID begin with segment {segment}")
            )
            self._has_segment[connection] = True
            self._all_segments.add(segment)
            if not is_copied:
                self._own_segments[connection].add(segment)
        # A leg bears its spread's OrderID, and may trade elsewhere.
        securities = events[:, EventCol.SECURITY_ID].take(rows)
        is_listed = (
            (securities > 0)
            & (securities <= LOW_32)
            & (events[:, EventCol.FILL_KIND].take(rows) != FillKind.LEG)
        )
        is_listed &= ~IS_REFUSAL.take(events[:, EventCol.KIND].take(rows))
        self._listings.update(distinct((securities * 100 + segments)[is_listed]).tolist())

    def _read_signs(self, orders: Batch, connections: Ints, is_accepted: Mask) -> None:
        columns = self._signs.columns(orders, len(SIGNS) + 1)[0].T
        for values, (venue, words, test) in zip(columns[1:], SIGNS.values(), strict=True):
            shows = test(values)
            self._add(connections[shows & is_accepted], Evidence(ACCEPTED, venue, f"CME accepted {words}"))
            if venue != "futures":
                evidence = Evidence(REQUESTED, venue, f"requests with {words}")
                self._add(connections[shows & ~is_accepted], evidence)
        for template, (venue, words) in TEMPLATE_SIGNS.items():
            shows = orders.messages[:, MessageCol.TEMPLATE] == template
            self._add(connections[shows], Evidence(ACCEPTED, venue, words))

    def _add(self, connections: Ints, evidence: Evidence) -> None:
        for connection in distinct(connections).tolist():
            self._evidence[connection].add(evidence)
            self._has_segment[connection] |= evidence.strength == SEGMENT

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
        return sorted(
            segment for segment in self._all_segments if security_id * 100 + segment in self._listings
        )

    def verdict(self, connections: list[int], gateway: bytes) -> tuple[str | None, str]:
        """Return the venue, if the strongest evidence agrees on one, and that evidence in words."""
        found = set(_address(gateway)).union(*(self._evidence.get(index, ()) for index in connections))
        if not found:
            return None, "nothing in the capture shows it"
        strength = max(evidence.strength for evidence in found)
        best = sorted(evidence for evidence in found if evidence.strength == strength)
        first_words = {evidence.venue: evidence.words for evidence in reversed(best)}
        if len(first_words) == 1:
            return best[0].venue, "; ".join(evidence.words for evidence in best[:2])
        each = "; ".join(f"{words} ({VENUES[venue]})" for venue, words in sorted(first_words.items()))
        return (
            None,
            f"{'it carries several venues' if strength == SEGMENT else 'the evidence conflicts'}: {each}",
        )


def _prefixes(order_ids: Ints) -> Ints:
    """Return the first two digits of each OrderID, or 0 if it is none of CME's."""
    order_ids = np.where((order_ids >= SHORTEST_ID) & (order_ids < LONGEST_ID), order_ids, 0)
    return order_ids // POWERS_OF_TEN.take(POWERS_OF_TEN.searchsorted(order_ids, "right") - 2)


def _report_segments(batch: Batch, events: Ints, rows: Ints) -> tuple[Ints, Ints]:
    """Return the reports that show their market segment, and those segments.

    OrderID begins with the segment's two digits, and so does an ExecID that begins with a digit at all.
    """
    order_ids = events[:, EventCol.ORDER_ID].take(rows)
    segments = _prefixes(order_ids)
    spans = events[:, EventCol.EXEC_ID_SPAN].take(rows)
    starts, data = spans >> (SPAN_BITS + 2), np.frombuffer(batch.data, np.uint8)
    # A byte below "0" wraps round, and so is no digit either.
    tens, units = (data.take(starts + place, mode="clip") - ord("0") for place in (0, 1))
    has_digit = (spans != NONE) & (tens < 10)
    agrees = has_digit & (units < 10) & (tens * 10 + units == segments)
    stands_alone = ~has_digit & (order_ids >= SHORTEST_ID_ALONE)
    stands_alone &= ~IS_REFUSAL.take(events[:, EventCol.KIND].take(rows))
    shows = IS_SEGMENT.take(segments) & (agrees | stands_alone)
    return rows[shows], segments[shows]


def _address(gateway: bytes) -> Iterator[Evidence]:
    for venue, networks in GATEWAYS.items() if len(gateway) == 4 else ():
        if any(ip_address(gateway) in ip_network(f"{network}.0/24") for network in networks.split()):
            yield Evidence(ADDRESS, venue, f"the gateway's address, {ip_address(gateway)}")
