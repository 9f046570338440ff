"""Each fast lane of the decoder keeps its promise, held against the walker on damaged traffic."""

import random
from pathlib import Path

import numpy as np
import pytest

import ilinkdissect
from ilinkdissect.decode.columns import CellCol, CellState
from ilinkdissect.decode.events import EventReader
from ilinkdissect.decode.pivot import pivot
from ilinkdissect.decode.prefilter.by_key import KeyPrefilter
from ilinkdissect.decode.prefilter.by_range import RangePrefilter
from ilinkdissect.decode.rules import RuleChecker
from ilinkdissect.native.constants import NONE
from ilinkdissect.native.keymap import KeyMap, mix
from ilinkdissect.schema import load_rules
from ilinkdissect.wire.columns import MessageCol, ProtocolId

CAPTURES = Path(__file__).parents[2] / "captures"
KEY_FIELDS = (
    "OrderID",
    "AffectedOrderID",
    "ClOrdID",
    "OrigClOrdID",
    "RefSeqNum",
    "BusinessRejectRefID",
    "OrdStatusReqID",
)


def damaged(name, seed):
    """Return a decoder and a sample's messages, with random versions, lengths and bytes in some of them."""
    engine = ilinkdissect.Capture(CAPTURES / name)._engine
    (batch,) = engine.read()[1]
    chance = random.Random(seed)
    for message in batch.messages:
        start, size = int(message[MessageCol.START]), int(message[MessageCol.LENGTH])
        for _ in range(chance.choice((0, 3, 30))):
            batch.data[start + chance.randrange(12, size)] = chance.choice((0, 1, 48, 49, 127, 128, 255))
        if message[MessageCol.PROTOCOL] == ProtocolId.ILINK3 and chance.random() < 0.3:
            batch.data[start + chance.choice((4, 10))] = chance.randrange(12)
            message[MessageCol.LENGTH] -= chance.randrange(4)
    return engine.decoder, batch


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize("name", ["incident.pcap", "ebs.pcap"])
def test_direct_columns_are_those_that_cells_would_give(name, seed):
    decoder, batch = damaged(name, seed)
    for picker in (EventReader(decoder).picker, RuleChecker(decoder, load_rules())._prepare(514 << 2)[0]):
        width = int(picker.plan.slots.max()) + 2
        cells, rows = picker.cells(batch), np.arange(len(batch))
        expected = np.full((width, len(batch)), NONE)
        expected[0] = rows
        pivot(cells, picker.plan, decoder.catalog.table, expected, rows)

        columns, _, short_rows = picker.columns(batch, width)

        assert (columns.T.tolist(), short_rows) == (expected.tolist(), cells.short_rows)
        assert 0 < len(picker._direct.fill(batch, np.full_like(expected, NONE))) < len(batch)


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("name", ["incident.pcap", "ebs.pcap"])
def test_a_message_breaks_the_same_rules_in_a_batch_as_alone(name, seed):
    decoder, batch = damaged(name, seed)
    checker = RuleChecker(decoder, load_rules())

    together = {(id(rule), row) for rule, rows in checker.broken(batch) for row in rows.tolist()}

    alone = {(id(rule), row) for row in range(len(batch)) for rule, _ in checker.broken(batch.view([row]))}
    assert together == alone != set()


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
    owned = [(mix(slots[cell[CellCol.FIELD]], cell[CellCol.NUMBER]), cell[CellCol.ROW]) for cell in cells]
    wanted, keys = {key for key, _ in random.Random(seed).sample(owned, 4)}, KeyMap()
    for key in wanted:
        keys.put(key, 1)

    suspects = KeyPrefilter(decoder.catalog, slots, (), keys).suspects(batch).tolist()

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
