"""Say whose a delay was, and whether it cost a race."""

from collections.abc import Iterator
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ilinkdissect.analysis.orders.columns import FillCol, RequestCol
from ilinkdissect.analysis.orders.latency import REQUEST_NAMES
from ilinkdissect.analysis.orders.orders import Orders
from ilinkdissect.analysis.timing.delays import Delay, Delays
from ilinkdissect.analysis.timing.races import Race, lost_races
from ilinkdissect.analysis.timing.resends import Resends
from ilinkdissect.model.values import duration_text


class Excess(NamedTuple):
    """The time that one part took beyond its usual."""

    nanoseconds: int
    origin: str | None
    where: str


class Verdict(NamedTuple):
    """What is said of a slow request or of a lost race. It has an origin only if the capture proves one."""

    origin: str | None
    text: str
    excess: int = 0  # of the part that is to blame
    split: str = ""  # a sentence on where all of its time went


def _excesses(delay: Delay, is_before_taken: bool) -> list[Excess]:
    """Return the parts that took too long, the worst first: all, or those before CME took the request."""
    # A log is written by the program, so its way to CME includes the firm's own host.
    network = None if delay.is_logged else "network"
    parts = [Excess(delay.before_wire, "client", "before the wire")]
    if is_before_taken:
        parts.append(Excess(delay.there, network, "on the way to CME"))
    else:
        parts.append(Excess(delay.network, network, "on the way to CME and back"))
    if delay.was_split:
        parts.append(Excess(delay.held, "client", "held by CME as a split message"))
    if is_before_taken:
        parts.append(Excess(0 if delay.was_split else delay.held, "exchange", "held inside CME"))
    else:
        parts.append(Excess(delay.inside + (0 if delay.was_split else delay.held), "exchange", "inside CME"))
    return sorted((part for part in parts if part.nanoseconds), key=lambda part: -part.nanoseconds)


def _listed(parts: list[Excess]) -> str:
    return " and ".join(f"{duration_text(part.nanoseconds)} more than usual {part.where}" for part in parts)


def _split_text(delay: Delay) -> str:
    text = f"Its answer took {duration_text(delay.round_trip)}"
    if delay.in_network < 0:
        return text
    inside = duration_text(delay.round_trip - delay.in_network)
    return f"{text}: {duration_text(delay.in_network)} on the way there and back, and {inside} inside CME"


def slow_verdict(delay: Delay, was_resent: bool) -> Verdict:
    """The origin is that of the part which holds most of the excess."""
    parts = _excesses(delay, is_before_taken=False)
    if not delay.has_usual or not parts:
        return Verdict(None, "CME's timestamps don't show where the time went")
    text = f"It spent {_listed(parts)}" + (
        ", and TCP had to send it or its answer again" if was_resent else ""
    )
    holds_most = 2 * parts[0].nanoseconds > sum(part.nanoseconds for part in parts)
    return Verdict(parts[0].origin if holds_most else None, text, parts[0].nanoseconds)


def race_verdict(race: Race, delay: Delay, name: str, was_resent: bool) -> Verdict:
    """`name` is that of the request. The origin is that of a part without whose excess it would have won."""
    early = _excesses(delay, is_before_taken=True)
    doubt = race.resolution + 2 * delay.resolution
    if early and early[0].nanoseconds > race.lost_by + doubt:
        cause = " (TCP had to send it again)" if was_resent and early[0].origin == "network" else ""
        text = f"The {name} spent {_listed(early[:1])}{cause}, and without that it would have won"
        return Verdict(early[0].origin, text, early[0].nanoseconds)
    if early:
        if sum(part.nanoseconds for part in early) + doubt <= race.lost_by:
            outcome = "it would have lost without that too"
        elif len(early) > 1:
            outcome = "no one of these alone cost the race"
        else:
            outcome = "the timestamps are too coarse to show that this cost the race"
        return Verdict(None, f"The {name} spent {_listed(early)}, but {outcome}")
    if not delay.has_usual:
        return Verdict(None, "The capture has too little to compare its time with, so it shows no cause")
    if late := _excesses(delay, is_before_taken=False):
        text = f"The {name} reached CME in its usual time. It spent {_listed(late)}, but had lost by then"
        return Verdict(None, text)
    return Verdict(None, f"The {name} reached CME in its usual time, so it lost fairly")


class Timing:
    """The races and delays of one analysis. Each is worked out when it is first asked for."""

    def __init__(self, orders: Orders) -> None:
        self._orders = orders
        self._requests = orders.tables.requests.array()
        self.delays = Delays(orders)

    @cached_property
    def resends(self) -> Resends:
        return Resends(self._orders.analysis)

    @cached_property
    def races(self) -> dict[int, Race]:
        """By the message that refuses the request."""
        return {race.refusal: race for race in lost_races(self._orders)}

    @cached_property
    def verdicts(self) -> dict[int, Verdict]:
        """On each of the races. They need the session's other requests, which a look-up lacks."""
        return dict(self._judge_races())

    def _judge_races(self) -> Iterator[tuple[int, Verdict]]:
        races = list(self.races.values())
        delays = self.delays.of(np.array([race.request for race in races], np.int64)) if races else []
        for race, delay in zip(races, delays, strict=True):
            was_resent = self._requests.item(race.request, RequestCol.MESSAGE) in self.resends.by_message
            verdict = race_verdict(race, delay, self.name(race.request), was_resent)
            yield race.refusal, verdict._replace(split=_split_text(delay))

    def name(self, request: int) -> str:
        return REQUEST_NAMES[self._requests.item(request, RequestCol.KIND)]

    def was_resent(self, request: int) -> bool:
        """Tell whether TCP sent a request, or its response, again."""
        messages = self._requests[request, [RequestCol.MESSAGE, RequestCol.RESPONSE]].tolist()
        return any(message in self.resends.by_message for message in messages)

    def margin_text(self, race: Race) -> str:
        """Say by how much a race was lost, which needs none of the session's other requests."""
        times = self._orders.analysis.index["time"]
        name = self.name(race.request)
        is_coarse = race.resolution > 0 or race.refused_at % 10**6 == race.lost_by % 10**6 == 0
        margin = duration_text(race.lost_by)
        if is_coarse:
            margin = f"about {margin}" if race.lost_by >= 10**6 else "about a millisecond or less"
        text = f"The order had filled {margin} before CME took the {name}"
        asked = int(times[self._requests[race.request, RequestCol.MESSAGE]])
        known_for = asked - int(times[self._orders.fills[race.fill, FillCol.MESSAGE]])
        if known_for > 0:
            text += f", and the fill's report had come {duration_text(known_for)} before the {name} left"
        return text
