"""Word what the wire stages noticed, as the topics declare it."""

from __future__ import annotations

from collections.abc import Iterable
from functools import lru_cache
from typing import TYPE_CHECKING

from ilinkdissect.analysis.findings.registry import FINDING_KINDS, topic_of
from ilinkdissect.model.values import duration_text, plural
from ilinkdissect.wire.notices import Notice
from ilinkdissect.wire.stream_numbers import connection_of

if TYPE_CHECKING:
    from ilinkdissect.analysis.findings.finding import Evidence, Finding


def notice_text(notice: Notice, who: str = "a peer") -> str:
    return _worded(notice.code, notice.size, notice.detail, notice.repeats, who)


@lru_cache(maxsize=4096)
def _worded(code: str, size: int, detail: str, repeats: int, who: str) -> str:
    """Messages come in few sizes, so a day of losses says the same few things again and again."""
    wording = topic_of(code).notice_wordings[code]
    text = wording.text.format(
        detail=detail,
        who=who,
        size=size,
        bytes=plural(size, "byte"),
        packets=plural(size, "packet"),
        lines=plural(size, "line"),
        average=duration_text(size // repeats),
    )
    if repeats != 1 and not wording.is_total:
        text += f" (in all, over {repeats:,} times)"
    return text[0].upper() + text[1:]


def notice_finding(evidence: Evidence, notice: Notice) -> Finding:
    """Return a notice as a finding, in its declared words."""
    kind, stream = FINDING_KINDS[notice.code], notice.stream
    if stream < 0:  # It is of a file, and of no connection.
        return evidence.at_packet(kind, notice.stamp, -1, notice_text(notice), repeats=notice.repeats)
    blames_sender = topic_of(notice.code).notice_wordings[notice.code].blames_sender
    return evidence.at_packet(
        kind,
        notice.stamp,
        connection_of(stream),
        notice_text(notice, evidence.who(stream)),
        origin=evidence.party(stream) if blames_sender else kind.origin,
        repeats=notice.repeats,
    )


def damage_summary(notices: Iterable[Notice]) -> str | None:
    """Return the codes of any damage with their counts, such as "tcp-gap x3, snaplen"."""
    counts: dict[str, int] = {}
    for notice in notices:
        count = notice.size if notice.code == "unread-lines" else notice.repeats
        counts[notice.code] = counts.get(notice.code, 0) + count
    counts = {code: count for code, count in counts.items() if FINDING_KINDS[code].is_damage}
    return ", ".join(code if count == 1 else f"{code} x{count:,}" for code, count in counts.items()) or None
