"""The lines of a FIX log that hold no message."""

import re

from ilinkdissect.sources.text.line_numbers import NAMED_LINES

BLANKS = b" \t\r\n\f\0\x1a\xef\xbb\xbf"  # with DOS's end of file, and the BOMs of files that were joined
# QuickFIX's screen log gives a message a line of its own, under one with the stamp.
SCREEN_HEADING = re.compile(rb"<\d[^<]+, (?:incoming|outgoing)>\s*")


class UnreadLines:
    """Counts the lines that have words and no message, and keeps the numbers of the first few."""

    def __init__(self) -> None:
        self.count = 0
        self.first: list[int] = []

    def add(self, lines: list[int]) -> None:
        self.count += len(lines)
        self.first += lines[: NAMED_LINES - len(self.first)]
