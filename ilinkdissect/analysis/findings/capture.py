"""Word what the wire stages noticed."""

from collections.abc import Iterable, Iterator

from ilinkdissect.analysis.findings.finding import DEFAULT, Evidence, Finding
from ilinkdissect.analysis.sessions.model import TERMINATIONS
from ilinkdissect.model.findings import FINDING_KINDS
from ilinkdissect.model.packets import Stamp
from ilinkdissect.model.values import duration_text, plural
from ilinkdissect.wire.notices import Notice

TEXTS = {
    "capture-truncated": "The file can't be read beyond this packet: {detail}",
    "capture-drops": "{packets} dropped by {detail}",
    "snaplen": "The snap length cut off {bytes} that {who} sent",
    "tcp-gap": "The capture lacks {bytes} that {who} sent before this packet",
    "tcp-jump": "The TCP numbers from {who} jump at this packet, with no handshake to explain it",
    "incomplete-message": "The capture has only {bytes} of a message from {who}",
    "unframed-bytes": "{bytes} from {who} fit no message",
    "late-bytes": "{bytes} from {who} came too late to be used",
    "lost-fragments": "{size:,} fragmented TCP segments never became whole",
    "unreadable-packets": "{packets} could not be read: {detail}",
    "unread-lines": "No FIX message on {lines}{detail}",
    "skipped-file": "The file was left out: {detail}",
    "waiting-limit": "Bytes from {who} that waited behind a hole reached the limit",
    "connection-limit": "The connection was evicted to make room for others",
    "retransmission-conflict": "{who} sent {bytes} again, and they differ from the first copy",
    "bad-fcs": "{packets} failed the frame check sequence{detail}",
    "bad-packet-time": "{detail}",
    "clock-skew": "Data from {who} was captured {average} after its acknowledgement",
    "tcp-reset": "The connection was reset from the side of {who}",
    "zero-window": "{who} advertised a zero window",
    "bad-checksum": "CheckSum says {detail}",
    "bad-length": "BodyLength says {detail}",
}
BLAMES_SENDER = {"bad-checksum", "bad-length", "zero-window"}


def notice_text(notice: Notice, who: str = "a peer") -> str:
    size = notice.size
    text = TEXTS[notice.code].format(
        detail=notice.detail, who=who, size=size, bytes=plural(size, "byte"), packets=plural(size, "packet"),
        lines=plural(size, "line"), average=duration_text(size // notice.repeats),
    )  # fmt: skip
    is_counted = notice.repeats == 1 or notice.code in ("lost-fragments", "unreadable-packets")
    return text[0].upper() + text[1:] + ("" if is_counted else f" (in all, over {notice.repeats:,} times)")


def damage_summary(notices: Iterable[Notice]) -> str | None:
    counts: dict[str, int] = {}
    for notice in notices:
        if FINDING_KINDS[notice.code].is_damage:
            count = notice.size if notice.code == "unread-lines" else notice.repeats
            counts[notice.code] = counts.get(notice.code, 0) + count
    return ", ".join(code if count == 1 else f"{code} x{count:,}" for code, count in counts.items()) or None


def _first_terminations(evidence: Evidence) -> dict[int, Stamp]:
    """Return, by stream, the packet in which its sender first ended the session."""
    places = (
        entry.place
        for session in evidence.analysis.ordered_sessions()
        for entry in session.log
        if entry.template in TERMINATIONS
    )
    first: dict[int, Stamp] = {}
    for place in places:
        first[place.stream] = min(place.stamp, first.get(place.stream, place.stamp))
    return first


def from_notices(evidence: Evidence) -> Iterator[Finding]:
    ended = _first_terminations(evidence)
    for notice in evidence.analysis.reading.notices.all:
        stream = notice.stream
        text = notice_text(notice, evidence.who(stream)) if stream >= 0 else notice_text(notice)
        origin = evidence.party(stream) if notice.code in BLAMES_SENDER and stream >= 0 else DEFAULT
        if notice.code == "tcp-reset" and stream in ended and ended[stream] < notice.stamp:
            text, origin = f"{text}, which had ended the session", evidence.party(stream)
        yield Finding(notice.code, notice.stamp, -1, max(stream >> 1, -1), text, "", origin, notice.repeats)
