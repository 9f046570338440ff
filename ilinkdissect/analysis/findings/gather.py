"""Gather the findings of a whole analysis."""

import numpy as np

from ilinkdissect.analysis.findings.finding import NO_MESSAGE, Evidence
from ilinkdissect.analysis.findings.table import Findings, FindingStore


def findings(evidence: Evidence) -> Findings:
    """Return them in capture order. One about a file as a whole has no ordinal, and goes by its time."""
    # This imports every topic, which most commands never need.
    from ilinkdissect.analysis.findings.detectors import all_detectors, read_notes

    store = FindingStore(evidence.index)
    of_notes = slice(0)
    for detector in all_detectors():
        start = store.count
        for found in detector(evidence):
            store.add(found)
        if detector is read_notes:
            of_notes = slice(start, store.count)
    store.close()
    columns, rows = store.columns, np.arange(store.count)
    # The notes' findings come kind by kind, but are listed message by message.
    rows[of_notes] = rows[of_notes][np.argsort(columns["message"][of_notes], kind="stable")]
    rows = rows[np.lexsort([columns[name][rows] for name in ("number", "file", "time")])]
    return _without_second_copies(evidence, Findings(store, rows))


def _without_second_copies(evidence: Evidence, found: Findings) -> Findings:
    """A message that was recorded twice has its findings once, at the copy that counts."""
    recordings = evidence.analysis.sessions.recordings
    if not recordings.copies:
        return found
    messages = found.column("message")
    return found.take((messages == NO_MESSAGE) | ~recordings.is_repeat(evidence.index.count)[messages])
