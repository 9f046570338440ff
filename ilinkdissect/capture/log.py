"""FIX logs. Each message becomes a packet of link type LINK_LOG, numbered by its line.

Only an unfinished message is kept from one block to the next, so a line may have any length.
"""

import re

from ilinkdissect.capture.fix_text import (
    LONGEST_START,
    NEWLINE,
    START,
    Found,
    doubtful_message,
    doubtful_tags,
    sound_message,
)
from ilinkdissect.capture.inputs import Input
from ilinkdissect.capture.plain_lines import PlainLines
from ilinkdissect.capture.unicode import Narrower
from ilinkdissect.native.dates import fix_time
from ilinkdissect.wire import layout as w
from ilinkdissect.wire.chunk import Chunk
from ilinkdissect.wire.container import Container

BLANKS = b" \t\r\n\f\0\x1a\xef\xbb\xbf"  # with DOS's end of file, and the BOMs of files that were joined
NAMED_LINES = 5


def first_lines(numbers: list[int], count: int) -> str:
    """Name the first few of `count` lines."""
    named = ", ".join(map(str, numbers[:NAMED_LINES]))
    return f"line{'s' * (count > 1)} {named}{' and more' * (count > NAMED_LINES)}"


def add_logged(chunk: Chunk, message: bytes, line: int) -> None:
    data, start = chunk.data, len(chunk.data)
    data += message
    value = message.find(b"\x0152=") + 4
    time = fix_time(data, start + value, start + message.find(b"\x01", value)) if value >= 4 else w.NO_TIME
    chunk.add(start, len(message), len(message), w.LINK_LOG, line, time)


class FixLog(Container):
    name = "FIX log"

    def __init__(self, file: Input | None = None) -> None:
        super().__init__()
        self._file = file
        self._narrower, self._plain = Narrower(), PlainLines(doubtful_tags())
        self._text = b""  # Its unread part starts at `_at`; START looks back into the rest.
        self._at = 0
        self._line = 1
        self._has_message = self._has_words = False  # on that line
        self._unread_count = 0
        self._unread_lines: list[int] = []

    @staticmethod
    def recognises(head: bytes) -> bool:
        # A log that was truncated under its writer starts with zeros. Others mean a binary format.
        text = Narrower().feed(head).lstrip(b"\0")
        start = START.search(text)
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
        if self._unread_count:
            detail = f" ({first_lines(self._unread_lines, self._unread_count)})"
            self.notes.append(("unread-lines", self._unread_lines[0], self._unread_count, detail))

    def give_up(self, chunk: Chunk) -> None:
        self.finish(chunk, 0)

    def _take_messages(self, chunk: Chunk, is_final: bool) -> None:
        text, at = self._text, self._at
        mutable = bytearray(text)  # as compiled code takes it
        while start := START.search(text, at):
            self._skip(text[at : start.start()])
            at = start.start()
            found = sound_message(text, start) or _settled_message(text, start, is_final)
            if found is None:
                break
            self.number, self._has_message = self._line, True
            add_logged(chunk, found.message, self._line)
            if text.find(b"\n", at, found.end) >= 0 or text.find(b"\r", at, found.end) >= 0:
                self._line += len(NEWLINE.findall(text, at, found.end))
            head, separator = bytearray(text[at : start.start(2)]), bytearray(start[1])
            at = min(max(found.end, start.end()), len(text))  # Whatever the line holds, move on.
            if found.is_whole and not NEWLINE.search(separator):
                at, self._line = self._plain.take(chunk, mutable, at, self._line, head, separator)
                self.number = self._line
        else:
            end = len(text) if is_final else max(at, len(text) - LONGEST_START)
            while end > max(at, len(text) - 2 * LONGEST_START) and text[end - 1 : end] == b"\r":
                end -= 1  # Its LF may follow.
            self._skip(text[at:end])
            at = end
        kept = max(0, at - LONGEST_START)
        self._text, self._at = text[kept:], at - kept

    def _skip(self, text: bytes) -> None:
        """Count the lines of what lies between messages."""
        *ended, rest = NEWLINE.split(text) if b"\r" in text else text.split(b"\n")
        for part in ended:
            if not self._has_message and (self._has_words or part.strip(BLANKS)):
                self._unread_count += 1
                self._unread_lines += [self._line] * (self._unread_count <= NAMED_LINES)
            self._line += 1
            self._has_message = self._has_words = False
        self._has_words = self._has_words or bool(rest.strip(BLANKS))
        if self._has_message and b"\x0110=" in rest:  # In a raw stream, a message that lost its start.
            self.notes.append(("incomplete-message", self._line, len(rest), ""))


def _settled_message(text: bytes, start: re.Match[bytes], is_final: bool) -> Found | None:
    """Return a message that is cut or does not add up, unless more text could change it."""
    at = start.start()
    furthest = at + w.MAX_FIX_MESSAGE
    following = START.search(text, start.end(), furthest)
    found = doubtful_message(text, at, following.start() if following else furthest, start[1])
    is_settled = following or len(text) > furthest or (found.is_whole and NEWLINE.search(text, found.end))
    return found if is_final or is_settled else None
