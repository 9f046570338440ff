"""What is declared of each kind of finding. The declarations are in analysis/findings/topics/."""

from typing import NamedTuple

SEVERITIES = ("error", "warning", "info")  # worst first
ORIGINS = ("client", "exchange", "capture", "network")


class FindingKind(NamedTuple):
    """One kind of finding, as docs/findings.md lists it."""

    code: str  # Users filter on it, so it stays stable.
    severity: str
    origin: str | None  # whose fault it is, unless the evidence says otherwise; None if that varies
    title: str  # what it means
    advice: str  # what to do
    is_damage: bool = False  # The capture lacks something, so any answer may be partial.


# Where a message has both codes of a pair, they are one event. It counts under the second, which says more.
SAME_EVENT = (
    ("business-reject", "throttled"),
    ("throttled", "session-terminated"),
    ("throttled", "logon-failed"),
    ("logon-failed", "bad-signature"),
)
NUMBER_CHARACTERS = b"0123456789.,:-"


def pattern_of(cause: str) -> tuple[str, bytes]:
    """Return a key for a cause that ignores the numbers in CME's own text, which differ every time."""
    ours, _, quoted = cause.partition('"')
    return ours, quoted.encode("utf-8", "replace").translate(None, NUMBER_CHARACTERS)
