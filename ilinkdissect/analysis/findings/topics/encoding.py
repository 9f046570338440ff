"""A message that can be decoded, though its sender wrote it wrongly."""

from __future__ import annotations

from collections.abc import Iterator
from typing import TYPE_CHECKING

import numpy as np

from ilinkdissect.analysis.findings.topic import Topic
from ilinkdissect.decode.columns import EventCol, EventKind
from ilinkdissect.model.time_units import COARSE_UNITS, PLAUSIBLE_SPAN
from ilinkdissect.wire.columns import MessageCol
from ilinkdissect.wire.protocols import is_ilink3

if TYPE_CHECKING:
    from ilinkdissect.analysis.findings.finding import Evidence, Finding
    from ilinkdissect.analysis.findings.picked import EventBatch

TOPIC = Topic()

SHORT_BLOCK = TOPIC.declare(
    "short-block",
    severity="warning",
    origin=None,
    title="A message is shorter than its version requires",
    advice=(
        "The fields that it cuts off are left out, and the rest are decoded. Check the sender's schema "
        "version."
    ),
)
TOPIC.declare_notice(
    "bad-checksum",
    severity="warning",
    origin=None,
    title="A FIX message's CheckSum is wrong",
    advice=(
        "It was decoded all the same. Edited logs do this; on the wire, the peer will have ignored the "
        "message."
    ),
    text="CheckSum says {detail}",
    blames_sender=True,
)
TOPIC.declare_notice(
    "bad-length",
    severity="warning",
    origin=None,
    title="A FIX message's BodyLength is wrong",
    advice=(
        "It was read field by field to its trailer. Edited logs do this; on the wire, the peer will have "
        "ignored the message."
    ),
    text="BodyLength says {detail}",
    blames_sender=True,
)
TIMESTAMP_UNIT = TOPIC.declare(
    "timestamp-unit",
    severity="info",
    origin=None,
    title="A timestamp is not in nanoseconds",
    advice="Records keep what the wire says, so it reads as 1970. The tree shows the likely time.",
)

TIMESTAMPS = {"TransactTime": EventCol.TRANSACT_TIME, "SendingTimeEpoch": EventCol.SENDING_TIME}
LATEST_COARSE_TIME = PLAUSIBLE_SPAN * max(lowest for lowest, _, _ in COARSE_UNITS)


@TOPIC.scan_events
def short_messages(decoded: EventBatch) -> list[int]:
    return [decoded.first + row for row in decoded.short_rows]


@TOPIC.detector
def short_blocks(evidence: Evidence) -> Iterator[Finding]:
    for message in evidence.scanned(short_messages):
        stream = evidence.stream(message)
        sender = evidence.who(stream)
        text = f"A message from {sender} is too short for its version, and lacks its last fields"
        yield evidence.at(SHORT_BLOCK, message, text, origin=evidence.party(stream))


@TOPIC.scan_events
def coarse_times(decoded: EventBatch) -> Iterator[tuple[str, str, list[int]]]:
    """Yield a field, a unit, and the messages that have the field in that unit."""
    for name, column in TIMESTAMPS.items():
        times = decoded.events[:, column]
        rows = np.flatnonzero((times > 0) & (times < LATEST_COARSE_TIME))
        if not len(rows):
            continue
        rows = rows[is_ilink3(decoded.batch.messages[rows, MessageCol.PROTOCOL])]
        if column == EventCol.TRANSACT_TIME:  # For an answer to a quote, that column holds another field.
            rows = rows[decoded.events[rows, EventCol.KIND] != EventKind.OTHER_REPORT]
        for lowest, unit, _ in COARSE_UNITS:
            is_in_unit = (times[rows] >= lowest) & (times[rows] < PLAUSIBLE_SPAN * lowest)
            yield name, unit, decoded.numbers(rows[is_in_unit])


@TOPIC.detector
def timestamp_units(evidence: Evidence) -> Iterator[Finding]:
    for name, unit, messages in evidence.scanned(coarse_times):
        gist = f"{name} is in {unit}"
        text = f"{gist}, where the schema says nanoseconds"
        for message in messages:
            yield evidence.at(TIMESTAMP_UNIT, message, text, gist, evidence.party(evidence.stream(message)))
