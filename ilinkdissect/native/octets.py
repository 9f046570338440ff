"""Read integers and text from a buffer. Each function checks its whole range once.

The build copies these functions into every compiled module, so they use nothing but `c` and `n`.
"""

from __future__ import annotations

from ilinkdissect.native import c
from ilinkdissect.native import layout as n


def _check(data: bytearray, at: c.i64, end: c.i64) -> c.flag:
    if at < 0 or end > len(data):
        raise IndexError("read outside the buffer")
    return True


def be16(data: bytearray, at: c.i64) -> c.i64:
    _check(data, at, at + 2)
    raw: c.Raw = data
    return raw[at] << 8 | raw[at + 1]


def be32(data: bytearray, at: c.i64) -> c.i64:
    _check(data, at, at + 4)
    raw: c.Raw = data
    top: c.i64 = raw[at]
    return top << 24 | raw[at + 1] << 16 | raw[at + 2] << 8 | raw[at + 3]


def le16(data: bytearray, at: c.i64) -> c.i64:
    _check(data, at, at + 2)
    raw: c.Raw = data
    return raw[at] | raw[at + 1] << 8


def le32(data: bytearray, at: c.i64) -> c.i64:
    _check(data, at, at + 4)
    raw: c.Raw = data
    top: c.i64 = raw[at + 3]
    return raw[at] | raw[at + 1] << 8 | raw[at + 2] << 16 | top << 24


def le64(data: bytearray, at: c.i64) -> c.i64:
    """Return eight bytes as a signed integer: a uint64 keeps its bits."""
    return twos_complement(le32(data, at + 4), 32) * (n.LOW_32 + 1) + le32(data, at)


def word(data: bytearray, at: c.i64, big_endian: c.flag) -> c.i64:
    return be32(data, at) if big_endian else le32(data, at)


def twos_complement(value: c.i64, bits: c.i64) -> c.i64:
    """Read the low `bits` of `value` as two's complement; `bits` is below 63."""
    half: c.i64 = 1
    half <<= bits - 1
    return ((value & 2 * half - 1) ^ half) - half


def find(data: bytearray, byte: c.i64, at: c.i64, end: c.i64) -> c.i64:
    """Return where `byte` first is, or `end`."""
    _check(data, at, end)
    raw: c.Raw = data
    while at < end and raw[at] != byte:
        at += 1
    return at


def byte_sum(data: bytearray, at: c.i64, end: c.i64) -> c.i64:
    _check(data, at, end)
    raw: c.Raw = data
    total: c.i64 = 0
    index: c.i64
    for index in range(at, end):
        total += raw[index]
    return total


def digits(data: bytearray, at: c.i64, end: c.i64) -> c.i64:
    """Return the number that the range spells, or -1 unless it is all digits and fits int64."""
    _check(data, at, end)
    raw: c.Raw = data
    value: c.i64 = 0
    index: c.i64
    for index in range(at, end):
        digit: c.i64 = raw[index] - 48
        if digit < 0 or digit > 9 or (index - at >= 18 and value > (n.LARGEST - digit) // 10):
            return -1
        value = value * 10 + digit
    return value if end > at else -1


def text_hash(data: bytearray, at: c.i64, end: c.i64) -> c.i64:
    _check(data, at, end)
    raw: c.Raw = data
    key: c.i64 = end - at
    while at < end:
        # Seven bytes at a time stay positive.
        block: c.i64 = 0
        stop: c.i64 = min(end, at + 7)
        while at < stop:
            block = block << 8 | raw[at]
            at += 1
        key = ((key ^ key >> 29) * n.SPREAD_1 + block) & n.LARGEST
    key = ((key ^ key >> 31) * n.SPREAD_2) & n.LARGEST
    return key ^ key >> 29


def is_printable(data: bytearray, at: c.i64, end: c.i64) -> c.flag:
    _check(data, at, end)
    raw: c.Raw = data
    while at < end and 32 <= raw[at] <= 126:
        at += 1
    return at == end
