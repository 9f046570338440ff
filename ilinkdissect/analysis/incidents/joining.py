"""Apply the table of links to a capture's findings."""

from bisect import bisect_right
from collections import defaultdict
from collections.abc import Hashable, Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

from ilinkdissect.analysis.findings.finding import NO_MESSAGE, Evidence, Finding
from ilinkdissect.analysis.incidents.bursts import Burst, bursts_of
from ilinkdissect.analysis.incidents.context import Circumstances
from ilinkdissect.analysis.incidents.links import LINKS, TRAITS, USUAL_TRAIT, Link, Tie
from ilinkdissect.analysis.incidents.routine import Nature, nature_of
from ilinkdissect.analysis.sessions import Session


@dataclass(eq=False)
class Incident:
    """A burst of findings, with all that followed from it."""

    cause: Burst
    bursts: list[Burst]  # the cause first, and then in order of time

    @cached_property
    def findings(self) -> list[Finding]:
        found = [finding for burst in self.bursts for finding in burst.findings]
        return sorted(found, key=lambda finding: finding.stamp.time)

    @cached_property
    def by_code(self) -> dict[str, list[Finding]]:
        """In the order of the bursts."""
        found: dict[str, list[Finding]] = {burst.code: [] for burst in self.bursts}
        for finding in self.findings:
            found[finding.code].append(finding)
        return found

    @property
    def origin(self) -> str | None:
        """A slow request whose time no one part holds may still have lost its race by one part's delay."""
        origin = self.cause.findings[0].origin
        if origin is None and self.cause.code == "slow-response":
            return next((race.origin for race in self.by_code.get("cancel-rejected", ())), None)
        return origin


class Day(NamedTuple):
    """All of a capture's findings, each in one of three places."""

    context: Circumstances
    incidents: list[Incident]  # in order of time
    routine: list[Finding]
    flaws: list[Finding]


def explain(evidence: Evidence, findings: list[Finding]) -> Day:
    context = Circumstances(evidence, findings)
    by_nature: dict[Nature, list[Finding]] = {nature: [] for nature in Nature}
    for finding in findings:
        by_nature[nature_of(context, finding)].append(finding)
    trouble = bursts_of(context, by_nature[Nature.TROUBLE])
    sessions = {burst.session for burst in trouble}
    routine = [Burst(context.session_of(each), False, [each]) for each in by_nature[Nature.ROUTINE]]
    joiner = Joiner(context, [*trouble, *(burst for burst in routine if burst.session in sessions)])
    for link in LINKS:
        joiner.apply(link)
    left = [burst.findings[0] for burst in routine if not joiner.is_explained(burst)]
    return Day(context, joiner.incidents(), left, by_nature[Nature.FLAW])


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
        if not causes:
            return
        effects = self._with_codes(link.effects)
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
                keys.update(map(context.request_of, burst.findings))
            elif tie is Tie.PACKET:
                requests = [each for each in map(context.request_of, burst.findings) if each != NO_MESSAGE]
                keys.update(context.evidence.index["ordinal"][requests].tolist())
                keys.update(finding.stamp.ordinal for finding in burst.findings)
            elif tie is Tie.ORDER:
                keys.update(order for finding in burst.findings for order in context.orders_of(finding))
            else:
                keys.update(map(context.outage_of, burst.findings))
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
    by_session: dict[Session | None, list[Burst]] = defaultdict(list)
    for cause in causes:
        by_session[cause.session].append(cause)
    for effect in effects:
        earlier = by_session.get(effect.session, []) if effect.session else []
        if place := bisect_right(earlier, effect.start, key=lambda burst: burst.start):
            yield earlier[place - 1], effect
