"""However an archive is cut, a search gives what one process gives that reads it all."""

import random
from functools import cache

import pytest

from ilinkdissect import Capture, Selection
from ilinkdissect.analysis.lookup import window as lookup
from ilinkdissect.search.search import Search
from testkit.exchange_model import ExchangeModel
from tests.search.cutting import LAYOUTS, disturbed, rotate, slowed, split

FILTERS = (
    "OrderQty >= 10 && Side == Buy",
    "name == BusinessReject || name == NotApplied",
    'direction == "to-cme" && !ClOrdID',
    'file contains "ring3" && packet < 9',
)


@cache
def model_of(seed, dialect):
    return ExchangeModel(seed, dialect, steps=160)


def searched(folder, selection):
    search = Search([str(folder)], selection)
    search.run(jobs=1)
    return search


def records(blocks):
    return [message.record() for block in blocks for message in block]


def selections(model, chance):
    # The orders with most messages have the rejects, mass cancels and replays.
    entries = sorted(model.book, key=lambda entry: -len(model.packets_of([entry])))
    named = [entry for entry in entries if entry.order.order_id]
    refused = [entry for entry in entries if not entry.order.order_id and entry.clordids]
    return [
        Selection([named[0].order.order_id]),
        Selection([entry.order.order_id for entry in chance.sample(named, 3)]),
        Selection(clordids=chance.choice(named[:6]).clordids[-1:]),
        Selection(clordids=[entry.clordids[0] for entry in [chance.choice(named), *refused[:2]]]),
        Selection(filter=chance.choice(FILTERS)),
    ]


def check_cut(folder, monkeypatch, dialect, layout, seed):
    model, chance = model_of(seed % 3, dialect), random.Random(f"{layout} {seed}")
    packets = slowed(split(model.tape.packets, chance, 0.3), chance, 0.04)
    packets = disturbed(packets, chance, 0.05 * (seed % 2))
    for number, ring in enumerate(LAYOUTS[layout](packets, chance)):
        rotate(folder / f"tap{number}", ring, chance, chance.choice([3, 8, 20]))
    asked = selections(model, chance)
    expected = [records(Capture(folder).blocks(selection)) for selection in asked]
    if seed % 4 < 2:  # As in an archive of real size, earlier files lie behind the window.
        monkeypatch.setattr(lookup, "WINDOW", 0)

    for selection, wanted in zip(asked, expected, strict=True):
        assert records(searched(folder, selection).blocks()) == wanted, selection
    assert all(expected[:4])


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize("layout", LAYOUTS)
@pytest.mark.parametrize("dialect", ["ilink3", "ilink2"])
def test_random_cuts_change_nothing(tmp_path, monkeypatch, dialect, layout, seed):
    check_cut(tmp_path, monkeypatch, dialect, layout, seed)


@pytest.mark.parametrize(
    ("dialect", "layout", "seed"),
    [("ilink2", "a tap each way", 5), ("ilink3", "two taps", 7)],
    ids=["a request is held behind a hole", "the first copy is whole only with another file"],
)
def test_cuts_that_are_rare(tmp_path, monkeypatch, dialect, layout, seed):
    check_cut(tmp_path, monkeypatch, dialect, layout, seed)


@pytest.mark.parametrize("dialect", ["ilink3", "ilink2"])
def test_each_order_has_the_messages_that_the_exchange_sent_for_it(tmp_path, dialect):
    model = model_of(0, dialect)
    rotate(tmp_path, model.tape.packets, random.Random(0), 12)

    for entry in [entry for entry in model.book if entry.order.order_id][::3]:
        search = searched(tmp_path, Selection([entry.order.order_id]))

        times = [message.time for block in search.blocks() for message in block]
        assert times == [model.tape.packets[packet - 1][0] for packet in model.packets_of([entry])]
        assert search.warnings() == []
