"""Positions and the totals of fills, as text."""

from io import BytesIO

import pytest

from ilinkdissect import Capture
from ilinkdissect.ui.text.orders import fills_text
from ilinkdissect.ui.text.positions import positions_text
from ilinkdissect.ui.text.terminal import Terminal
from testkit.ilink3 import Ilink3Session
from testkit.network import Tape
from testkit.trading import BUY, ES_JUNE, ES_MARCH, SELL


@pytest.fixture
def capture(tmp_path):
    session = Ilink3Session(Tape())
    session.logon()
    for operator, instrument, side, qty, price in [
        ("ALGO_ARBITRAGE", ES_JUNE, SELL, 1, "606000"),
        ("ALGO_ARBITRAGE", ES_MARCH, BUY, 10, "601000"),
        ("JSMITH", ES_MARCH, BUY, 30, "601400"),
        ("JSMITH", ES_MARCH, SELL, 5, "601200"),
    ]:
        session.operator = operator
        session.fill(session.place(f"O{qty}", instrument, side, qty, price), qty)
    session.bust(session.fill(session.place("B", ES_MARCH, BUY, 7, "1"), 7))
    listed = "id,symbol,factor,point_value,currency\n42140878,ESH6,0.01,50,USD\n42140864,ESM6,0.01,,\n"
    (tmp_path / "instruments.csv").write_text(listed)
    return Capture(session.tape.write(tmp_path / "day.pcap"), instruments=tmp_path / "instruments.csv")


def test_the_largest_holder_leads_and_a_total_follows(capture):
    lines = list(positions_text(Terminal(BytesIO()), capture.positions(by="operator"), capture.instruments))

    assert [" ".join(line.split()) for line in lines[1:6]] == [
        "ESH6 JSMITH +25 30 6014 5 6012 6012 -3,000.00 USD",
        "ESH6 ALGO_ARBITRAGE +10 10 6010 0 6012 +1,000.00 USD",
        "ESH6 total +35 40 6013 5 6012 6012 -2,000.00 USD",
        "ESM6 ALGO_ARBITRAGE -1 0 1 6060 6060 0",
        "P&L before fees: -2,000.00 USD, without 1 position of unknown value",
    ]


def test_a_narrow_screen_keeps_each_position_to_one_line(capture):
    terminal = Terminal(BytesIO())
    terminal.width = 80

    lines = list(positions_text(terminal, capture.positions(by="operator"), capture.instruments))

    assert max(map(len, lines)) <= 80
    assert "-3,000.00 USD" in lines[1]


def test_the_totals_of_fills_leave_out_a_bust(capture):
    lines = list(fills_text(Terminal(BytesIO()), capture.fills(), capture.instruments))

    assert lines[-3:] == [
        "ESH6 in these fills: bought 40, sold 5, net +35",
        "ESM6 in these fills: bought 0, sold 1, net -1",
        "5 fills",
    ]
