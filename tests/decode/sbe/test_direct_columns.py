"""Direct columns are those that the walker and the pivot give."""

import numpy as np
import pytest

from ilinkdissect.decode.events import EventReader
from ilinkdissect.decode.pivot import pivot
from ilinkdissect.decode.rules import RuleChecker
from ilinkdissect.native.constants import NONE
from ilinkdissect.schema import load_rules
from tests.decode.damaged import damaged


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
