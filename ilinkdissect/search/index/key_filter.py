"""Bloom filters of the keys that a file holds. They may claim a key that it lacks, but never deny one.

All of a key's bits are in one page, which has its own checksum. A search reads a few hundred bytes for each
key, however large the capture. The libraries' filters are read whole, and are filled a key at a time.
"""

import zlib
from collections.abc import Callable, Iterable
from typing import NamedTuple

import numpy as np

from ilinkdissect.analysis.lookup.columns import KeyKind
from ilinkdissect.model.arrays import Ints, distinct

PAGE_SHIFT = 11
PAGE_BITS = 1 << PAGE_SHIFT
PAGE_BYTES = PAGE_BITS // 8
STORED_PAGE = PAGE_BYTES + 4  # with its checksum
# Bits a key. With 10, one absent key in 100 is claimed; with 24, one in 30,000.
FEWEST_BITS, MOST_BITS = 10, 24
PROBES = 8  # bits that a key sets
LOW_64 = 2**64 - 1
# Odd numbers with well-mixed bits, from SplitMix64. Each power of the first gives one of a key's bits.
GOLDEN, STIR = 0x9E3779B97F4A7C15, 0xBF58476D1CE4E5B9
MULTIPLIERS = [pow(GOLDEN, power, 2**64) for power in range(1, PROBES + 1)]

# A file has two filters. A look-up asks for many keys of the other kinds, but few messages bear any.
COMMON_KINDS = (KeyKind.ORDER_ID, KeyKind.CLORDID)
# A key that no message bears. A file holds it if a credential was blanked outside its field.
BLANKED = (0, 0)

Hashes = tuple[Ints, Ints]  # of the common keys, and of the rare ones


class DamagedError(Exception):
    """An entry is not as it was written."""


class Probe(NamedTuple):
    """A key, ready to be looked for."""

    is_rare: bool
    place: int  # of its page, as a fraction of 2**32
    bits: int
    order_id: int  # 0 for a key of another kind


def _mixed(keys: Ints) -> Ints:
    unsigned = keys.view(np.uint64)
    mixed = unsigned[:, 0] * np.uint64(GOLDEN) + unsigned[:, 1]
    for _ in range(2):
        mixed ^= mixed >> np.uint64(31)
        mixed *= np.uint64(STIR)
    return mixed.view(np.int64)


def hashes_of(keys: Ints) -> Hashes:
    """Each row is a kind and a key."""
    hashes = _mixed(keys)
    is_common = (keys[:, 0] == COMMON_KINDS[0]) | (keys[:, 0] == COMMON_KINDS[1])
    return distinct(hashes[is_common]), distinct(hashes[~is_common])


def probes_of(keys: list[tuple[int, int]]) -> list[Probe]:
    found = []
    values = _mixed(np.array(keys, np.int64).reshape(-1, 2)).view(np.uint64).tolist()
    for (kind, key), value in zip(keys, values, strict=True):
        bits = {(value * multiplier & LOW_64) >> 64 - PAGE_SHIFT for multiplier in MULTIPLIERS}
        order_id = key if kind == KeyKind.ORDER_ID else 0
        found.append(Probe(kind not in COMMON_KINDS, value >> 32, sum(1 << bit for bit in bits), order_id))
    return found


def page_counts(hashes: Hashes, room: int) -> tuple[int, int]:
    """Give the common keys as many bits as `room` bytes allow, within limits."""
    common, rare = (len(part) for part in hashes)
    rare_pages = -(-rare * MOST_BITS // PAGE_BITS)
    fewest, most = (-(-common * bits // PAGE_BITS) for bits in (FEWEST_BITS, MOST_BITS))
    return min(max(room // STORED_PAGE - rare_pages, fewest), most), rare_pages


def _bit_numbers(hashes: Ints, pages: int) -> Iterable[Ints]:
    unsigned = hashes.view(np.uint64)
    firsts = ((unsigned >> np.uint64(32)) * np.uint64(pages) >> np.uint64(32)) << np.uint64(PAGE_SHIFT)
    for multiplier in MULTIPLIERS:
        yield (firsts | unsigned * np.uint64(multiplier) >> np.uint64(64 - PAGE_SHIFT)).view(np.int64)


def _checksum(page: bytes, number: int, salt: int) -> bytes:
    """A page that is sound, but of another place or another entry, fails it too."""
    return zlib.crc32(page, salt ^ number).to_bytes(4)


def pack_filters(hashes: Hashes, counts: tuple[int, int]) -> bytes:
    """Return both filters' pages, without checksums."""
    parts = []
    for part, pages in zip(hashes, counts, strict=True):
        bits = np.zeros(pages * PAGE_BITS, np.bool_)
        for numbers in _bit_numbers(part, pages):
            bits[numbers] = True
        parts.append(np.packbits(bits, bitorder="little").tobytes())
    return b"".join(parts)


def with_checksums(filters: bytes, salt: int) -> bytes:
    pages = (filters[at : at + PAGE_BYTES] for at in range(0, len(filters), PAGE_BYTES))
    return b"".join(page + _checksum(page, number, salt) for number, page in enumerate(pages))


class KeyFilters(NamedTuple):
    """Both filters of an entry. Its methods raise `DamagedError`."""

    read: Callable[[int, int], bytes]  # takes a size, and a place in the entry
    start: int
    counts: tuple[int, int]  # of pages
    salt: int

    def _page(self, number: int) -> bytes:
        stored = self.read(STORED_PAGE, self.start + number * STORED_PAGE)
        page = stored[:PAGE_BYTES]
        if stored[PAGE_BYTES:] != _checksum(page, number, self.salt):
            raise DamagedError
        return page

    def may_hold(self, probes: list[Probe]) -> bool:
        for is_rare, place, bits, _ in probes:
            if pages := self.counts[is_rare]:
                page = self._page((self.counts[0] if is_rare else 0) + (place * pages >> 32))
                if int.from_bytes(page, "little") & bits == bits:
                    return True
        return False

    def whole(self) -> bytes:
        return b"".join(map(self._page, range(sum(self.counts))))
