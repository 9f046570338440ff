"""Read integers and text from a buffer. Each function checks its whole range once.

The build copies these functions into the hot modules that import them, so they use only `c` and constants.
"""

from __future__ import annotations

from ilinkdissect.native import c
from ilinkdissect.native.constants import LARGEST, ONES, SPREAD_1, SPREAD_2


def be16(data: bytearray, at: c.i64) -> c.i64:
    return c.big(c.window(data, at, 2), 0, 2)


def be32(data: bytearray, at: c.i64) -> c.i64:
    return c.big(c.window(data, at, 4), 0, 4)


def le16(data: bytearray, at: c.i64) -> c.i64:
    return c.little(c.window(data, at, 2), 0, 2)


def le32(data: bytearray, at: c.i64) -> c.i64:
    return c.little(c.window(data, at, 4), 0, 4)


def le64(data: bytearray, at: c.i64) -> c.i64:
    """Return eight bytes as a signed integer: a uint64 keeps its bits."""
    return c.little(c.window(data, at, 8), 0, 8)


def word_in(window: c.Raw, at: c.i64, big_endian: c.flag) -> c.i64:
    return c.big(window, at, 4) if big_endian else c.little(window, at, 4)


def word(data: bytearray, at: c.i64, big_endian: c.flag) -> c.i64:
    return word_in(c.window(data, at, 4), 0, big_endian)


def prefetch_packet(data: bytearray, at: c.i64) -> c.i64:
    """Fetch as much as a long message takes. A loop by its real length would be mispredicted."""
    line: c.i64
    for line in range(6):
        c.prefetch(data, at + 64 * line)
    return 0


def twos_complement(value: c.i64, bits: c.i64) -> c.i64:
    """Read the low `bits` of `value` as two's complement; `bits` is below 63."""
    half: c.i64 = 1
    half <<= bits - 1
    return ((value & 2 * half - 1) ^ half) - half


def find(data: bytearray, byte: c.i64, at: c.i64, end: c.i64) -> c.i64:
    """Return where `byte` first is, or `end`."""
    c.check(data, at, end)
    return c.search(data, byte, at, end) if at < end else at


def checksum(data: bytearray, at: c.i64, end: c.i64) -> c.i64:
    c.check(data, at, end)
    raw: c.Raw = c.raw(data)
    total: c.u8 = 0
    index: c.i64
    for index in range(at, end):
        total = (total + raw[index]) & 255
    return total


def digits(data: bytearray, at: c.i64, end: c.i64) -> c.i64:
    """Return the number that the range spells, or -1 unless it is all digits and fits int64."""
    c.check(data, at, end)
    raw: c.Raw = c.raw(data)
    value: c.i64 = 0
    index: c.i64
    for index in range(at, end):
        digit: c.i64 = raw[index] - 48
        if digit < 0 or digit > 9 or (index - at >= 18 and value > (LARGEST - digit) // 10):
            return -1
        value = value * 10 + digit
    return value if end > at else -1


def _seven(data: bytearray, at: c.i64, end: c.i64) -> c.i64:
    """Return up to seven bytes of a checked range, as a little-endian number: more could be negative."""
    block: c.i64 = 0
    if at + 8 <= c.size(data):
        return c.little(c.raw(data), at, 8) & ((block + 1 << 8 * min(7, end - at)) - 1)
    while end > at:
        end -= 1
        block = block << 8 | c.raw(data)[end]
    return block


def text_hash(data: bytearray, at: c.i64, end: c.i64) -> c.i64:
    c.check(data, at, end)
    key: c.i64 = end - at
    while at < end:
        key = ((key ^ key >> 29) * SPREAD_1 + _seven(data, at, end)) & LARGEST
        at += 7
    key = ((key ^ key >> 31) * SPREAD_2) & LARGEST
    return key ^ key >> 29


def is_printable(data: bytearray, at: c.i64, end: c.i64) -> c.flag:
    """A byte's top bit ends up set if it is 127 or more, or under 32."""
    c.check(data, at, end)
    odd: c.i64 = 0
    while at < end:
        block: c.i64 = _seven(data, at, end)
        ones: c.i64 = ONES >> 8 * max(0, at + 7 - end)
        odd |= (block | block + ones | block - 32 * ones) & 128 * ones
        at += 7
    return odd == 0


def integer(data: bytearray, at: c.i64, size: c.i64, is_signed: c.flag) -> c.i64:
    """Read a little-endian integer of 1, 2, 4, 5 or 8 bytes."""
    if size == 8:
        return le64(data, at)
    value: c.i64 = data[at] if size == 1 else le16(data, at) if size == 2 else le32(data, at)
    if size == 5:  # MaturityMonthYear
        week: c.i64 = data[at + 4]
        value |= week << 32
    return twos_complement(value, 8 * size) if is_signed else value


def plain_number(data: bytearray, at: c.i64, end: c.i64) -> c.i64:
    """Like `digits`, but -1 for a leading zero too, so that no two texts have one number."""
    return -1 if end == at or data[at] > 57 or (data[at] == 48 and end - at > 1) else digits(data, at, end)


def other_key(data: bytearray, at: c.i64, end: c.i64) -> c.i64:
    if end - at == 1:  # A char enum's key is its character, negated.
        byte: c.i64 = data[at]
        return -byte
    return text_hash(data, at, end)


def key_of(data: bytearray, at: c.i64, end: c.i64) -> c.i64:
    """Return the integer that stands for a text."""
    number: c.i64 = plain_number(data, at, end)
    return number if number >= 0 else other_key(data, at, end)


def slotted(slot: c.i64, key: c.i64) -> c.i64:
    """Tell one slot's keys from another's in a KeyMap. It is quicker than `mix`, and enough there."""
    return key ^ (slot * SPREAD_2 & LARGEST)
