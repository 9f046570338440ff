"""Find the next real message in a stream whose boundaries were lost.

Text fields can hold anything, a header included, and a Drop Copy holds a whole message. So a candidate
must be plausible as a whole, and so must the start of whatever follows it.
"""

import re
from collections.abc import Container
from typing import NamedTuple

from ilinkdissect.wire import layout as w
from ilinkdissect.wire.fix_frames import FixRuler
from ilinkdissect.wire.sbe_frames import Shapes, sbe_length

LONGEST_MARK = 4  # Only so many bytes at the end can begin a message and not yet show it.
INNER_PREFIXES = (b"<RTRF>", b"\x01213=")
INNER_SUFFIX = re.compile(rb"</RTRF>|\x01?10=\d")


class Found(NamedTuple):
    at: int  # Everything before this is in no message.
    is_sure: bool  # Otherwise more bytes must decide.
    is_whole: bool = False  # It lacks only a look at what follows it.
    walked: int = 0


class Scanner:
    def __init__(self, shapes: Shapes, ruler: FixRuler) -> None:
        self.shapes, self.ruler = shapes, ruler

    def scan(
        self, data: bytearray, at: int, end: int, segments: Container[int], walked: int, is_final: bool
    ) -> Found:
        """`segments` holds the offsets at which TCP segments start."""
        first = at
        sbe = fix = at - 1
        while True:
            if sbe < at:
                sbe = _next(data, b"\xfe\xca", at + 2, end) - 2
            if fix < at:
                fix = _next(data, b"8=FIX", at, end)
            if min(sbe, fix) >= end:
                return Found(end if is_final else max(at, end - LONGEST_MARK), False)
            at = min(sbe, fix)
            if at == sbe:
                found = self._try_sbe(data, at, end, segments, is_final)
            else:
                found = self._try_fix(data, at, end, segments, walked if at == first else 0, is_final)
            if found:
                return found
            at += 1

    def _try_sbe(
        self, data: bytearray, at: int, end: int, segments: Container[int], is_final: bool
    ) -> Found | None:
        length = sbe_length(data, at, end)
        if length < 0:
            return Found(at, False) if length == w.NEED_MORE and not is_final else None
        stop = at + length
        # A sender starts its writes with a frame, so one that fills its segment needs no other proof.
        if at in segments and (stop == end or stop in segments) and data[at + 4] | data[at + 5] << 8 < length:
            is_known = self.shapes.is_plausible(data, at, end)
            if (is_known or stop - at > 2 * w.SBE_HEADERS) and sbe_length(data, stop, end) != w.NOT_A_FRAME:
                return Found(at, True)
        if not self.shapes.is_plausible(data, at, end):
            return None
        if stop > end:
            return None if is_final else Found(at, False)
        following = sbe_length(data, stop, end)
        if following == w.NOT_A_FRAME or data[stop : min(end, stop + 2)] == b"\0\0":  # A text's padding.
            return None
        return Found(at, following >= 0 or is_final, True)

    def _try_fix(
        self, data: bytearray, at: int, end: int, segments: Container[int], walked: int, is_final: bool
    ) -> Found | None:
        if data.endswith(INNER_PREFIXES, max(0, at - 6), at):
            return None
        length = self.ruler.length(data, at, end, walked, is_final)
        if length < 0:
            return (
                Found(at, False, False, self.ruler.walked) if length == w.NEED_MORE and not is_final else None
            )
        stop = at + length
        if INNER_SUFFIX.match(data, stop, end):
            return None
        is_followed = end - stop >= 7 or data.startswith(b"8", stop, end)
        return Found(at, is_followed or is_final or (at in segments and stop == end), True)


def _next(data: bytearray, mark: bytes, at: int, end: int) -> int:
    found = data.find(mark, at, end)
    return end + 2 if found < 0 else found
