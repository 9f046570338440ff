"""The table of statuses, the order of the match scores, and the page that describes the engine."""

import re
from pathlib import Path

import pytest

import ilinkdissect
from ilinkdissect.analysis.orders import packing
from ilinkdissect.analysis.orders.columns import (
    CHAINED_REPORTS,
    FillScore,
    OrderStatus,
    RequestScore,
    Trigger,
)
from ilinkdissect.analysis.orders.status import ANY, TRANSITIONS

PAGE = Path(__file__).parents[3] / "docs" / "order-engine.md"
ENGINE = Path(ilinkdissect.__file__).parent / "analysis" / "orders"


def drawn_table():
    """Return the page's table: a row for each trigger, a column for each status, and a dot for no change."""
    statuses = {status: name.lower().replace("_", "-") for status, name in OrderStatus.names().items()}
    lines = [["Trigger", *statuses.values()], ["---"] * (len(statuses) + 1)]
    for trigger, name in Trigger.names().items():
        sources, target = TRANSITIONS[trigger]
        lines.append([f"`{name}`", *(statuses[target] if each in sources else "·" for each in statuses)])
    return "".join(f"| {' | '.join(line)} |\n" for line in lines)


def test_the_page_shows_the_table_that_the_engine_uses():
    assert drawn_table() in PAGE.read_text(encoding="utf-8"), f"{PAGE} should have:\n{drawn_table()}"


def test_the_table_knows_every_status_and_none_leads_back_to_unknown():
    assert set(OrderStatus.names()) == ANY
    assert {target for _, target in TRANSITIONS.values()} == ANY - {OrderStatus.UNKNOWN}


def test_only_the_lifecycle_writes_a_status():
    assignment = re.compile(r"OrderCol\.STATUS\] *[-+|&]?= ")
    writers = [path.name for path in ENGINE.glob("*.py") if assignment.search(path.read_text("utf-8"))]

    assert writers == ["status.py"]


@pytest.mark.parametrize(
    ("scores", "names"),
    [
        (RequestScore, "SAME_TERMS APPLIED SAME_ORDER"),
        (FillScore, "STANDING PRICE QTY SEC_EXEC_ID TRADE_NUMBER EXEC_ID"),
    ],
)
def test_each_weight_beats_all_the_lesser_together(scores, names):
    weights = [getattr(scores, name) for name in names.split()]

    assert all(weight > sum(weights[:place]) for place, weight in enumerate(weights))


def test_a_full_chain_of_reports_keeps_its_parts_apart_within_int64():
    identities = [0, 0xFFFF, *range(0x1000, 0x1000 * (CHAINED_REPORTS - 1), 0x1000)]
    chain = 0
    for row, identity in enumerate(identities, 2**32 - CHAINED_REPORTS):
        chain = packing.extend_chain(chain, row, identity)

    assert (packing.chain_length(chain), packing.chain_newest(chain)) == (CHAINED_REPORTS, 2**32 - 1)
    assert all(chain & packing.summary_bit(identity) for identity in identities)
    assert chain < 2**63
