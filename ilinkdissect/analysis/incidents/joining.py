"""Apply the table of links to a capture's findings."""

from bisect import bisect_right
from collections import defaultdict
from collections.abc import Hashable, Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ilinkdissect.analysis.findings.finding import NO_MESSAGE, Evidence
from ilinkdissect.analysis.findings.table import Findings
from ilinkdissect.analysis.incidents.bursts import Burst, bursts_of
from ilinkdissect.analysis.incidents.context import NO_SESSION, Circumstances
from ilinkdissect.analysis.incidents.links import LINKS, TRAITS, USUAL_TRAIT, Link, Tie
from ilinkdissect.analysis.incidents.routine import are_flaws, are_routine
from ilinkdissect.model.arrays import Ints

# Each routine finding of these kinds is judged by itself, since it is of one request.
OF_ONE_REQUEST = ("cancel-rejected", "tcp-retransmission", "split-message", "delayed-request")


@dataclass(eq=False)
class Incident:
    """A burst of findings, with all that followed from it."""

    cause: Burst
    bursts: list[Burst]  # the cause first, and then in order of time

    @property
    def start(self) -> int:
        return min(burst.start for burst in self.bursts)

    @property
    def end(self) -> int:
        return max(burst.end for burst in self.bursts)

    @cached_property
    def findings(self) -> Findings:
        """In order of time."""
        if len(self.bursts) == 1:
            return self.cause.findings
        found = self.cause.findings.of_rows(np.concatenate([burst.findings.rows for burst in self.bursts]))
        return found.take(np.argsort(found.column("time"), kind="stable"))

    @cached_property
    def by_code(self) -> dict[str, Findings]:
        """In the order of the bursts."""
        if len(self.bursts) == 1:
            return {self.cause.code: self.findings}
        found = self.findings.by_code()
        return {burst.code: found[burst.code] for burst in self.bursts}

    @property
    def origin(self) -> str | None:
        """A slow request whose time no one part holds may still have lost its race by one part's delay."""
        origin = self.cause.findings.origins()[0]
        if origin is None and self.cause.code == "slow-response" and "cancel-rejected" in self.by_code:
            return next(filter(None, self.by_code["cancel-rejected"].origins()), None)
        return origin


class Day(NamedTuple):
    """All of a capture's findings, each in one of three places."""

    context: Circumstances
    incidents: list[Incident]  # in order of time
    routine: Findings
    flaws: Findings


def explain(evidence: Evidence, findings: Findings) -> Day:
    context = Circumstances(evidence, findings)
    is_flaw = are_flaws(context, findings)
    rest = findings.take(~is_flaw)
    is_routine = are_routine(context, rest)
    trouble, routine = rest.take(~is_routine), rest.take(is_routine)
    if not len(trouble):
        return Day(context, [], routine, findings.take(is_flaw))
    doubtful = _routine_near(context, routine, trouble)
    joiner = Joiner(context, [*bursts_of(context, trouble, is_trouble=True), *doubtful])
    for link in LINKS:
        joiner.apply(link)
    explained = [burst.findings.rows for burst in doubtful if joiner.is_explained(burst)]
    left = routine.take(~np.isin(routine.rows, np.concatenate([routine.rows[:0], *explained])))
    return Day(context, joiner.incidents(), left, findings.take(is_flaw))


def _routine_near(context: Circumstances, routine: Findings, trouble: Findings) -> list[Burst]:
    """Return the routine that some trouble may explain."""
    routine = routine.take(np.isin(context.sessions_of(routine), context.sessions_of(trouble)))
    is_single = routine.has_code(*OF_ONE_REQUEST)
    singles = routine.take(is_single)
    is_near = np.isin(context.owners.first_of(singles.column("message")), context.orders_of(trouble))
    is_near |= np.isin(_packets(context, singles), _packets(context, trouble)).any(axis=0)
    return [
        *bursts_of(context, singles.take(is_near), is_trouble=False, is_each_apart=True),
        *bursts_of(context, routine.take(~is_single), is_trouble=False),
    ]


def _packets(context: Circumstances, findings: Findings) -> Ints:
    """Return the ordinals of the findings' packets, and of their requests', as two rows."""
    own, requests = findings.column("ordinal"), context.requests_of(findings)
    of_requests = own.copy()
    of_requests[requests != NO_MESSAGE] = context.evidence.index["ordinal"][requests[requests != NO_MESSAGE]]
    return np.stack([own, of_requests])


