"""The decoder reads an SBE dialect that it has never met, given only its record and its templates."""

import struct

import numpy as np
import pytest

from ilinkdissect.decode.columns import CellCol, CellState
from ilinkdissect.decode.decoder import Decoder
from ilinkdissect.decode.prefilter.by_key import KeyPrefilter
from ilinkdissect.decode.prefilter.by_range import RangePrefilter
from ilinkdissect.model.fields import Field, GroupHeader, Kind, Template
from ilinkdissect.native.constants import NONE
from ilinkdissect.native.keymap import KeyMap, mix
from ilinkdissect.schema import load_fix
from ilinkdissect.schema.dialects import Dialect, Encoding, SbeHeader
from ilinkdissect.store.batch import Batch
from ilinkdissect.wire.columns import MessageCol, PacketCol, ProtocolId

TICKER = Dialect(
    "ticker",
    Encoding.SBE,
    "ticker",
    schema_id=77,
    header=SbeHeader(size=10, block_length_at=2, template_at=4, schema_id_at=6, version_at=8),
    group_headers={"group": GroupHeader(size=3, count_at=2), "wide": GroupHeader(size=8, count_at=7)},
)
BOOK = Template(
    46,
    "Book",
    "cme",
    (
        Field(1, "Event", Kind.UNSIGNED, size=4),
        Field(2, "Venue", Kind.UNSIGNED, size=1, offset=4, since=3),
        Field(3, "NoTickets", Kind.GROUP, "wide", members=(Field(4, "Ticket", Kind.UNSIGNED, size=8),)),
        Field(5, "NoRungs", Kind.GROUP, "group", members=(Field(6, "Rung", Kind.SIGNED, size=2),)),
    ),
)


def book(event, tickets, rungs, version=3):
    """The root block and the rungs are padded with bytes that are not zero."""
    body = struct.pack("<IB", event, 9) + b"\xee" * 3
    body += struct.pack("<H5xB", 8, len(tickets)) + b"".join(struct.pack("<Q", each) for each in tickets)
    body += struct.pack("<HB", 4, len(rungs)) + b"".join(
        struct.pack("<h", each) + b"\xee\xee" for each in rungs
    )
    return struct.pack("<5H", 10 + len(body), 8, BOOK.id, TICKER.schema_id, version) + body


def batch_of(*frames):
    messages = np.zeros((len(frames), MessageCol.WIDTH), np.int64)
    lengths = np.array([len(frame) for frame in frames])
    messages[:, MessageCol.START] = lengths.cumsum() - lengths
    messages[:, MessageCol.LENGTH] = lengths
    messages[:, MessageCol.PROTOCOL] = ProtocolId.ILINK3  # Any protocol that is SBE will do.
    messages[:, MessageCol.TEMPLATE] = BOOK.id
    return Batch(bytearray(b"".join(frames) + bytes(8)), np.zeros((1, PacketCol.WIDTH), np.int64), messages)


@pytest.fixture(scope="module")
def decoder():
    return Decoder({BOOK.id: BOOK}, load_fix(), dialect=TICKER)


def values(decoder, frame):
    cells = decoder.everything.cells(batch_of(frame)).table.array().tolist()
    return [
        (decoder.catalog.fields[cell[CellCol.FIELD]].name, cell[CellCol.NUMBER])
        for cell in cells
        if cell[CellCol.STATE] == CellState.SET
    ]


def test_the_walker_follows_both_kinds_of_group_header(decoder):
    assert values(decoder, book(70, [501, 502], [-1])) == [
        ("Event", 70),
        ("Venue", 9),
        ("NoTickets", 2),
        ("Ticket", 501),
        ("Ticket", 502),
        ("NoRungs", 1),
        ("Rung", -1),
    ]


def test_the_version_and_not_the_length_says_whether_a_field_is_there(decoder):
    assert values(decoder, book(70, [], [], version=2)) == [("Event", 70), ("NoTickets", 0), ("NoRungs", 0)]


def test_the_fast_lane_takes_whole_messages_and_leaves_a_cut_one(decoder):
    batch = batch_of(book(70, [501], [1, 2]), book(71, [], [], version=2), book(72, [501], [1])[:-1])
    picker = decoder.pick(decoder.slots({"Event": 1, "Venue": 2}), checks_lengths=True)

    columns, _, short_rows = picker.columns(batch, 3)

    assert columns.tolist() == [[0, 70, 9], [1, 71, NONE], [2, 72, 9]]
    assert short_rows == [2]
    assert picker._direct.fill(batch, np.zeros((3, 3), np.int64)).tolist() == [2]


def test_the_prefilters_read_after_the_dialects_header(decoder):
    batch = batch_of(book(70, [], []), book(71, [], []), book(72, [], []))
    (row,) = decoder.catalog.by_name["event"]
    keys = KeyMap()
    keys.put(mix(1, 71), 1)

    assert KeyPrefilter(decoder.catalog, {row: 1}, (), keys).passing(batch).tolist() == [1]
    assert RangePrefilter(decoder.catalog, [[(row, 71, 80)]]).passing(batch).tolist() == [1, 2]
