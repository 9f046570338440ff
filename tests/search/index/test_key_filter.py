"""The index's Bloom filters."""

import numpy as np
import pytest

from ilinkdissect.analysis.lookup.columns import KeyKind
from ilinkdissect.search.index import key_filter
from ilinkdissect.search.index.key_filter import DamagedError, KeyFilters, probes_of

KINDS = (KeyKind.ORDER_ID, KeyKind.CLORDID, KeyKind.REQUEST_SEQ)
HELD = [(kind, 6400000000000 + n) for kind in KINDS for n in range(2000)] + [(KeyKind.ORDER_ID, -(2**63))]


def stored(room):
    hashes = key_filter.hashes_of(np.array(HELD))
    counts = key_filter.page_counts(hashes, room)
    data = bytearray(key_filter.with_checksums(key_filter.pack_filters(hashes, counts), 77))
    return data, KeyFilters(lambda size, at: bytes(data[at : at + size]), 0, counts, 77)


@pytest.mark.parametrize(("room", "most_claimed"), [(0, 100), (10**6, 3)])
def test_every_key_is_held_and_few_others_are_claimed(room, most_claimed):
    _, filters = stored(room)
    absent = [(KeyKind.ORDER_ID, 6400000002000 + n) for n in range(5000)]

    assert all(filters.may_hold([probe]) for probe in probes_of(HELD))
    assert sum(filters.may_hold([probe]) for probe in probes_of(absent)) <= most_claimed


@pytest.mark.parametrize(
    "damage", [lambda data: bytes(len(data)), lambda data: data[260:] + data[:260], lambda _: b""]
)
def test_a_page_that_is_blank_moved_or_missing_denies_nothing(damage):
    data, filters = stored(0)
    data[:] = damage(data)

    with pytest.raises(DamagedError):
        filters.may_hold(probes_of(HELD[:1]))
