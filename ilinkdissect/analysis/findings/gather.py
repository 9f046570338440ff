"""Gather the findings of a whole analysis."""

from ilinkdissect.analysis.findings.finding import NO_MESSAGE, Evidence, Finding


def findings(evidence: Evidence) -> list[Finding]:
    """Return them in capture order. One about a file as a whole has no ordinal, and goes by its time."""
    # This imports every topic, which most commands never need.
    from ilinkdissect.analysis.findings.detectors import all_detectors

    found = [finding for detector in all_detectors() for finding in detector(evidence)]
    found.sort(key=lambda finding: (finding.stamp.time, finding.stamp.file, finding.stamp.number))
    return _without_second_copies(evidence, found)


def _without_second_copies(evidence: Evidence, found: list[Finding]) -> list[Finding]:
    """A message that was recorded twice has its findings once, at the copy that counts."""
    recordings = evidence.analysis.sessions.recordings
    if not recordings.copies:
        return found
    is_repeat = recordings.is_repeat(evidence.index.count)
    return [finding for finding in found if finding.message == NO_MESSAGE or not is_repeat[finding.message]]
