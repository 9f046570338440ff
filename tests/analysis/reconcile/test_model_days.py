"""However a model day's capture is cut, spoilt or timed, nothing that is right shows as a difference."""

import os
import random

import pytest

from ilinkdissect import Capture
from testkit.network import SECOND
from tests.analysis.answers import rows
from tests.analysis.trial import day_of
from tests.search.cutting import write

SEEDS = range(int(os.environ.get("MODEL_SEEDS", "3")))


@pytest.fixture(scope="module", params=SEEDS)
def seed(request):
    return request.param


def test_no_cut_or_loss_makes_a_difference_with_drop_copy(seed, tmp_path):
    packets, chance = day_of(seed).tape.packets, random.Random(seed)
    for _ in range(12):
        start, end = sorted(chance.sample(range(len(packets)), 2))
        loss, offset = chance.choice([0, 0, 0.01, 0.05]), chance.choice([0, -90, 7]) * SECOND
        kept = [(time + offset, frame) for time, frame in packets[start:end] if chance.random() >= loss]

        assert Capture(write(tmp_path / "day.pcap", kept)).reconcile().records() == []


@pytest.mark.parametrize("has_exec_ids", [True, False])
def test_the_books_agree_but_for_the_trade_that_is_left_out(seed, has_exec_ids, tmp_path):
    day = day_of(seed)
    standing = [trade for trade in day.trades if trade.state != "busted"]
    left_out = random.Random(seed).choice([trade for trade in standing if trade.fill.kind == "outright"])
    lines = ["OrderID,SecurityID,Side,LastQty,LastPx,ExecID"]
    for trade in standing:
        fill = trade.fill
        cells = [fill.order.order_id, fill.instrument.security_id, fill.side, fill.qty, trade.price]
        if trade is not left_out:
            lines.append(",".join(map(str, [*cells, fill.exec_id if has_exec_ids else ""])))
    (tmp_path / "books.csv").write_text("\n".join(lines))

    found = Capture(write(tmp_path / "day.pcap", day.tape.packets)).reconcile(
        with_file=tmp_path / "books.csv"
    )

    assert rows(found, "problem", "order_id") == [("missing-in-file", str(left_out.fill.order.order_id))]
