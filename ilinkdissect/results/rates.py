"""The table of message rates."""

from collections import defaultdict
from collections.abc import Sequence

import numpy as np

from ilinkdissect.analysis.buckets import BUCKETS, Bucket
from ilinkdissect.analysis.findings.finding import Evidence, Finding
from ilinkdissect.analysis.findings.table import Findings
from ilinkdissect.analysis.findings.topics.pace import THROTTLED
from ilinkdissect.analysis.orders.orders import Orders
from ilinkdissect.analysis.rates import (
    WINDOW,
    WINDOW_SECONDS,
    Peak,
    bucket_refused,
    peak_around,
    peak_of,
    sent_in,
)
from ilinkdissect.analysis.sessions import Session
from ilinkdissect.decode.columns import EventKind
from ilinkdissect.model.table import ColumnType, Record, Table, table_of, with_summary
from ilinkdissect.model.values import time_text
from ilinkdissect.results.columns import Chosen
from ilinkdissect.wire.columns import NO_TIME, ProtocolId

TYPES: dict[str, ColumnType] = {
    "session": "integer",
    "bucket": "text",
    "messages": "integer",
    "peak_3s": "integer",
    "peak_time": "time",
    "limit_3s": "integer",
    "operators": "list",
}


def _peak_record(bucket: Bucket, peak: Peak | None) -> Record:
    return {
        "bucket": bucket.name,
        "peak_3s": peak.size if peak else 0,
        "peak_time": time_text(peak.start) if peak else None,
        "limit_3s": bucket.limit * WINDOW_SECONDS,
        "operators": peak.operators if peak else {},
    }


def _breaches(evidence: Evidence, findings: Findings, buckets: Sequence[Bucket]) -> list[Record]:
    """Return each spell in which CME refused a session for its rate, with the window that led to it."""
    spells: dict[Session, list[list[Finding]]] = defaultdict(list)
    for finding in findings.take(findings.has_code(THROTTLED.code)):
        if finding.stamp.time != NO_TIME:
            own = spells[evidence.session(finding.message)]
            if not own or finding.stamp.time - own[-1][-1].stamp.time > WINDOW:
                own.append([])
            own[-1].append(finding)
    numbers = evidence.analysis.session_ids()[1]
    records = []
    for session, own in spells.items():
        for spell in own:
            kinds = evidence.index["kind"][[finding.message for finding in spell]]
            refused = bucket_refused(evidence, spell[0].message, buckets)
            peak = peak_around(evidence, session, spell[0].stamp.time, [refused] if refused else buckets)
            record = {
                "session": int(numbers[session.index]),
                "time": time_text(spell[0].stamp.time),
                "refused": int(np.count_nonzero(kinds != EventKind.SESSION)),
                "is_shut_out": bool(np.any(kinds == EventKind.SESSION)),
            }
            records.append(record | (_peak_record(peak.bucket, peak) if peak else {"bucket": None}))
    return records


def rates_table(orders: Orders, findings: Findings, chosen: Chosen, buckets: Sequence[Bucket]) -> Table:
    """A selection chooses the rows that have one of its messages, and each row counts the whole capture."""
    evidence = Evidence(orders)
    is_chosen = chosen.all_messages(orders)
    records, peaks = [], []
    for number, session in enumerate(orders.analysis.sessions.in_order()):
        if session.protocol == ProtocolId.OTHER_FIX:  # CME's limits are nothing to it.
            continue
        for bucket in buckets:
            sent = sent_in(evidence, session, bucket)
            if is_chosen is None or is_chosen[sent].any():
                peak = peak_of(evidence, session, bucket)
                records.append({"session": number, "messages": len(sent), **_peak_record(bucket, peak)})
                peaks.append(peak.messages if peak else sent[:0])
    summary = {
        "breaches": _breaches(evidence, findings, buckets),
        "own_limits": [bucket.name for bucket in buckets if bucket not in BUCKETS],
    }
    return with_summary(table_of(records, TYPES, messages_of=lambda row: chosen.indexes(peaks[row])), summary)
