"""Gather the repeats of a finding, so that a storm of rejects is joined and told as one thing."""

from collections.abc import Iterable
from dataclasses import dataclass

from ilinkdissect.analysis.findings.finding import Finding
from ilinkdissect.analysis.findings.folding import pattern_of
from ilinkdissect.analysis.incidents.context import Circumstances
from ilinkdissect.analysis.incidents.links import TRAITS, USUAL_TRAIT
from ilinkdissect.analysis.sessions import Session


@dataclass(eq=False, slots=True)
class Burst:
    """Findings of one code, session, origin and cause, with no long pause between them."""

    session: Session | None
    is_trouble: bool
    findings: list[Finding]

    @property
    def code(self) -> str:
        return self.findings[0].code

    @property
    def start(self) -> int:
        return self.findings[0].stamp.time

    @property
    def end(self) -> int:
        return self.findings[-1].stamp.time


def bursts_of(context: Circumstances, trouble: Iterable[Finding]) -> list[Burst]:
    """The findings, and so the bursts, are in order of time."""
    bursts: list[Burst] = []
    latest: dict[tuple[object, ...], Burst] = {}
    for finding in trouble:
        session = context.session_of(finding)
        key = finding.code, session, finding.origin, pattern_of(finding.gist)
        burst = latest.get(key)
        if burst is None or finding.stamp.time - burst.end > TRAITS.get(finding.code, USUAL_TRAIT).pause:
            burst = latest[key] = Burst(session, True, [])
            bursts.append(burst)
        burst.findings.append(finding)
    return bursts
