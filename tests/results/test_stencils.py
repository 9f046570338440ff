"""Stencils give each message the line that the wording gives it alone."""

import random
from decimal import Decimal

import pytest

from ilinkdissect.decode.entry_facts import EntryReader
from ilinkdissect.decode.facts import FactReader
from ilinkdissect.model.instruments import Instrument
from ilinkdissect.results import stencils
from ilinkdissect.results.entry_summary import WORDINGS, entry_summary
from ilinkdissect.results.summary import COMPARED, COPIED, COPIED_WITHOUT_INSTRUMENTS, Summaries, summary
from ilinkdissect.schema import load_fix
from ilinkdissect.schema.role_table import roles_of
from ilinkdissect.wire.columns import MessageCol
from testkit.encoder import drop_copy, fix, sbe
from tests.decode.traffic import HEADER, opened
from tests.results.test_entry_summary import LINES

# So few that shapes recur, with each kind of value that a wording treats apart.
VALUES = ["0", "1", "1", "2", "7", "07", "-2.50", "A", "A", "B", " x", "x ", "a\tb", "\xe9", "{}", ""]
NAMES = {*COPIED.split(), *COPIED_WITHOUT_INSTRUMENTS.split(), *COMPARED}
INSTRUMENTS = {1: Instrument("ESH6", Decimal("0.01")), 7: Instrument("Euro \u20ac")}


def random_fix(chance, tags):
    """Yield lists of fields, each of which differs from the last in one value at the most."""
    values = [(tag, chance.choice(VALUES)) for tag in tags]
    for _ in range(6):
        place = chance.randrange(len(values))
        values[place] = (values[place][0], chance.choice(VALUES))
        yield list(values)


def messages(chance):
    """Return messages of both dialects, with the fields that are copied and those that steer a wording."""
    copied = sorted(tag for tag, field in load_fix().fields.items() if field.name in NAMES)
    found = list(LINES.values())
    for _ in range(25):
        for tags in (chance.sample(copied, 3), [11, 41], [37, 39], [54, 38, 48, 44, 99], [32, 31, 107, 38]):
            made = [fix("8", [*HEADER, *fields]) for fields in random_fix(chance, tags)]
            found += [*made, drop_copy(made[0], [*HEADER, (11, "A")])]
        for root, *entry in random_fix(chance, [117, 299, 107, 132, 134, 133, 135]):
            found.append(fix("i", [*HEADER, root, (296, 1), (302, 1), (295, 2), *entry, *entry[:4]]))
        found += [fix("b", [*HEADER, *fields]) for fields in random_fix(chance, [297, 117, 9772, 58])]
        numbers = {name: chance.choice([0, 1, 7]) for name in ("OrderID", "OrderQty", "SecurityID")}
        found.append(sbe(522, ClOrdID=chance.choice(VALUES), Price=chance.choice(["0", "-1.5"]), **numbers))
    return found


def worded_alone(decoder, batch, instruments):
    roles = roles_of(batch.messages[:, MessageCol.PROTOCOL], batch.messages[:, MessageCol.TEMPLATE]).tolist()
    read = zip(roles, FactReader(decoder).read(batch), EntryReader(decoder).read(batch), strict=True)
    return [
        entry_summary(role, entries, instruments) if role in WORDINGS else summary(facts, instruments)
        for role, facts, entries in read
    ]


@pytest.mark.parametrize("instruments", [{}, INSTRUMENTS], ids=["no instruments", "instruments"])
@pytest.mark.parametrize("room", [stencils.MAX_KEPT, 0], ids=["kept", "forgotten"])
def test_a_stencil_gives_the_line_that_the_wording_would(tmp_path, monkeypatch, instruments, room):
    monkeypatch.setattr(stencils, "MAX_KEPT", room)
    sent = messages(random.Random(1))
    (block,) = opened(tmp_path, *sent).blocks()
    decoder = block.context.decoders.decoder
    assert len(block) == len(sent)

    lines = Summaries(decoder, instruments).of(block.batch).strings()

    assert lines == worded_alone(decoder, block.batch, instruments)


def test_orders_that_differ_only_in_what_is_copied_are_worded_once(tmp_path, monkeypatch):
    orders = [sbe(514, ClOrdID=f"A{n}", Side=1, OrderQty=n, SecurityID=9, Price=f"{n}.5") for n in (1, 2, 3)]
    (block,) = opened(tmp_path, *orders).blocks()
    worded = []
    monkeypatch.setattr(
        "ilinkdissect.results.summary.summary", lambda *given: worded.append(given) or summary(*given)
    )

    lines = [line.summary for line in block.lines()]

    assert lines == ["A1  Buy 1 #9 @ 1.5", "A2  Buy 2 #9 @ 2.5", "A3  Buy 3 #9 @ 3.5"]
    assert len(worded) == 1


def test_a_message_with_more_cells_than_marks_is_worded_as_it_is(tmp_path):
    long = [fix("8", [*HEADER, *[(58, "x")] * 1100, (11, name), (41, "A")]) for name in "AB"]
    (block,) = opened(tmp_path, *long).blocks()

    assert [line.summary for line in block.lines()] == ['A  "x"', 'A -> B  "x"']
