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
