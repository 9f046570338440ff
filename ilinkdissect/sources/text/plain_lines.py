"""The fast way through a log: lines that each hold one message, spelled as the one before it was.

It passes over a logger's remarks between them, and stops at the first line that needs any judgement. For
those that it takes, log.py and fix_text.py give the same.
"""

from __future__ import annotations

import cython

from ilinkdissect.native import c
from ilinkdissect.native.dates import fix_time
from ilinkdissect.native.keymap import KeyMap
from ilinkdissect.native.octets import checksum, digits, find
from ilinkdissect.sources.text.log_remarks import BLANKS, SCREEN_HEADING, UnreadLines
from ilinkdissect.wire.chunk import Chunk
from ilinkdissect.wire.columns import LATEST, NO_TIME, SOH
from ilinkdissect.wire.links.link_types import LINK_LOG


@cython.final
@cython.cclass
class PlainLines:
    """Copies a log's plain messages into a chunk, with SOH for their separator."""

    doubtful_tags: KeyMap
    message: bytearray  # Its first `size` bytes are the message in hand.
    size: c.i64
    time: c.i64
    unread: UnreadLines
    is_blank: bytearray  # by byte
    remarks: list[int]  # the lines since the last message that have words and no message

    def __init__(self, doubtful_tags: set[int], unread: UnreadLines) -> None:
        """A message with one of these tags is taken only if its length and checksum are right."""
        self.doubtful_tags = KeyMap()
        self.message = bytearray(1 << 14)  # A longer message is not plain.
        for tag in doubtful_tags:
            self.doubtful_tags.put(tag, 1)
        self.unread = unread
        self.is_blank = bytearray([byte in BLANKS for byte in range(256)])
        self.remarks = []

    def take(
        self, chunk: Chunk, text: bytearray, at: c.i64, line: c.i64, head: bytearray, separator: bytearray
    ) -> tuple[int, int]:
        """`at` ends a message on `line`, which began with `head`. Return the same of the last one taken."""
        self.remarks = []
        settled: c.i64 = 0  # how many of them come before a message that was taken
        while True:
            first: c.i64 = _next_line(text, _skip_words(text, _after(text, at, separator)))
            next_line: c.i64 = line + 1
            start: c.i64 = -1
            while first >= 0:
                start = _skip_words(text, first)
                following: c.i64 = _next_line(text, start)
                if following < 0:
                    break
                first = following if self._pass_remark(text, first, following, next_line) else -1
                next_line += 1
            if first < 0 or not _starts(text, start, head):
                break
            # The end of a cut Drop Copy's "213=" or "<RTRF>" may come before its inner message.
            is_inner: c.flag = text[start - 2] == ord("3") or text[start - 2] == ord("F")
            if is_inner and ord("=") <= text[start - 1] <= ord(">"):
                break
            end: c.i64 = self._copy(text, start, separator)
            if end < 0:
                break
            at, line, settled = end, next_line, len(self.remarks)
            chunk.add(len(chunk.data), self.size, self.size, LINK_LOG, line, self.time)
            chunk.data.extend(self.message[: self.size])
        self.unread.add(self.remarks[:settled])
        return at, line

    @cython.cfunc
    def _pass_remark(self, text: bytearray, at: c.i64, end: c.i64, line: c.i64) -> c.flag:
        """Note a line that has no message, and tell whether it is plain."""
        index: c.i64 = find(text, ord("\\"), at, end)
        while index < end:
            if text[index - 1] == ord("8"):  # It may start a message whose "=" is escaped.
                return False
            index = find(text, ord("\\"), index + 1, end)
        if text[at] == ord("<") and SCREEN_HEADING.fullmatch(text, at, end):
            return _next_line(text, _skip_words(text, end)) < 0  # Its message must follow at once.
        while at < end and self.is_blank[text[at]]:
            at += 1
        if at < end:
            self.remarks.append(line)
        return True

    @cython.cfunc
    def _copy(self, text: bytearray, at: c.i64, separator: bytearray) -> c.i64:
        """Copy a message field by field, and return where it ends, or -1 if it is not plain."""
        message: bytearray = self.message
        source: c.Raw = c.raw(text)
        target: c.Raw = c.raw(message)
        end: c.i64 = min(len(text), at + len(message) - 1)
        mark: c.i64 = separator[0]
        is_doubtful: c.flag = len(separator) > 1 and (mark <= 32 or separator[len(separator) - 1] <= 32)
        size: c.i64 = 0
        fields: c.i64 = 0
        stated_end: c.i64 = -1
        self.time = LATEST  # until tag 52 is found
        while True:
            first: c.i64 = size
            while at < end and source[at] >= 32 and (source[at] != mark or not _starts(text, at, separator)):
                is_doubtful = is_doubtful or source[at] > 127
                target[size] = source[at]
                size, at = size + 1, at + 1
            equals: c.i64 = find(message, ord("="), first, size)
            tag: c.i64 = digits(message, first, equals) if equals < size and equals - first <= 9 else -1
            if tag == 10:
                break
            fields += 1
            if tag < 0 or at == end or not _starts(text, at, separator):
                return -1
            if (fields == 2) != (tag == 9) or (fields == 3 and tag != 35) or tag == 213:
                return -1
            if tag == 9:
                stated_end = size + 1 + digits(message, equals + 1, size)
                if stated_end <= size or size - equals > 10:
                    return -1
            elif tag == 52 and self.time == LATEST:
                self.time = fix_time(message, equals + 1, size)
            is_doubtful = is_doubtful or self.doubtful_tags.get(tag) > 0
            target[size] = SOH
            size, at = size + 1, at + len(separator)
        stated_sum: c.i64 = digits(message, first + 3, first + 6) if size >= first + 6 else -1
        if fields < 3 or stated_sum < 0 or equals != first + 2 or size > first + 6:
            return -1
        if first != stated_end or stated_sum != checksum(message, 0, first):
            after: c.i64 = _after(text, at, separator)
            if is_doubtful or after >= len(text) or text[after] not in (10, 13):
                return -1
        target[size] = SOH
        self.size = size + 1
        if self.time == LATEST:
            self.time = NO_TIME
        return at


@cython.cfunc
def _starts(text: bytearray, at: c.i64, prefix: bytearray) -> c.flag:
    index: c.i64 = 0
    while index < len(prefix) and at + index < len(text) and text[at + index] == prefix[index]:
        index += 1
    return index == len(prefix)


@cython.cfunc
def _after(text: bytearray, at: c.i64, separator: bytearray) -> c.i64:
    """Pass the separator, if there is one at `at`."""
    return at + len(separator) if _starts(text, at, separator) else at


@cython.cfunc
def _skip_words(text: bytearray, at: c.i64) -> c.i64:
    """Pass a logger's own words, up to a newline, an SOH or "8=F"."""
    raw: c.Raw = c.raw(text)
    end: c.i64 = len(text)
    while at < end and raw[at] not in (SOH, 10, 13):
        if raw[at] == ord("8") and at + 2 < end and raw[at + 1] == ord("=") and raw[at + 2] == ord("F"):
            break
        at += 1
    return at


@cython.cfunc
def _next_line(text: bytearray, at: c.i64) -> c.i64:
    """Return where the next line starts, or -1 unless LF or CRLF is at `at`."""
    if at < len(text) and text[at] == ord("\r"):
        at += 1
    return at + 1 if at < len(text) and text[at] == ord("\n") else -1
