"""A prefilter passes every message in which the walker finds what is wanted."""

import random

import pytest

from ilinkdissect.decode.columns import CellCol, CellState
from ilinkdissect.decode.prefilter.by_key import KeyPrefilter
from ilinkdissect.decode.prefilter.by_range import RangePrefilter
from ilinkdissect.native.keymap import KeyMap
from ilinkdissect.native.octets import slotted
from tests.decode.damaged import damaged

KEY_FIELDS = (
    "OrderID",
    "AffectedOrderID",
    "ClOrdID",
    "OrigClOrdID",
    "RefSeqNum",
    "BusinessRejectRefID",
    "OrdStatusReqID",
)


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize("name", ["incident.pcap", "ilink2.pcap"])
@pytest.mark.parametrize(
    "fields", [("OrderID", "AffectedOrderID"), KEY_FIELDS], ids=["two tags", "seven tags"]
)
def test_the_key_prefilter_passes_every_message_that_has_a_key(name, seed, fields):
    decoder, batch = damaged(name, seed)
    slots = decoder.slots({field: slot for slot, field in enumerate(fields, 1)})
    cells = [
        cell
        for cell in decoder.pick(slots).cells(batch).table.array().tolist()
        if cell[CellCol.STATE] == CellState.SET
    ]
    owned = [(slotted(slots[cell[CellCol.FIELD]], cell[CellCol.NUMBER]), cell[CellCol.ROW]) for cell in cells]
    wanted, keys = {key for key, _ in random.Random(seed).sample(owned, 4)}, KeyMap()
    for key in wanted:
        keys.put(key, 1)

    suspects = KeyPrefilter(decoder.catalog, slots, (), keys).passing(batch).tolist()

    assert {row for key, row in owned if key in wanted} <= set(suspects)
    assert len(suspects) < len(batch)


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize("field", ["OrderQty", "Price", "SecurityID", "ClOrdID"])
def test_the_range_prefilter_passes_every_message_that_has_a_value_in_range(field, seed):
    decoder, batch = damaged("incident.pcap", seed)
    slots = decoder.slots({field: 1})
    cells = decoder.pick(slots).cells(batch).table.array()
    cells = cells[cells[:, CellCol.STATE] == CellState.SET]
    numbers = cells[:, CellCol.NUMBER]
    low, high = sorted(random.Random(seed).sample(numbers.tolist(), 2))

    passing = RangePrefilter(decoder.catalog, [[(row, low, high) for row in slots]]).passing(batch)

    assert set(cells[(numbers >= low) & (numbers <= high), CellCol.ROW].tolist()) <= set(passing.tolist())
    assert len(passing) < len(batch)
