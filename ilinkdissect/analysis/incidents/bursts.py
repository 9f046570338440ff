"""Gather the repeats of a finding, so that a storm of rejects is joined and told as one thing."""

from dataclasses import dataclass

import numpy as np

from ilinkdissect.analysis.findings.table import PART, Findings
from ilinkdissect.analysis.incidents.context import Circumstances
from ilinkdissect.analysis.incidents.links import TRAITS, USUAL_TRAIT
from ilinkdissect.model.arrays import Ints
from ilinkdissect.model.findings import pattern_of


@dataclass(eq=False, slots=True)
class Burst:
    """Findings of one code, session, origin and cause, with no long pause between them."""

    findings: Findings
    is_trouble: bool
    code: str
    session: int
    pattern: int  # Bursts with one cause have one number.
    start: int
    end: int


def _patterns(findings: Findings) -> Ints:
    numbers: dict[object, int] = {}
    found = np.empty(len(findings), np.int64)
    for start in range(0, len(findings), PART):
        gists = findings.take(slice(start, start + PART)).gists()
        by_gist = {gist: numbers.setdefault(pattern_of(gist), len(numbers)) for gist in dict.fromkeys(gists)}
        found[start : start + PART] = list(map(by_gist.__getitem__, gists))
    return found


def bursts_of(
    context: Circumstances, findings: Findings, is_trouble: bool, is_each_apart: bool = False
) -> list[Burst]:
    """The findings are in order of time, and so are the bursts."""
    codes, times = findings.column("code"), findings.column("time")
    keys = np.stack([codes, context.sessions_of(findings), _patterns(findings), findings.column("origin")])
    order = np.lexsort(keys)
    keys, times = keys[:, order], times[order]
    pauses = np.array([TRAITS.get(code, USUAL_TRAIT).pause for code in findings.codes], np.int64)
    is_first = np.ones(len(order), np.bool_)
    if not is_each_apart:
        is_first[1:] = (keys[:, 1:] != keys[:, :-1]).any(axis=0) | (np.diff(times) > pauses[keys[0, 1:]])
    firsts = np.flatnonzero(is_first)
    ends = np.append(firsts[1:], len(order))[: len(firsts)]
    rows = np.stack([firsts, ends, *keys[:3, firsts], times[firsts], times[ends - 1]], axis=1)
    return [
        Burst(findings.take(order[first:end]), is_trouble, findings.codes[code], *rest)
        for first, end, code, *rest in rows[np.argsort(order[firsts])].tolist()
    ]
