"""Every detector, in the order in which findings at one packet are listed."""

from collections import defaultdict
from collections.abc import Iterator

from ilinkdissect.analysis.findings.capture import notice_finding
from ilinkdissect.analysis.findings.finding import Alike, Evidence, Finding
from ilinkdissect.analysis.findings.registry import all_topics, topic_of
from ilinkdissect.analysis.findings.topic import Detector, SessionMessageReader
from ilinkdissect.analysis.findings.topics import (
    cancels,
    encoding,
    fills,
    logons,
    pace,
    quotes,
    recordings,
    responses,
    rules,
    sequence_gaps,
    sessions,
)
from ilinkdissect.analysis.sessions import Entry


def read_notices(evidence: Evidence) -> Iterator[Finding]:
    for notice in evidence.analysis.reading.notices.all:
        reader = topic_of(notice.code).notice_readers.get(notice.code, notice_finding)
        yield reader(evidence, notice)


def read_notes(evidence: Evidence) -> Iterator[Finding | Alike]:
    notes = evidence.orders.notes
    for topic in all_topics():
        for note_type, read_all in topic.notes_readers:
            if len(messages := notes.messages_of(note_type)):
                yield from read_all(evidence, messages)
        for note_type, read in topic.note_readers:
            for note in notes.of_type(note_type):
                yield from read(evidence, note)


def read_session_messages(evidence: Evidence) -> Iterator[Finding]:
    readers: dict[int, list[SessionMessageReader]] = defaultdict(list)
    for topic in all_topics():
        for role, reader in topic.session_message_readers:
            readers[role].append(reader)
    for session in evidence.analysis.sessions.in_order():
        latest: dict[int, Entry] = {}  # by connection
        for entry in session.log:
            connection = entry.place.connection
            for reader in readers[entry.role]:
                yield from reader(evidence, entry, latest.get(connection))
            latest[connection] = entry


# From the bytes up to the session. A detector need not be named here: any other comes after these.
PRECEDENCE: tuple[Detector, ...] = (
    read_notices,
    encoding.short_blocks,
    pace.split_messages,
    pace.delayed_requests,
    quotes.rejected_quotes,
    encoding.timestamp_units,
    rules.broken_rules,
    read_notes,
    fills.missing_legs,
    cancels.mass_action_mismatches,
    responses.slow_responses,
    responses.unanswered_requests,
    logons.refused_connections,
    recordings.one_way_captures,
    recordings.recorded_twice,
    sessions.failovers,
    sequence_gaps.sequence_gaps,
    read_session_messages,
    logons.unanswered_logons,
)


def all_detectors() -> list[Detector]:
    declared = [detector for topic in all_topics() for detector in topic.detectors]
    return [*PRECEDENCE, *(detector for detector in declared if detector not in PRECEDENCE)]
