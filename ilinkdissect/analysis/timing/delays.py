"""Judge each part of a request's time against its session's usual. A constant clock offset cancels out."""

from functools import cached_property
from typing import NamedTuple

import numpy as np

from ilinkdissect.analysis.orders.columns import RequestCol
from ilinkdissect.analysis.orders.latency import answered
from ilinkdissect.analysis.orders.orders import Orders
from ilinkdissect.analysis.timing.parts import RequestTimes
from ilinkdissect.model.arrays import Ints, Mask, groups, narrow
from ilinkdissect.native.constants import BILLION, NONE
from ilinkdissect.wire.stream_numbers import connection_of

FEWEST_SAMPLES = 5  # A session with fewer responses has no telling median.
MOST_SAMPLES = 4001  # So many, spread evenly through a session, stand for all its requests.
JITTER_SPREADS = 8  # Up to so many interquartile ranges above the median, a part is within its usual jitter.
LEAST_DELAY = 10_000  # nanoseconds
NEIGHBOURS = 3  # If so many requests share a wait before the wire, the client's clock may have stepped.
PARTS = ("before_wire", "network", "there", "held", "inside")  # as `RequestTimes` names them


class Delay(NamedTuple):
    """One request's time, and the excess of each part over its usual, which is 0 within the usual jitter."""

    round_trip: int
    in_network: int  # of the round trip, or NONE if CME's timestamps don't split it
    resolution: int  # of its timestamps
    is_logged: bool
    was_split: bool  # CME held it because it came in pieces.
    has_usual: bool  # The session has enough other requests, and this one has CME's timestamps.
    before_wire: int
    network: int
    there: int  # what of the network's excess was on the way to CME
    held: int
    inside: int


class Delays:
    """Knows each session's usual times. Replays are left out: they are late because the line was down."""

    def __init__(self, orders: Orders) -> None:
        self._analysis = orders.analysis
        self._orders = orders

    @cached_property
    def by_session(self) -> dict[int, Ints]:
        """The rows of each session's requests that were answered live, in order."""
        table, index = self._orders.tables.requests.array(), self._analysis.index
        rows = answered(self._orders)
        rows = rows[~index["flagged"][table[:, RequestCol.RESPONSE][rows]]]
        return {session: rows[places] for session, places in groups(self._sessions(rows)).items()}

    def _sessions(self, rows: Ints) -> Ints:
        messages = self._orders.tables.requests.array()[:, RequestCol.MESSAGE][rows]
        connections = connection_of(self._analysis.index["stream"][messages])
        found: Ints = narrow(self._analysis.session_ids()[0])[connections]
        return found

    def of(self, rows: Ints) -> list[Delay]:
        """Judge some answered requests of the order engine's."""
        found: dict[int, Delay] = {}
        for session, places in groups(self._sessions(rows)).items():
            others = self.by_session.get(session, rows[:0])
            found.update(zip(places.tolist(), self._of_session(rows[places], others), strict=True))
        return [found[place] for place in range(len(rows))]

    def _of_session(self, rows: Ints, others: Ints) -> list[Delay]:
        times = RequestTimes(self._analysis, rows)
        sample = RequestTimes(self._analysis, others[:: len(others) // MOST_SAMPLES + 1])
        excess = {
            part: _excess(getattr(times, part), getattr(sample, part), times.resolution) for part in PARTS
        }
        is_replayed = self._analysis.index["flagged"][times.responses]
        has_usual = (excess["network"] != NONE) & ~is_replayed
        excess["before_wire"][self._may_have_stepped(times, excess["before_wire"], others)] = 0
        # A drifting clock moves the way there, but not the way there and back.
        excess["there"] = np.minimum(excess["there"], excess["network"])
        for part in ("network", "there", "inside"):
            excess[part][~has_usual] = 0
        was_split = self._analysis.timestamps.was_split(times.responses)
        columns = [times.round_trip, times.network, times.resolution, times.is_logged, was_split, has_usual]
        columns += [np.maximum(excess[part], 0) for part in PARTS]
        return list(map(Delay._make, zip(*(column.tolist() for column in columns), strict=True)))

    def _may_have_stepped(self, times: RequestTimes, excess: Ints, others: Ints) -> Mask:
        """Tell whether the requests a second earlier, or those a second later, all seem to wait as long."""
        found = np.zeros(len(excess), np.bool_)
        late = np.flatnonzero(excess > 0)
        if not len(late):
            return found
        around = RequestTimes(self._analysis, others)
        steps = np.arange(NEIGHBOURS)
        before = around.asked.searchsorted(times.asked[late] - BILLION)[:, np.newaxis] - 1 - steps
        after = around.asked.searchsorted(times.asked[late] + BILLION)[:, np.newaxis] + steps
        for places in (before, after):
            waits = around.before_wire.take(places, mode="clip")
            is_alike = (places >= 0) & (places < len(others)) & (waits != NONE)
            is_alike &= np.abs(waits - times.before_wire[late, np.newaxis]) < excess[late, np.newaxis] // 2
            found[late] |= is_alike.all(axis=1)
        return found


def _excess(values: Ints, sample: Ints, resolution: Ints) -> Ints:
    """Return each value less the sample's median, or 0 if that is within the jitter, or NONE."""
    usual = np.sort(sample[sample != NONE])
    if len(usual) < FEWEST_SAMPLES:
        return np.full(len(values), NONE)
    lower, median, upper = (int(usual[(len(usual) - 1) * quarters // 4]) for quarters in (1, 2, 3))
    jitter = min(max(JITTER_SPREADS * (upper - lower), LEAST_DELAY), 2**62)
    excess = np.where(values - median > np.maximum(jitter, resolution), values - median, 0)
    return np.where(values == NONE, NONE, excess)
