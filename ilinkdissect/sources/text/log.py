"""FIX logs. Each message becomes a packet of link type LINK_LOG, numbered by its line.

Only an unfinished message is kept from one block to the next, so a line may have any length.
"""

import re

from ilinkdissect.native.dates import fix_time
from ilinkdissect.sources.inputs import LOG_FORMAT, Input
from ilinkdissect.sources.text.fix_text import (
    LONGEST_START,
    NEWLINE,
    SOH,
    TextMessage,
    doubtful_message,
    doubtful_tags,
    sound_message,
)
from ilinkdissect.sources.text.json_text import escaped_message, start_pattern
from ilinkdissect.sources.text.line_numbers import first_lines
from ilinkdissect.sources.text.log_clock import LogClock
from ilinkdissect.sources.text.log_remarks import BLANKS, SCREEN_HEADING, UnreadLines
from ilinkdissect.sources.text.plain_lines import PlainLines
from ilinkdissect.sources.text.unicode import Narrower
from ilinkdissect.wire.chunk import Chunk
from ilinkdissect.wire.columns import NO_TIME
from ilinkdissect.wire.containers.container import Container
from ilinkdissect.wire.limits import MAX_FIX_MESSAGE
from ilinkdissect.wire.links.link_types import LINK_LOG

MAX_WORDS = 4096  # bytes of a logger's own that are looked at, on either side of a message


def _sending_time(message: bytes) -> int:
    value = message.find(b"\x0152=") + 4
    return fix_time(bytearray(message), value, message.find(SOH, value)) if value >= 4 else NO_TIME


def add_logged(chunk: Chunk, message: bytes, line: int, time: int | None = None) -> None:
    """Without a `time`, the message has that of its tag 52."""
    if time is None:
        time = _sending_time(message)
    start = len(chunk.data)
    chunk.data.extend(message)
    chunk.add(start, len(message), len(message), LINK_LOG, line, time)


class FixLog(Container):
    """Finds the messages in a log's text. `file` says how they are timed, and is told what went wrong."""

    name = LOG_FORMAT

    def __init__(self, file: Input | None = None) -> None:
        super().__init__()
        self._file = file
        self._clock = LogClock(file.log_zone) if file and file.log_time else None
        self._words = b""  # the logger's, since the line began or its last message ended
        self._narrower = Narrower()
        self._unread = UnreadLines()
        self._plain = PlainLines(doubtful_tags(), self._unread)
        self._text = b""  # Its unread part starts at `_at`; START looks back into the rest.
        self._at = 0
        self._line = 1
        self._has_message = self._has_words = False  # on that line

    @staticmethod
    def recognises(head: bytes) -> bool:
        # A log that was truncated under its writer starts with zeros. Others mean a binary format.
        text = Narrower().feed(head).lstrip(b"\0")
        start = start_pattern(text).search(text)
        return start is not None and b"\0" not in text[: start.start()]

    def read(self, chunk: Chunk, at: int) -> int:
        end = len(chunk.data)
        self._text += self._narrower.feed(bytes(chunk.data[at:]))
        del chunk.data[:]
        self._take_messages(chunk, is_final=False)
        return end

    def finish(self, chunk: Chunk, at: int) -> None:
        self._take_messages(chunk, is_final=True)
        self._skip(b"\n")
        if count := self._unread.count:
            detail = f" ({first_lines(self._unread.first, count)})"
            self.notes.append(("unread-lines", self._unread.first[0], count, detail))
        if self._file and self._clock:
            self._file.log_warnings = self._clock.warnings()

    def give_up(self, chunk: Chunk) -> None:
        self.finish(chunk, 0)

    def _take_messages(self, chunk: Chunk, is_final: bool) -> None:
        text, at = self._text, self._at
        mutable = bytearray(text)  # as compiled code takes it
        starts = start_pattern(text)
        while start := starts.search(text, at):
            self._skip(text[at : start.start()])
            at = start.start()
            found = sound_message(text, start) if start[1] else None
            found = found or _settled_message(text, start, starts, is_final)
            if found is None:
                break
            time = None
            if self._clock:
                after = _words_after(text, found.end, starts, is_final)
                if after is None:
                    break
                time = self._clock.time(self._line, self._words, after, _sending_time(found.message))
            self.number = self._line
            self._has_message = True
            self._words = b""
            add_logged(chunk, found.message, self._line, time)
            if text.find(b"\n", at, found.end) >= 0 or text.find(b"\r", at, found.end) >= 0:
                self._line += len(NEWLINE.findall(text, at, found.end))
            at = min(max(found.end, start.end()), len(text))  # Whatever the line holds, move on.
            if found.is_whole and start[1] and not self._clock and not NEWLINE.search(start[1]):
                head, separator = bytearray(text[start.start() : start.start(2)]), bytearray(start[1])
                at, self._line = self._plain.take(chunk, mutable, at, self._line, head, separator)
                self.number = self._line
        else:
            end = len(text) if is_final else max(at, len(text) - LONGEST_START)
            while end > max(at, len(text) - 2 * LONGEST_START) and text[end - 1 : end] == b"\r":
                end -= 1  # Its LF may follow.
            self._skip(text[at:end])
            at = end
        kept = max(0, at - MAX_WORDS)
        self._text, self._at = text[kept:], at - kept

    def _skip(self, text: bytes) -> None:
        """Count the lines of what lies between messages."""
        *ended, rest = NEWLINE.split(text) if b"\r" in text else text.split(b"\n")
        for part in ended:
            words = self._words + part
            is_heading = not self._has_message and SCREEN_HEADING.fullmatch(words)
            self._words = words if is_heading else b""
            if not (self._has_message or is_heading) and (self._has_words or part.strip(BLANKS)):
                self._unread.add([self._line])
            self._line += 1
            self._has_message = self._has_words = False
        self._words = (self._words + rest)[:MAX_WORDS]
        self._has_words = self._has_words or bool(rest.strip(BLANKS))
        if self._has_message and b"\x0110=" in rest:  # In a raw stream, a message that lost its start.
            self.notes.append(("incomplete-message", self._line, len(rest), ""))


def _settled_message(
    text: bytes, start: re.Match[bytes], starts: re.Pattern[bytes], is_final: bool
) -> TextMessage | None:
    """Return a message that is escaped, cut or does not add up, unless more text could change it."""
    at = start.start()
    furthest = at + MAX_FIX_MESSAGE
    following = starts.search(text, start.end(), furthest)
    limit = following.start() if following else furthest
    found = escaped_message(text, at, limit, _line_before(text, at))
    if not (found and found.is_whole):
        plain = doubtful_message(text, at, limit, start[1] or SOH)
        found = plain if plain.is_whole or not found else found
    is_settled = following or len(text) > furthest or (found.is_whole and NEWLINE.search(text, found.end))
    return found if is_final or is_settled else None


def _line_before(text: bytes, at: int) -> bytes:
    return text[max(0, at - MAX_WORDS) : at].rpartition(b"\n")[2].rpartition(b"\r")[2]


def _words_after(text: bytes, end: int, starts: re.Pattern[bytes], is_final: bool) -> bytes | None:
    """Return the rest of a message's line, up to any other message, or None if more of it is to come."""
    newline = NEWLINE.search(text, end, end + MAX_WORDS)
    limit = newline.start() if newline else end + MAX_WORDS
    if starts.search(text, end, limit):
        # In a raw stream, a stamp between two messages is that of the second.
        return b""
    return text[end:limit] if newline or is_final or len(text) >= limit else None
