"""Timestamps that switches and taps add to a frame. None has a magic number but Arista's."""

from __future__ import annotations

from zlib import crc32

import cython

from ilinkdissect.native import c
from ilinkdissect.native.constants import BILLION
from ilinkdissect.native.octets import be16, be32, le32, twos_complement
from ilinkdissect.wire.columns import ANY_TIME, LATEST, MAX_PADDING, NO_TIME, YEAR_2010, YEAR_2050


def arista_time(data: bytearray, at: c.i64, is_short: c.flag, captured: c.i64) -> c.i64:
    """Read the time at `at`. TAI is left as it is: real switches label UTC so."""
    if not is_short:
        return be32(data, at) * BILLION + be32(data, at + 4)
    # The 48-bit form has only 16 bits of seconds: take the nearest time to the capture's own.
    seconds: c.i64 = captured // BILLION
    seconds += twos_complement(be16(data, at) - seconds, 16)
    return min(seconds, LATEST // BILLION) * BILLION + be32(data, at + 2)


def metamako_time(data: bytearray, end: c.i64, captured: c.i64) -> c.i64:
    """Read a trailer whose 12-byte base ends at `end`, or return NO_TIME if it is far from `captured`."""
    seconds: c.i64 = be32(data, end - 12)
    nanoseconds: c.i64 = be32(data, end - 8)
    if seconds and nanoseconds < BILLION and _apart(seconds, captured) <= 30 * 86400:
        return seconds * BILLION + nanoseconds
    return NO_TIME


def exablaze_time(data: bytearray, end: c.i64, captured: c.i64) -> c.i64:
    """Read a 16-byte trailer that ends at `end`, or return NO_TIME."""
    seconds: c.i64 = be32(data, end - 10)
    if not seconds or _apart(seconds, captured) > 7 * 86400:
        return NO_TIME
    # The fraction is in 2^-40 s, and 10^9 / 2^40 is 1953125 / 2^31, which can't overflow.
    fraction: c.i64 = be32(data, end - 6) << 8 | data[end - 2]
    return seconds * BILLION + (fraction * 1953125 >> 31)


@cython.cfunc
def _apart(seconds: c.i64, captured: c.i64) -> c.i64:
    if captured == ANY_TIME:
        return 0
    return max(seconds - captured // BILLION, captured // BILLION - seconds)


def original_fcs_end(data: bytearray, frame: c.i64, at: c.i64, end: c.i64) -> c.i64:
    """Return where a right FCS ends between the IP packet's end, `at`, and a trailer, or -1."""
    crc: c.i64 = crc32(data[frame:at])
    last: c.i64 = min(end - 16, at + MAX_PADDING)
    while at <= last:
        if le32(data, at) == crc:
            return at + 4
        crc = crc32(data[at : at + 1], crc)
        at += 1
    return -1


def metamako_likeness(data: bytearray, start: c.i64, end: c.i64, previous: c.i64) -> c.i64:
    """Score the bytes after a right FCS as a Metamako trailer, or return -1 if they can't be one.

    The two makes' trailers have one length, so only their contents tell them apart.
    """
    if end - start < 12 or (end - start) & 3 or be32(data, end - 8) >= BILLION:
        return -1
    seconds: c.i64 = be32(data, end - 12)
    # The flags say that the FCS was right and whether there are extensions; the unassigned ones are clear.
    if data[end - 4] & 0xCB == (3 if end - start > 12 else 1):
        return 3 + _likeness(seconds, previous) if seconds else -1
    return _likeness(seconds, previous) if YEAR_2010 <= seconds < YEAR_2050 else -1


def exablaze_likeness(data: bytearray, start: c.i64, end: c.i64, previous: c.i64) -> c.i64:
    """Likewise for Exablaze, whose last byte is 0 in the captures that we know."""
    if end - start != 12 or not be32(data, end - 10):
        return -1
    return _likeness(be32(data, end - 10), previous) + (0 if data[end - 1] else 2)


@cython.cfunc
def _likeness(seconds: c.i64, previous: c.i64) -> c.i64:
    """A time is likelier in our own decades, and likelier still within a day of the previous trailer's."""
    score: c.i64 = 2 if YEAR_2010 <= seconds < YEAR_2050 else 0
    return score + 4 if previous != NO_TIME and _apart(seconds, previous) < 86400 else score
