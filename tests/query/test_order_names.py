"""`order.account` and its kin hold for every message of an order's life."""

import pytest

from ilinkdissect import Capture, FilterError, Selection
from testkit.ilink2 import Ilink2Session
from testkit.ilink3 import Ilink3Session
from testkit.network import Tape
from testkit.trading import BUY, ES_JUNE, ES_MARCH

NAMES = ["order.operator", "order.symbol", "order.status"]


def opened(tape, folder):
    (folder / "instruments.csv").write_text("id,symbol\n42140878,ESH6\n42140864,ESM6\n")
    return Capture(tape.write(folder / "day.pcap"), instruments=folder / "instruments.csv")


def wires(capture, text):
    return [message.wire for message in capture.messages(Selection(filter=text))]


@pytest.mark.parametrize("dialect", [Ilink3Session, Ilink2Session])
def test_the_names_select_whole_lives(dialect, tmp_path):
    session = dialect(Tape(), operator="ANN")
    session.logon()
    if dialect is Ilink3Session:
        session.define_parties(7001)
    filled = session.place("A", ES_MARCH, BUY, 1, "100")
    session.fill(filled, 1)
    session.operator = "BOB"
    cancelled = session.place("B", ES_JUNE, BUY, 1, "100")
    session.accept(session.cancel(cancelled))
    capture = opened(session.tape, tmp_path)

    def life(*orders):
        return [sent.wire for sent in session.sent if set(orders) & set(sent.orders)]

    assert len(life(filled)) >= 3
    assert wires(capture, "order.operator == ann") == life(filled)
    assert wires(capture, "Order.Symbol == esm6") == life(cancelled)
    assert wires(capture, "order.status != filled") == life(cancelled)
    assert wires(capture, "order.account == acct1001") == life(filled, cancelled)
    assert capture.fills(Selection(filter="order.status == filled")).column("clordid") == ["A"]


def test_a_message_of_several_orders_has_all_their_values(tmp_path):
    session = Ilink3Session(Tape(), operator="ANN")
    session.logon()
    session.place("A", ES_MARCH, BUY, 1, "100")
    session.place("B", ES_JUNE, BUY, 1, "100")
    session.mass_cancel("ES")
    capture = opened(session.tape, tmp_path)

    first, *_, last = next(capture.blocks()).table(NAMES)

    assert list(first.values()) == [None, None, None]
    assert list(last.values()) == ["ANN", ["ESH6", "ESM6"], "cancelled"]
    assert session.sent[-1].wire in wires(capture, "order.symbol == ESM6")
    assert session.sent[-1].wire not in wires(capture, "order.symbol != ESM6")
    assert capture.to_arrow(Selection(clordids=["B"]), NAMES)["order.symbol"][0].as_py() == "ESM6"
    with pytest.raises(FilterError, match="did you mean cancelled"):
        wires(capture, "order.status == canceled")
