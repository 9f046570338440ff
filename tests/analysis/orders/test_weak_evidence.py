"""Evidence that looks conclusive and is not."""

import pytest

import ilinkdissect
from testkit.encoder import fix
from testkit.ilink3 import Ilink3Session
from testkit.network import MILLISECOND, SECOND
from testkit.trading import BUY, ES_MARCH
from tests.analysis.answers import codes, rows
from tests.analysis.copies import Copier


def test_a_leaves_qty_from_a_lagging_drop_copy_proves_no_overfill(tape, read):
    session, copier = Ilink3Session(tape), Copier(tape)
    session.logon()
    order = session.place("A", ES_MARCH, BUY, 5, "100")
    acknowledgement = copier.of_state(order, "0")
    session.accept(session.replace(order, qty=10))
    tape.packets.clear()  # The capture begins here.
    copier.send(acknowledgement)
    tape.wait(5 * MILLISECOND)
    session.fill(order, 8)

    assert codes(read()) == []


@pytest.mark.parametrize("has_same_exec_id", [True, False])
def test_a_leaves_qty_that_the_session_confirms_after_its_copy_proves_an_overfill(
    tape, session, read, has_same_exec_id
):
    copier = Copier(tape)
    request = session.new("A", ES_MARCH, BUY, 5, "100")
    order = request.order
    order.order_id, order.leaves_qty = 6400000000077, 5
    copier.send(copier.of_state(order, "0") | {17: "64:7"})
    report = session.report
    session.report = lambda name, own, *rest: report(
        name, own | {"ExecID": "64:7" if has_same_exec_id else "64:8"}, *rest
    )
    session.accept(request, order.order_id)
    del session.report
    tape.wait(5 * MILLISECOND)
    order.leaves_qty = 8
    session.fill(order, 8)

    assert codes(read()) == ["overfill"]


@pytest.mark.parametrize(("is_refused", "answered"), [(True, 1), (False, 0)])
def test_the_retry_after_a_reject_that_names_nothing_gets_the_answer(
    tape, session, read, is_refused, answered
):
    request = session.new("A", ES_MARCH, BUY, 1, "100")
    if is_refused:
        session.report("BusinessReject", {"BusinessRejectReason": 109})
    tape.wait(50 * MILLISECOND)
    session.next_client_seq = request.seq
    session._send_request(request, {})
    session.accept(request)

    capture = read()
    tries = capture.orders().records()

    assert (tries[answered]["status"], tries[1 - answered]["status"]) == ("working", "unanswered")
    assert rows(capture.latency(), "packet") == [(tries[answered]["packet"],)]


@pytest.mark.parametrize(("copied", "bought", "prior_qty"), [("acknowledgement", 1, 5), ("fill", 4, 2)])
def test_a_lagging_copy_brings_no_other_earlier_fill_into_the_position(
    tape, session, read, copied, bought, prior_qty
):
    copier = Copier(tape)
    order = session.place("A", ES_MARCH, BUY, 10, "100")
    copies = {"acknowledgement": copier.of_state(order, "0")}
    copies["fill"] = copier.of_fill(session.fill(order, 3))
    session.fill(order, 2)
    tape.wait(SECOND)
    tape.packets.clear()  # The capture begins here.
    copier.send(copies[copied])
    session.fill(order, 1)

    capture = read()

    assert rows(capture.orders(), "filled_qty", "prior_qty", "began_before") == [(6, prior_qty, True)]
    assert rows(capture.positions(), "bought") == [(bought,)]
    assert codes(capture) == []


def test_a_fill_that_is_lost_after_a_copy_within_the_capture_is_in_the_position(tape, session, read):
    copier = Copier(tape)
    tape.wait(SECOND)
    with tape.losing():
        order = session.place("A", ES_MARCH, BUY, 10, "100")
    copier.send(copier.of_state(order, "0"))
    with tape.losing():
        session.fill(order, 2)
    tape.wait(SECOND)
    session.fill(order, 1)

    assert rows(read().positions(), "bought", "unseen_qty") == [(3, 2)]


def test_a_reject_that_names_only_a_list_leaves_its_unanswered_definition_out(tape, session, read):
    session.party_id = 7
    parties = [{"PartyDetailID": "REFUSED", "PartyDetailRole": 24}]
    session.ask("PartyDetailsDefinitionRequest", {"NoPartyDetails": parties})
    session.report("BusinessReject", {"BusinessRejectReason": 108, "PartyDetailsListReqID": 7})
    session.fill(session.place("A", ES_MARCH, BUY, 5, "100"), 5)

    capture = read()

    assert rows(capture.positions(by="account"), "account", "net") == [(None, 5)]


def test_a_security_id_of_zero_does_not_make_two_symbols_one_instrument(tmp_path):
    lines = []
    for number, (symbol, qty) in enumerate([("A", 7), ("B", 8)], 1):
        header = {34: number, 49: "CME", 56: "ABC123N", 52: "20260302-14:30:00.000"}
        fill = {37: number, 17: number, 39: 2, 150: "F", 48: 0, 55: symbol, 54: 1, 31: 100, 32: qty, 14: qty}
        lines.append(fix("8", list((header | fill).items())))
    log = tmp_path / "fills.log"
    log.write_bytes(b"\n".join(lines) + b"\n")

    positions = ilinkdissect.Capture(log).positions()

    assert rows(positions, "security_id", "symbol", "bought") == [(None, "A", 7), (None, "B", 8)]