class Joiner:
    """Keeps the bursts in sets, which links merge. Routine joins one set, and explains nothing itself."""

    def __init__(self, context: Circumstances, bursts: list[Burst]) -> None:
        self._context = context
        self._bursts = bursts
        self._parents = {burst: burst for burst in bursts}
        self._explained: set[Burst] = set()
        self._by_code: dict[str, list[Burst]] = defaultdict(list)
        for burst in bursts:
            self._by_code[burst.code].append(burst)
        self._keys: dict[tuple[Burst, Tie], set[Hashable]] = {}

    def is_explained(self, burst: Burst) -> bool:
        return burst in self._explained

    def apply(self, link: Link) -> None:
        causes = [burst for burst in self._with_codes(link.causes) if burst.is_trouble]
        effects = self._with_codes(link.effects)
        if not causes or not effects:
            return
        pairs = _sequels(causes, effects) if link.tie is Tie.SEQUEL else self._tied(causes, effects, link.tie)
        for cause, effect in pairs:
            if cause is effect or effect.start - cause.end > link.within:
                continue
            if not effect.is_trouble and effect in self._explained:
                continue
            if link.only_if is None or link.only_if(self._context, cause.findings[-1], effect.findings[0]):
                self._parents[self._root(effect)] = self._root(cause)
                # Where a link holds both ways, the earlier explains the later.
                if cause.start <= effect.start or effect.code not in link.causes.split():
                    self._explained.add(effect)

    def _with_codes(self, codes: str) -> list[Burst]:
        found = [burst for code in codes.split() for burst in self._by_code.get(code, ())]
        return sorted(found, key=lambda burst: burst.start)

    def _tied(self, causes: list[Burst], effects: list[Burst], tie: Tie) -> Iterator[tuple[Burst, Burst]]:
        """Yield each effect with the first cause of each of its keys."""
        first_causes = {key: cause for cause in reversed(causes) for key in self._keys_of(cause, tie)}
        for effect in effects:
            tied = {first_causes[key] for key in self._keys_of(effect, tie) if key in first_causes}
            for cause in sorted(tied, key=lambda burst: burst.start):
                yield cause, effect

    def _keys_of(self, burst: Burst, tie: Tie) -> set[Hashable]:
        if (burst, tie) not in self._keys:
            context, keys = self._context, set[Hashable]()
            if tie is Tie.REQUEST:
                keys.update(context.requests_of(burst.findings).tolist())
            elif tie is Tie.PACKET:
                keys.update(_packets(context, burst.findings).ravel().tolist())
            elif tie is Tie.ORDER:
                keys.update(context.orders_of(burst.findings).tolist())
            else:
                keys.update(context.outages_of(burst.findings))
            self._keys[burst, tie] = keys - {None, NO_MESSAGE}
        return self._keys[burst, tie]

    def _root(self, burst: Burst) -> Burst:
        while self._parents[burst] is not burst:
            self._parents[burst] = self._parents[self._parents[burst]]
            burst = self._parents[burst]
        return burst

    def incidents(self) -> list[Incident]:
        members: dict[Burst, list[Burst]] = defaultdict(list)
        for burst in sorted(self._bursts, key=lambda burst: burst.start):
            if burst.is_trouble or burst in self._explained:
                members[self._root(burst)].append(burst)
        found = []
        for bursts in members.values():
            cause = min((burst for burst in bursts if burst.is_trouble), key=self._rank_as_cause)
            found.append(Incident(cause, [cause, *(burst for burst in bursts if burst is not cause)]))
        return found

    def _rank_as_cause(self, burst: Burst) -> tuple[bool, int, int]:
        return burst in self._explained, burst.start, -TRAITS.get(burst.code, USUAL_TRAIT).weight


def _sequels(causes: list[Burst], effects: list[Burst]) -> Iterator[tuple[Burst, Burst]]:
    """Yield each effect with the last cause of its session that began before it."""
    by_session: dict[int, list[Burst]] = defaultdict(list)
    for cause in causes:
        by_session[cause.session].append(cause)
    for effect in effects:
        earlier = by_session.get(effect.session, []) if effect.session != NO_SESSION else []
        if place := bisect_right(earlier, effect.start, key=lambda burst: burst.start):
            yield earlier[place - 1], effect
