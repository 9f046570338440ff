import numpy as np
import pytest

from ilinkdissect.analysis.quotes.columns import EntryCol, QuoteCause
from ilinkdissect.analysis.quotes.reader import ENTRY_TEXTS, QuoteReader
from ilinkdissect.analysis.quotes.status import TRANSITIONS
from ilinkdissect.model.instruments import listed_group
from ilinkdissect.native.rows import Rows
from ilinkdissect.schema.role_table import roles_of
from ilinkdissect.sources.text.instruments import read_instruments
from ilinkdissect.store.batch import concatenate
from ilinkdissect.wire.columns import MessageCol
from testkit.quoter.dialects import Ilink3Quoting, Ilink3SideQuoting
from tests.analysis.quotes.moves import CALL, PUT, entry


@pytest.mark.parametrize("dialect", [Ilink3Quoting, Ilink3SideQuoting])
def test_entries_read_straight_from_the_wire_are_the_walkers(open_desk, captured, dialect):
    desk = open_desk(dialect)
    bad = entry(PUT, (-5, 2**32 - 2), None, entry_id=2**32 - 1, set_id=65535)
    desk.accept(desk.send([entry(CALL), bad]), {bad: 8})
    desk.session.heartbeat(to_cme=True)
    engine = captured()._engine
    batch = concatenate(list(engine.read()[1]))
    reader = QuoteReader(engine.decoder, {})
    plain = np.setdiff1d(np.arange(len(batch)), reader.direct.choose(batch))
    direct = Rows(EntryCol.WIDTH)

    for place in plain.tolist():
        reader.direct.read(place, direct)

    roles = roles_of(batch.messages[:, MessageCol.PROTOCOL], batch.messages[:, MessageCol.TEMPLATE])
    values = np.setdiff1d(np.arange(EntryCol.WIDTH), np.array(ENTRY_TEXTS) + 1)
    assert len(plain) == 2
    assert direct.array()[:, values].tolist() == reader.walk(batch, plain, roles)[:, values].tolist()


def test_every_cause_has_a_transition():
    assert set(TRANSITIONS) == set(range(QuoteCause.NOTHING + 1, QuoteCause.END))


@pytest.mark.parametrize(
    "content",
    [
        "security_id,symbol,Security Group\n7,EWH6 C6000,EW\n",
        "35=d|48=7|55=EWH6 C6000|1151=EW|\n",
        "35=d|48=7|55=EW|107=EWH6 C6000|\n",
    ],
)
def test_a_file_of_instruments_gives_groups(tmp_path, content):
    (tmp_path / "list").write_text(content)

    instruments, notes = read_instruments(str(tmp_path / "list"))

    assert (instruments, notes) == ({7: ("EWH6 C6000", None)}, [])
    assert listed_group(instruments[7]) == "EW"
