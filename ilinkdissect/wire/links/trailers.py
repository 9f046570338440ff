"""Find the timestamp that a Metamako or Exablaze tap puts after a frame.

Neither trailer has a magic number, and either may be followed by a new FCS. So there are four ways to read
the end of a frame, and one way's bytes can pass for another's time. The time nearest to the capture's own
wins if it is very near. Otherwise the frame's original FCS shows where the trailer starts.
"""

from __future__ import annotations

from zlib import crc32

import cython

from ilinkdissect.native import c
from ilinkdissect.native.constants import BILLION
from ilinkdissect.native.octets import be32, le32
from ilinkdissect.wire.clocks import ANY_TIME, DAY, MAX_CLOCK_OFFSET, YEAR_2010, YEAR_2050
from ilinkdissect.wire.columns import NO_TIME
from ilinkdissect.wire.links.layers import Layer

MAX_PADDING = 32  # bytes between an IP packet and its frame's FCS


class TrailerFinder:
    """Its attributes describe the last trailer that it found."""

    def __init__(self) -> None:
        self.layer = Layer.OTHER
        self.start = self.end = 0
        self.time = NO_TIME

    def find(self, data: bytearray, frame: c.i64, start: c.i64, end: c.i64, captured: c.i64) -> c.flag:
        """Look between the IP packet's end, `start`, and `end`. `frame` is its Ethernet header, or -1."""
        best: c.i64 = NO_TIME
        best_layer: c.i64 = 0
        best_end: c.i64 = 0
        has_room_for_fcs: c.flag = end - start >= 20
        way: c.i64
        for way in range(4 if has_room_for_fcs else 2):
            time: c.i64 = _time(data, _make_of(way), _end_of(way, end), captured)
            if time != NO_TIME and (best == NO_TIME or _distance(time, captured) < _distance(best, captured)):
                best, best_layer, best_end = time, _make_of(way), _end_of(way, end)
        # A clock that is unset or far out proves nothing: a misread trailer can be just as near to it.
        is_sure: c.flag = captured // BILLION >= YEAR_2010 and _distance(best, captured) < MAX_CLOCK_OFFSET
        if not is_sure and frame >= 0 and self._find_after_fcs(data, frame, start, end):
            return True
        return best != NO_TIME and self._accept(best_layer, best_end, best)

    def _find_after_fcs(self, data: bytearray, frame: c.i64, start: c.i64, end: c.i64) -> c.flag:
        start = _original_fcs_end(data, frame, start, end)
        if start < 0:
            return False
        best: c.i64 = -1
        best_way: c.i64 = 0
        score: c.i64
        way: c.i64
        for way in range(4):
            if _make_of(way) == Layer.METAMAKO:
                score = _metamako_likeness(data, start, _end_of(way, end), self.time)
            else:
                score = _exablaze_likeness(data, start, _end_of(way, end), self.time)
            if score > best:
                best, best_way = score, way
        if best < 0:
            return False
        layer: c.i64 = _make_of(best_way)
        end = _end_of(best_way, end)
        return self._accept(layer, end, _time(data, layer, end, ANY_TIME))

    def _accept(self, layer: c.i64, end: c.i64, time: c.i64) -> c.flag:
        self.layer = layer
        self.start = end - (12 if layer == Layer.METAMAKO else 16)
        self.end = end
        self.time = time
        return True


@cython.cfunc
def _make_of(way: c.i64) -> c.i64:
    """The four ways are Metamako and Exablaze at the frame's end, and then each before a new FCS."""
    return Layer.METAMAKO if way in (0, 2) else Layer.EXABLAZE


@cython.cfunc
def _end_of(way: c.i64, frame_end: c.i64) -> c.i64:
    return frame_end if way < 2 else frame_end - 4


@cython.cfunc
def _distance(one: c.i64, other: c.i64) -> c.i64:
    return max(one - other, other - one)


@cython.cfunc
def _time(data: bytearray, layer: c.i64, end: c.i64, captured: c.i64) -> c.i64:
    if layer == Layer.METAMAKO:
        return _metamako_time(data, end, captured)
    return _exablaze_time(data, end, captured)


@cython.cfunc
def _metamako_time(data: bytearray, end: c.i64, captured: c.i64) -> c.i64:
    """Read a trailer whose 12-byte base ends at `end`, or return NO_TIME if it is far from `captured`."""
    seconds: c.i64 = be32(data, end - 12)
    nanoseconds: c.i64 = be32(data, end - 8)
    if seconds and nanoseconds < BILLION and _apart(seconds, captured) <= 30 * DAY:
        return seconds * BILLION + nanoseconds
    return NO_TIME


@cython.cfunc
def _exablaze_time(data: bytearray, end: c.i64, captured: c.i64) -> c.i64:
    """Read a 16-byte trailer that ends at `end`, or return NO_TIME."""
    seconds: c.i64 = be32(data, end - 10)
    if not seconds or _apart(seconds, captured) > 7 * DAY:
        return NO_TIME
    # The fraction is in 2^-40 s, and 10^9 / 2^40 is 1953125 / 2^31, which can't overflow.
    fraction: c.i64 = be32(data, end - 6) << 8 | data[end - 2]
    return seconds * BILLION + (fraction * 1953125 >> 31)


@cython.cfunc
def _apart(seconds: c.i64, captured: c.i64) -> c.i64:
    if captured == ANY_TIME:
        return 0
    return _distance(seconds, captured // BILLION)


@cython.cfunc
def _original_fcs_end(data: bytearray, frame: c.i64, at: c.i64, end: c.i64) -> c.i64:
    """Return where a right FCS ends between the IP packet's end, `at`, and a trailer, or -1."""
    crc: c.i64 = crc32(data[frame:at])
    last: c.i64 = min(end - 16, at + MAX_PADDING)
    while at <= last:
        if le32(data, at) == crc:
            return at + 4
        crc = crc32(data[at : at + 1], crc)
        at += 1
    return -1


@cython.cfunc
def _metamako_likeness(data: bytearray, start: c.i64, end: c.i64, previous: c.i64) -> c.i64:
    """Score the bytes after a right FCS as a Metamako trailer, or return -1 if they can't be one.

    The two makes' trailers have one length, so only their contents tell them apart. Right flags score 3,
    which beats the 2 of Exablaze's zero byte, since they are more bits of evidence.
    """
    if end - start < 12 or (end - start) & 3 or be32(data, end - 8) >= BILLION:
        return -1
    seconds: c.i64 = be32(data, end - 12)
    # The flags say that the FCS was right and whether there are extensions; the unassigned ones are clear.
    if data[end - 4] & 0xCB == (3 if end - start > 12 else 1):
        return 3 + _likeness(seconds, previous) if seconds else -1
    return _likeness(seconds, previous) if YEAR_2010 <= seconds < YEAR_2050 else -1


@cython.cfunc
def _exablaze_likeness(data: bytearray, start: c.i64, end: c.i64, previous: c.i64) -> c.i64:
    """Likewise for Exablaze, whose last byte is 0 in the captures that we know."""
    if end - start != 12 or not be32(data, end - 10):
        return -1
    return _likeness(be32(data, end - 10), previous) + (0 if data[end - 1] else 2)


@cython.cfunc
def _likeness(seconds: c.i64, previous: c.i64) -> c.i64:
    """A time is likelier in our own decades, and likelier still within a day of the previous trailer's.

    The second scores 4, which outweighs any sign of the make: a capture seldom has taps of both.
    """
    score: c.i64 = 2 if YEAR_2010 <= seconds < YEAR_2050 else 0
    return score + 4 if previous != NO_TIME and _apart(seconds, previous) < DAY else score
