"""When two findings are one event, and when two are repeats of each other."""

import re
from functools import lru_cache

# Where a message has both codes of a pair, they are one event. It counts under the second, which says more.
SAME_EVENT = (
    ("business-reject", "throttled"),
    ("throttled", "session-terminated"),
    ("throttled", "logon-failed"),
    ("logon-failed", "bad-signature"),
)
QUOTED = re.compile(r'"[^"]*"')
NUMBER = re.compile(r"-?\d+(?:[.,:]\d+)*")


@lru_cache(4096)
def pattern_of(cause: str) -> str:
    """Return a finding's cause without the numbers in CME's own text, which differ from reject to reject."""
    return QUOTED.sub(lambda text: NUMBER.sub("#", text[0]), cause)
