"""Guess each session's venue, which no field names, and keep the evidence.

A broken rule is never evidence: an empty Location is allowed only on EBS, but is a common mistake elsewhere.
"""

from collections import Counter, defaultdict
from collections.abc import Callable, Iterator
from ipaddress import ip_address, ip_network
from typing import NamedTuple

import numpy as np

from ilinkdissect.dialects import layout as d
from ilinkdissect.dialects.decoder import Decoder
from ilinkdissect.dialects.pivot import span_text
from ilinkdissect.model.arrays import Ints, Mask
from ilinkdissect.native import layout as n
from ilinkdissect.store.batch import Batch
from ilinkdissect.wire import layout as w

SEGMENTS = {
    **dict.fromkeys((50, 52, 54, 56, 58, 60, 64, 68, 70, 72, 74, 76, 78, 80, 82, 84, 88, 90), "futures"),
    **dict.fromkeys((40, 42, 44, 46, 95, 96, 97, 98), "brokertec"),
    **dict.fromkeys((36, 38), "ebs"),
}
GATEWAYS = {
    "futures": "205.209.201 205.209.202",
    "brokertec": "164.74.2 164.74.4 164.74.42 164.74.44",
    "ebs": "164.74.1 164.74.5 164.74.43 164.74.47",
}
# Stronger evidence overrules weaker. A request may be a mistake; a report shows what the venue accepted.
REQUESTED, ADDRESS, ACCEPTED, SEGMENT = range(4)
ENOUGH = 4  # reports that name a segment

Test = Callable[[Ints], Mask]
SIGNS: dict[str, tuple[str, str, Test]] = {
    "TimeInForce": ("ebs", "good-for-session orders", lambda values: values == 99),
    "DiscretionPrice": ("ebs", "a DiscretionPrice", lambda values: (values != n.NONE) & (values != 0)),
    "BenchmarkPrice": ("ebs", "a BenchmarkPrice", lambda values: (values != n.NONE) & (values != 0)),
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
    strength: int
    venue: str
    words: str


class Venues:
    def __init__(self, decoder: Decoder) -> None:
        self.evidence: dict[int, Counter[Evidence]] = defaultdict(Counter)  # by connection
        self._is_settled = np.zeros(0, np.bool_)
        names = {name: slot for slot, name in enumerate([*SIGNS, "MarketSegmentID"], 1)}
        self._picker = decoder.pick(decoder.slots(names))

    def feed(self, batch: Batch, events: Ints, first: int) -> None:
        sessions = batch.messages[:, w.M_STREAM] >> 1
        self._is_settled = np.append(
            self._is_settled, np.zeros(max(0, sessions.max() + 1 - len(self._is_settled)), bool)
        )
        if self._is_settled.all():
            return
        kinds = events[:, d.E_KIND]
        is_accepted = (kinds >= d.ACCEPTED) & (kinds <= d.MASS_REPORT) & (kinds != d.REJECTED)
        is_accepted &= (kinds != d.MASS_REPORT) | (events[:, d.E_VARIANT] != 0)
        is_open = ~self._is_settled[sessions]
        for session, evidence in _prefixes(
            batch, events, sessions, np.flatnonzero(is_open & (kinds >= d.ACCEPTED))
        ):
            self._add(session, evidence, 1)
        is_open = ~self._is_settled[sessions]
        is_ilink2 = (batch.messages[:, w.M_PROTOCOL] == w.ILINK2) & (events[:, d.E_COPIED_TYPE] == n.NONE)
        is_order = is_accepted | (kinds == d.NEW) | (kinds == d.REPLACE)
        self._count(
            sessions[is_open & is_ilink2 & is_order], Evidence(SEGMENT, "futures", "orders over iLink 2")
        )
        rows = np.flatnonzero(is_open & is_order & (batch.messages[:, w.M_PROTOCOL] == w.ILINK3))
        if not len(rows):
            return
        columns = self._picker.columns(batch.view(rows), len(SIGNS) + 2)[0].T
        sessions, is_accepted = sessions[rows], is_accepted[rows]
        for values, (venue, words, test) in zip(columns[1:], SIGNS.values(), strict=False):
            shows = test(values)
            self._count(sessions[shows & is_accepted], Evidence(ACCEPTED, venue, f"CME accepted {words}"))
            if venue != "futures":
                self._count(
                    sessions[shows & ~is_accepted], Evidence(REQUESTED, venue, f"requests with {words}")
                )
        for template, (venue, words) in TEMPLATE_SIGNS.items():
            self._count(
                sessions[batch.messages[rows, w.M_TEMPLATE] == template], Evidence(ACCEPTED, venue, words)
            )
        for segment in SEGMENTS.keys() & set(columns[-1].tolist()):
            evidence = Evidence(SEGMENT, SEGMENTS[segment], f"MarketSegmentID {segment}")
            self._count(sessions[columns[-1] == segment], evidence)

    def _count(self, sessions: Ints, evidence: Evidence) -> None:
        for session, count in Counter(sessions.tolist()).items():
            self._add(session, evidence, count)

    def _add(self, session: int, evidence: Evidence, count: int) -> None:
        self.evidence[session][evidence] += count
        self._is_settled[session] |= (
            evidence.strength == SEGMENT and self.evidence[session][evidence] >= ENOUGH
        )

    def verdict(self, connections: list[int], gateway: bytes) -> tuple[str | None, str]:
        """Return the venue, if the strongest evidence agrees on one, and that evidence in words."""
        found = sum((self.evidence[index] for index in connections), Counter(_address(gateway)))
        strength = max((evidence.strength for evidence in found), default=-1)
        best = [evidence for evidence, _ in found.most_common() if evidence.strength == strength]
        if len({evidence.venue for evidence in best}) == 1:
            return best[0].venue, "; ".join(evidence.words for evidence in best[:2])
        first_words = {evidence.venue: evidence.words for evidence in reversed(best)}
        conflict = "; ".join(f"{words} ({venue})" for venue, words in first_words.items())
        return None, f"the evidence conflicts: {conflict}" if best else "nothing in the capture shows it"


def _prefixes(batch: Batch, events: Ints, sessions: Ints, rows: Ints) -> Iterator[tuple[int, Evidence]]:
    """ExecID and OrderID begin with the market segment. A few reports of each session are enough."""
    rows = rows[(events[rows, d.E_ORDER] > 10**6) & (events[rows, d.E_ORDER_SPAN] & 1 == 0)]
    rows = rows[np.argsort(sessions[rows], kind="stable")]
    ranks = np.arange(len(rows)) - sessions[rows].searchsorted(sessions[rows])
    for row in rows[ranks < ENOUGH].tolist():
        prefix, span = str(events[row, d.E_ORDER])[:2], int(events[row, d.E_EXEC_SPAN])
        exec_id = span_text(batch.data, span) if events[row, d.E_EXEC] != n.NONE else ""
        if int(prefix) in SEGMENTS and exec_id.startswith(prefix):
            words = f"ExecID and OrderID begin with segment {prefix}"
            yield int(sessions[row]), Evidence(SEGMENT, SEGMENTS[int(prefix)], words)


def _address(gateway: bytes) -> Iterator[Evidence]:
    for venue, networks in GATEWAYS.items() if len(gateway) == 4 else ():
        if any(ip_address(gateway) in ip_network(f"{network}.0/24") for network in networks.split()):
            yield Evidence(ADDRESS, venue, f"the gateway's address, {ip_address(gateway)}")
