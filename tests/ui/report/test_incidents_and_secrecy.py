import re

import pytest

from ilinkdissect import Capture
from ilinkdissect.engine import long_orders
from ilinkdissect.engine.opening import open_capture
from ilinkdissect.model.selection import Selection
from ilinkdissect.ui.report.contents import gather
from ilinkdissect.ui.report.page import render
from testkit.encoder import fix
from tests.ui.report.test_report import Page, run

AFTERNOON = "captures/bad-afternoon.pcap.gz"


def page_of(path, selection=None, redacts=False, **options):
    return Page(
        render(gather(open_capture(path, **options), selection or Selection(), None, [], redacts), [])
    )


@pytest.fixture(scope="module")
def afternoon():
    return page_of(AFTERNOON, instruments="captures/contracts.csv")


def test_only_the_incidents_orders_are_featured_and_each_is_linked(afternoon):
    of_incidents = {
        order_id for incident in Capture(AFTERNOON).explain() for order_id in incident["order_ids"]
    }
    featured = re.findall(r"Order (\d+)", afternoon["orders"])

    assert featured
    assert set(featured) <= of_incidents
    assert afternoon["orders"].count("Of incident") == afternoon.html.count('<article class="order"')
    for target in re.findall(r'href="#([\w-]+)"', afternoon.html):
        assert f'id="{target}"' in afternoon.html


def test_the_failover_is_on_the_timeline_of_labelled_sessions(afternoon):
    assert afternoon.html.count('class="mark failover"') == 2  # One is in the key.
    assert "Session 2 DEF/68" in afternoon["sessions"]


def test_positions_are_by_account_with_their_cost(afternoon):
    assert "Account Instrument Net Bought Avg buy Sold Avg sell Mark P&L" in afternoon["positions"]
    assert "PROP2 ESH6" in afternoon["positions"]
    assert "P&L before fees" in afternoon["positions"]


def log_of(path, messages):
    counts, lines = {}, []
    for msg_type, pairs in messages:
        parties = (
            [(49, "CME"), (56, "ABC123N")] if msg_type in ("8", "BZ") else [(49, "ABC123N"), (56, "CME")]
        )
        number = counts[parties[0]] = counts.get(parties[0], 0) + 1
        lines.append(
            fix(msg_type, [(34, number), (52, f"20240304-14:30:01.{len(lines):03}"), *parties, *pairs])
        )
    path.write_bytes(b"\n".join(lines))
    return path


def partly_filled(order_id, name, account, price):
    order = [(11, name), (1, account), (38, 9), (44, price), (54, 1), (48, 5), (107, "ESH6")]
    fill = [(39, 1), (150, 1), (17, f"64:M:TN{order_id}"), (31, price), (32, 2), (14, 2), (151, 7)]
    return [
        ("D", order),
        ("8", [*order, (37, order_id), (39, 0), (150, 0), (17, order_id), (14, 0), (151, 9)]),
        ("8", [*order, (37, order_id), *fill, (5149, "hedges RIVAL-7")]),
    ]


@pytest.mark.parametrize("selection", [Selection(6400001), Selection(filter='order.account == "OURS"')])
def test_a_redacted_page_has_nothing_of_another_order_or_account(selection, tmp_path):
    victims = [(534, 2), (41, "MINE"), (84, 7), (535, 6400001), (41, "RIVAL-7"), (84, 7), (535, 6400999)]
    log = log_of(tmp_path / "a.log", [
        *partly_filled(6400001, "MINE", "OURS", 100),
        *partly_filled(6400999, "RIVAL-7", "THEIRFUND", 31337),
        *partly_filled(6400888, "SIBLING", "OURS" if selection.names_orders else "THEIRFUND", 31337),
        ("BZ", [(1375, 1), (893, "Y"), *victims]),
    ])  # fmt: skip
    others = ("RIVAL-7", "6400999", "31337", "THEIRFUND", "SIBLING", "6400888")
    assert any(word in page_of(log, selection).html for word in others)

    page = page_of(log, selection, redacts=True)

    assert [word for word in others if word in page.html] == []
    assert "OURS ESH6 +2 2 100 0" in page["positions"]
    assert "OrderMassActionReport" in page["orders"]
    assert "with 1 order and 1 fill" in page["summary"]


def test_redact_needs_a_selection():
    assert b"needs a selection" in run(AFTERNOON, "--redact", "-o", "-").stderr


def test_a_long_order_is_told_the_same_from_its_ends_alone(tmp_path, monkeypatch):
    messages = partly_filled(6400001, "N0", "OURS", 100)
    for step in range(1, 100):
        terms = [(11, f"N{step}"), (41, f"N{step - 1}"), (37, 6400001), (38, 9), (44, 100 + step), (54, 1)]
        messages += [("G", terms), ("8", [*terms, (39, 5), (150, 5), (17, step), (14, 2), (151, 7)])]
    log = log_of(tmp_path / "a.log", messages)
    whole = page_of(log, Selection(6400001))

    monkeypatch.setattr(long_orders, "MANY_MESSAGES", 50)
    monkeypatch.setattr(long_orders, "END_SIZE", 20)

    assert "Left out: 177 steps" in whole["orders"]
    assert page_of(log, Selection(6400001)).html == whole.html
