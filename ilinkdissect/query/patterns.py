"""The regular expression of `matches`, which is given only so much time.

Python's own engine can be neither interrupted nor timed, and holds up every other thread while it runs.
So it only says what is a valid pattern, and the `regex` library, which has a time limit, does the searching.
"""

import re
import time
import warnings

import regex

from ilinkdissect.model.errors import UsageError
from ilinkdissect.model.values import visible

USUAL_SECONDS = 0.001  # of processor time, which each value may take
SPARE_SECONDS = 2.0  # which the values that need more share among them
MAX_UNROLLED = 100_000  # `regex` writes x{1000} out a thousand times as it compiles, with no time limit.
SHOWN = 60  # characters of a pattern, in an error
# Wireshark's regular expressions have these classes, which Python would take for lists of letters.
POSIX_CLASSES = {
    "alpha": "a-zA-Z", "digit": "0-9", "alnum": "a-zA-Z0-9", "upper": "A-Z", "lower": "a-z", "word": r"\w",
    "xdigit": "0-9a-fA-F", "space": r"\s", "blank": r" \t", "print": " -~", "graph": "!-~",
    "punct": r"!-/:-@\[-`{-~", "cntrl": r"\x00-\x1f\x7f", "ascii": r"\x00-\x7f",
}  # fmt: skip
# An escape, a class, a comment, a count of repeats, or any other character.
TOKEN = re.compile(
    r"\\N\{[^}]*\}|\\.|\[\^?\]?(?:\\.|[^\]\\])*\]|\(\?#[^)]*\)|\{(?=[0-9,])(?P<least>[0-9]*)(?:,[0-9]*)?\}|.",
    re.DOTALL,
)


def _unrolled_size(text: str) -> int:
    """Return how many tokens a pattern has, once the least count of each repeat is written out."""
    groups: list[list[int]] = [[0]]  # the sizes of the items in each group that is open
    for token in TOKEN.finditer(text):
        if token[0] == "(":
            groups.append([0])
        elif token[0] == ")" and len(groups) > 1:
            size = sum(groups.pop())
            groups[-1].append(size + 1)
        elif token["least"]:
            groups[-1][-1] *= int(token["least"]) + 1
        elif token[0] == "+":
            groups[-1][-1] *= 2
        elif not token[0].isspace():  # With (?x), a space may stand between an item and its count.
            groups[-1].append(1)
    return sum(map(sum, groups))


def _compiled(text: str) -> "regex.Pattern[str]":
    text = re.sub(r"\[:([a-z]+):\]", lambda found: POSIX_CLASSES.get(found[1], found[0]), text)
    try:
        with warnings.catch_warnings(action="ignore"):
            re.compile(text)
        if _unrolled_size(text) > MAX_UNROLLED:
            raise ValueError(f"its repeats come to more than {MAX_UNROLLED:,} characters")
        # To Python, the braces of a{e} are plain characters. To `regex` they ask for a fuzzy match.
        text = TOKEN.sub(lambda token: r"\{" if token[0] == "{" else token[0], text)
        return regex.compile(text, regex.IGNORECASE | regex.DOTALL | regex.VERSION0)
    except (re.error, regex.error, RecursionError, OverflowError) as error:
        raise ValueError(error) from None


class TimedPattern:
    """A pattern that raises UsageError rather than run away. One that is not valid raises ValueError."""

    def __init__(self, text: str) -> None:
        self._text = text
        self._search = _compiled(text).search
        self._spare = SPARE_SECONDS
        self._quick_values = 0  # since the last slow one

    def is_in(self, value: str) -> bool:
        try:
            # To let other threads run costs far more than a usual search does.
            found = self._search(value, concurrent=False, timeout=USUAL_SECONDS)
        except (TimeoutError, MemoryError):
            return self._is_in_slowly(value)
        self._quick_values += 1
        return found is not None

    def _is_in_slowly(self, value: str) -> bool:
        """The time that quick values did not use is spare again, so the size of a capture is no cause."""
        self._spare = min(SPARE_SECONDS, self._spare + (self._quick_values + 1) * USUAL_SECONDS)
        self._quick_values = 0
        began = time.thread_time()
        try:
            return self._search(value, concurrent=True, timeout=max(self._spare, USUAL_SECONDS)) is not None
        except (TimeoutError, MemoryError):
            shown = visible(self._text[:SHOWN]) + ("..." if len(self._text) > SHOWN else "")
            raise UsageError(
                f'the regular expression "{shown}" takes too long, and was stopped after {SPARE_SECONDS:g} s;'
                " the usual cause is a repeat inside a repeat, as in (a+)*"
            ) from None
        finally:
            self._spare -= time.thread_time() - began
