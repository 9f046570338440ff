"""A message that is written from a wire stencil gets the line that its own cells give it."""

import json
import random

import pytest

from ilinkdissect import Capture
from ilinkdissect.results import wire_stencils
from ilinkdissect.results.json_lines import JsonWriter
from ilinkdissect.results.tag_value import TagValueWriter
from testkit.encoder import fix, sbe
from tests.decode.damaged import CAPTURES, damaged
from tests.decode.traffic import HEADER, NOON, TEMPLATES, opened, random_values, resized

HEARTBEAT = fix("0", HEADER)


def json_writer(block):
    writer = JsonWriter(block.context.decoders.decoder, block.context.envelope)
    return lambda batch: writer.write(batch).decode().splitlines()


def tag_value_writer(block):
    writer = TagValueWriter(block.context.decoders.decoder)
    return lambda batch: writer.lines(batch).strings()


WRITERS = pytest.mark.parametrize("writer_of", [json_writer, tag_value_writer])


def without_stencils(writer_of, block, batch):
    """A writer has no stencil for the first hundred messages that it is given."""
    parts = (batch.view(slice(first, first + 100)) for first in range(0, len(batch), 100))
    return [line for part in parts for line in writer_of(block)(part)]


def count_walks(monkeypatch, block):
    """Return a list that gains the size of each batch whose messages are decoded whole."""
    picker, sizes = block.context.decoders.decoder.everything, []
    cells = picker.cells
    monkeypatch.setattr(picker, "cells", lambda batch: sizes.append(len(batch)) or cells(batch))
    return sizes


def variations(chance, template):
    """Yield a message, and others that differ from it in a few values or in the size of their block."""
    base = random_values(template, chance)
    yield sbe(template, **base)
    for _ in range(8):
        other = random_values(template, chance)
        changed = {name: other[name] for name in chance.sample(sorted(other), min(2, len(other)))}
        yield resized(sbe(template, **base | changed), chance.choice([0, 0, 0, 0, 3, -3]))


@WRITERS
@pytest.mark.parametrize("shows_secrets", [False, True])
@pytest.mark.parametrize("room", [wire_stencils.MAX_KEPT, 300_000], ids=["kept", "forgotten"])
def test_every_template_is_written_as_its_cells_would_be(
    tmp_path, monkeypatch, writer_of, shows_secrets, room
):
    monkeypatch.setattr(wire_stencils, "MAX_KEPT", room)
    chance = random.Random(room)
    sent = [message for template in TEMPLATES for message in variations(chance, template)] + [HEARTBEAT] * 20
    chance.shuffle(sent)
    (block,) = opened(tmp_path, *sent, show_secrets=shows_secrets).blocks()
    expected = without_stencils(writer_of, block, block.batch)
    walks = count_walks(monkeypatch, block)

    assert writer_of(block)(block.batch) == expected
    assert 0 < sum(walks) < len(sent) - 50


@WRITERS
@pytest.mark.parametrize("name", ["incident.pcap", "ebs.pcap"])
def test_damaged_messages_are_written_as_their_cells_would_be(writer_of, name):
    block = next(Capture(CAPTURES / name).blocks())
    write = writer_of(block)
    write(block.batch)
    for seed in range(6):
        _, batch = damaged(name, seed)

        assert write(batch) == without_stencils(writer_of, block, batch)


def test_only_the_first_orders_of_a_shape_are_decoded_whole(tmp_path, monkeypatch):
    prices = [None if number % 7 == 0 else f"{number}.5" for number in range(300)]
    orders = [
        sbe(514, ClOrdID=f"A{number}", Side=1 + number % 2, Price=price)
        for number, price in enumerate(prices)
    ]
    (block,) = opened(tmp_path, *orders, HEARTBEAT).blocks()
    walks = count_walks(monkeypatch, block)

    records = [json.loads(line) for line in json_writer(block)(block.batch.view(slice(300)))]

    assert [
        (each["fields"]["ClOrdID"], each["fields"]["Price"], each["meanings"]["Side"]) for each in records
    ] == [(f"A{number}", price, ("Buy", "Sell")[number % 2]) for number, price in enumerate(prices)]
    assert walks == [128]


@WRITERS
def test_the_stars_of_a_blanked_logon_are_not_taken_for_another_logon_s_numbers(tmp_path, writer_of):
    names = {"HMACSignature": "h" * 32, "AccessKeyID": "k" * 20, "Session": "ABC", "Firm": "123"}
    logon = sbe(500, UUID=7, RequestTimestamp=NOON, **names)
    starred = logon[:12] + b"*" * (len(logon) - 14) + logon[-2:]
    (block,) = opened(tmp_path, *[logon] * 130, starred, logon, HEARTBEAT).blocks()

    lines = writer_of(block)(block.batch)

    assert '"UUID":"***"' in lines[130] or "|39001=***|" in lines[130]
    assert '"UUID":"7"' in lines[131] or "|39001=7|" in lines[131]


@WRITERS
def test_messages_of_one_length_whose_groups_differ_do_not_share_a_stencil(tmp_path, writer_of):
    """The second has a longer block and no fills, so a fill's price lies where it has nothing."""
    filled = sbe(525, NoFills=[{"FillPx": "1.5", "FillQty": 2}])
    bare = sbe(525)
    padded = resized(bare, len(filled) - len(bare))
    (block,) = opened(tmp_path, *[filled, padded] * 150).blocks()

    lines = writer_of(block)(block.batch)

    assert ['"FillPx":"1.5"' in line or "|1364=1.5|" in line for line in lines] == [True, False] * 150
