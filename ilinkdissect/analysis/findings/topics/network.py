"""Faults of the tap, of its clock and of TCP. The wire stages notice each of these."""

from __future__ import annotations

from typing import TYPE_CHECKING

from ilinkdissect.analysis.findings.capture import notice_finding
from ilinkdissect.analysis.findings.topic import Topic
from ilinkdissect.analysis.sessions.model import TERMINATIONS
from ilinkdissect.model.packets import Stamp
from ilinkdissect.wire.notices import Notice

if TYPE_CHECKING:
    from ilinkdissect.analysis.findings.finding import Evidence, Finding

TOPIC = Topic()

TOPIC.declare_notice(
    "bad-fcs",
    severity="warning",
    origin="capture",
    title="A frame fails its frame check sequence",
    advice=(
        "Unless every frame fails, its bytes are not believed, and a sound copy of them is used if there is "
        "one. Check the cable and the optics of the tap."
    ),
    text="{packets} failed the frame check sequence{detail}",
    is_damage=True,
)
TOPIC.declare_notice(
    "bad-packet-time",
    severity="warning",
    origin="capture",
    title="The capture's clock can't be right",
    advice=(
        "Latencies, rates and selections by time are wrong around it. Check whether the clock was stepped, "
        "and whether the file's header declares the right unit."
    ),
    text="{detail}",
)
TOPIC.declare_notice(
    "clock-skew",
    severity="info",
    origin="capture",
    title="Bytes were captured after their acknowledgement",
    advice=(
        "The two directions' clocks differ, or the tap reorders. Messages are in their true order, but "
        "latencies are off by as much."
    ),
    text="Data from {who} was captured {average} after its acknowledgement",
)
TCP_RESET = TOPIC.declare_notice(
    "tcp-reset",
    severity="warning",
    origin=None,
    title="The connection was reset",
    advice=(
        "Requests in flight may or may not have arrived. A crashed process and a firewall look alike here: "
        "see what `sessions` shows just before, and `orders --at` for what was working."
    ),
    text="The connection was reset from the side of {who}",
)
TOPIC.declare_notice(
    "zero-window",
    severity="warning",
    origin=None,
    title="A receiver stopped reading",
    advice="Messages queued behind it and arrived late. Look for a stall in that side's process.",
    text="{who} advertised a zero window",
    blames_sender=True,
)


@TOPIC.on_notice(TCP_RESET)
def reset(evidence: Evidence, notice: Notice) -> Finding:
    """A firewall can forge a reset. But one from a side that had already said goodbye is that side's own."""
    finding = notice_finding(evidence, notice)
    ended = evidence.once(_first_terminations).get(notice.stream)
    if ended is not None and ended < notice.stamp:
        text = f"{finding.text}, which had ended the session"
        return finding._replace(text=text, origin=evidence.party(notice.stream))
    return finding


def _first_terminations(evidence: Evidence) -> dict[int, Stamp]:
    """Return, by stream, the packet in which its sender first ended the session."""
    first: dict[int, Stamp] = {}
    for session in evidence.analysis.sessions.in_order():
        for entry in session.log:
            if entry.role in TERMINATIONS:
                place = entry.place
                first[place.stream] = min(place.stamp, first.get(place.stream, place.stamp))
    return first
