"""How fast each session sent, in the buckets in which CME counts.

CME's window does not slide: it opens with a message, and a capture can't tell with which. So the fullest
sliding window is an upper bound on what CME counted, and only CME's reject proves a breach.
"""

from collections import Counter
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ilinkdissect.analysis.buckets import BUCKETS, NO_BUCKET, Bucket
from ilinkdissect.analysis.findings.finding import Evidence
from ilinkdissect.analysis.findings.topics.pace import buckets_by_type
from ilinkdissect.analysis.orders.columns import RequestCol
from ilinkdissect.analysis.sessions import Session
from ilinkdissect.decode.columns import EventKind
from ilinkdissect.model.arrays import Ints, groups
from ilinkdissect.model.intervals import window_counts
from ilinkdissect.native.constants import BILLION, NONE
from ilinkdissect.wire.columns import NO_TIME
from ilinkdissect.wire.stream_numbers import stream_of

WINDOW_SECONDS = 3  # CME's limits are averages over this time.
WINDOW = WINDOW_SECONDS * BILLION
NO_MESSAGES = np.zeros(0, np.int64)


class Peak(NamedTuple):
    """The messages of one session and bucket in one window."""

    bucket: Bucket
    start: int  # the time of its first message
    messages: Ints
    operators: dict[str, int]  # busiest first; a message that names none is left out

    @property
    def size(self) -> int:
        return len(self.messages)


def sent_in(evidence: Evidence, session: Session, bucket: Bucket) -> Ints:
    """Return the client's messages of one bucket, in order of time. The analysis must have had the checks."""
    place = [each.name for each in BUCKETS].index(bucket.name)
    return evidence.once(_sent).get(session.index * len(BUCKETS) + place, NO_MESSAGES)


def peak_of(evidence: Evidence, session: Session, bucket: Bucket, time: int | None = None) -> Peak | None:
    """Return the fullest window, or the fullest of those that hold `time`. Of equals, it is the first."""
    messages = sent_in(evidence, session, bucket)
    times = evidence.index["time"][messages]
    first = int(times.searchsorted(max(NO_TIME, NO_TIME if time is None else time - WINDOW), "right"))
    end = len(times) if time is None else int(times.searchsorted(time, "right"))
    if first >= end:
        return None
    counts = window_counts(times, WINDOW, slice(first, end))
    start = first + int(counts.argmax())
    within = messages[start : start + int(counts.max())]
    operators = evidence.orders.operators
    requests = within[evidence.index["kind"][within] != EventKind.SESSION]  # A heartbeat is no operator's.
    senders = Counter(operators.of_messages(requests).tolist())
    names = {operators.names[sender]: count for sender, count in senders.most_common() if sender != NONE}
    return Peak(bucket, int(times[start]), within, names)


def peak_around(
    evidence: Evidence, session: Session, time: int, buckets: Sequence[Bucket] = BUCKETS
) -> Peak | None:
    """Return the fullest window that holds a time, in whichever bucket was then nearest to its limit."""
    peaks = filter(None, (peak_of(evidence, session, bucket, time) for bucket in buckets))
    return max(peaks, key=_closeness, default=None)


def bucket_refused(evidence: Evidence, reject: int, buckets: Sequence[Bucket] = BUCKETS) -> Bucket | None:
    """Return the bucket of the request that a reject answers, if the order engine knows that request."""
    requests = evidence.orders.tables.requests.array()
    for request in requests[1:, RequestCol.MESSAGE][requests[1:, RequestCol.RESPONSE] == reject].tolist():
        for bucket in buckets:
            if request in sent_in(evidence, evidence.session(reject), bucket):
                return bucket
    return None


def _closeness(peak: Peak) -> tuple[bool, float]:
    """The admin limit is so low that a mere logon would otherwise pass for the cause of a throttle."""
    share = peak.size / (peak.bucket.limit * WINDOW_SECONDS)
    return peak.bucket.name != "admin" or share >= 1 / 2, share


def _sent(evidence: Evidence) -> dict[int, Ints]:
    """Return the clients' messages by session and bucket, as one key."""
    index = evidence.index
    buckets = np.concatenate([np.zeros(0, np.int8), *evidence.scanned(buckets_by_type)])
    by_stream = np.full(2 * len(evidence.connections), -1, np.int32)
    for member in evidence.members.values():
        by_stream[stream_of(member.connection, member.client_side)] = member.session.index
    sessions = by_stream[index["stream"]]
    is_counted = (sessions >= 0) & (buckets != NO_BUCKET)
    recordings = evidence.analysis.sessions.recordings
    if recordings.copies:
        is_counted &= ~recordings.is_repeat(index.count)
    messages = np.flatnonzero(is_counted)
    sent = {}
    for key, places in groups(sessions[messages] * len(BUCKETS) + buckets[messages]).items():
        own = messages[places]
        sent[key] = own[np.argsort(index["time"][own], kind="stable")]
    return sent
