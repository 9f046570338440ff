"""Timestamps that switches and taps add to a frame. None has a magic number but Arista's."""

from __future__ import annotations

import cython

from ilinkdissect.native import c
from ilinkdissect.native import layout as n
from ilinkdissect.native.octets import be16, be32, twos_complement
from ilinkdissect.wire import layout as w


def arista_time(data: bytearray, at: c.i64, is_short: c.flag, captured: c.i64) -> c.i64:
    """Read the time at `at`. TAI is left as it is: real switches label UTC so."""
    if not is_short:
        return be32(data, at) * n.BILLION + be32(data, at + 4)
    # The 48-bit form has only 16 bits of seconds: take the nearest time to the capture's own.
    seconds: c.i64 = captured // n.BILLION
    seconds += twos_complement(be16(data, at) - seconds, 16)
    return min(seconds, w.LATEST // n.BILLION) * n.BILLION + be32(data, at + 2)


def metamako_time(data: bytearray, end: c.i64, captured: c.i64) -> c.i64:
    """Read a trailer whose 12-byte base ends at `end`, or return NO_TIME."""
    seconds: c.i64 = be32(data, end - 12)
    nanoseconds: c.i64 = be32(data, end - 8)
    if seconds and nanoseconds < n.BILLION and _apart(seconds, captured) <= 30 * 86400:
        return seconds * n.BILLION + nanoseconds
    return w.NO_TIME


def exablaze_time(data: bytearray, end: c.i64, captured: c.i64) -> c.i64:
    """Read a 16-byte trailer that ends at `end`, or return NO_TIME."""
    seconds: c.i64 = be32(data, end - 10)
    if not seconds or _apart(seconds, captured) > 7 * 86400:
        return w.NO_TIME
    # The fraction is in 2^-40 s, and 10^9 / 2^40 is 1953125 / 2^31, which can't overflow.
    fraction: c.i64 = be32(data, end - 6) << 8 | data[end - 2]
    return seconds * n.BILLION + (fraction * 1953125 >> 31)


@cython.cfunc
def _apart(seconds: c.i64, captured: c.i64) -> c.i64:
    return max(seconds - captured // n.BILLION, captured // n.BILLION - seconds)
