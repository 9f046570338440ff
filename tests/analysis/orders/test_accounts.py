"""Whose account a fill is for."""

import pytest

from ilinkdissect import Selection
from testkit.ilink2 import Ilink2Session
from testkit.ilink3 import Ilink3Session
from testkit.network import MILLISECOND
from testkit.trading import BUY, ES_MARCH
from tests.analysis.answers import rows
from tests.analysis.copies import Copier

ON_DEMAND = 0


def connect(tape, number, firm="123", logon_is_lost=False, host="10.1.0.5"):
    """Return a logged-on session that has defined no parties."""
    session = Ilink3Session(tape, name=f"AB{number}", client=f"{host}:5100{number}")
    session.firm = firm
    session.define_parties = lambda party_id: None
    with tape.losing(logon_is_lost):
        session.logon()
    del session.define_parties
    return session


def define(session, party_id, account):
    session.account = account
    session.define_parties(party_id)


def details(account):
    return {"NoPartyDetails": [{"PartyDetailID": account, "PartyDetailRole": 24}]}


def trade(session, party_id, qty):
    session.party_id = party_id
    order = session.place(f"A{qty}", ES_MARCH, BUY, qty, "100")
    session.fill(order, qty)


def by_account(capture):
    """Return the positions, having checked that each order's look-up gives its fills the same accounts."""
    fills = rows(capture.fills(), "order_id", "account")
    for order_id in {fill[0] for fill in fills}:
        found = capture.fills(Selection(order_ids=[order_id]))
        assert rows(found, "order_id", "account") == [fill for fill in fills if fill[0] == order_id]
    return rows(capture.positions(by="account"), "account", "net")


def test_a_list_belongs_to_its_firm_and_may_be_defined_later_on_another_connection(tape, read):
    ours, theirs, unlisted = connect(tape, 1, "111"), connect(tape, 2, "222"), connect(tape, 3, "333")
    define(theirs, 7, "THEIRS")
    for qty, session in enumerate((ours, theirs, unlisted), 1):
        session.exchange = ours.exchange
        trade(session, 7, qty)
    define(connect(tape, 4, "111"), 7, "OURS")

    assert by_account(read()) == [(None, 3), ("OURS", 1), ("THEIRS", 2)]


@pytest.mark.parametrize(
    ("firms", "host", "account"),
    [(["111"], "10.1.0.5", "ACCT111"), (["111"], "10.1.0.6", None), (["111", "222"], "10.1.0.5", None)],
)
def test_a_session_with_no_logon_takes_only_the_list_of_its_hosts_one_firm(tape, read, firms, host, account):
    trade(connect(tape, 9, logon_is_lost=True, host=host), 7, 5)
    for number, firm in enumerate(firms):
        service = connect(tape, number, firm)
        define(service, 7, f"ACCT{firm}")

    assert by_account(read()) == [(account, 5)]


@pytest.mark.parametrize(("other_firm", "account"), [("111", "ACCT111"), ("222", None)])
def test_the_definition_of_any_list_can_show_a_second_firm(tape, read, other_firm, account):
    trade(connect(tape, 9, logon_is_lost=True), 7, 5)
    define(connect(tape, 1, "111"), 7, "ACCT111")
    define(connect(tape, 2, other_firm, logon_is_lost=True), 8, "ANOTHER")

    assert by_account(read()) == [(account, 5)]


@pytest.mark.parametrize("how", ["number", "list", "status", "not applied"])
def test_a_definition_that_cme_refuses_defines_nothing(tape, read, how):
    session = connect(tape, 1)
    session.party_id, seq = 7, session.next_client_seq
    session.ask("PartyDetailsDefinitionRequest", details("REFUSED"))
    if how == "number":
        session.report("BusinessReject", {"RefSeqNum": seq, "BusinessRejectReason": 108})
    elif how == "list":
        session.report("BusinessReject", {"RefMsgType": "CX", "BusinessRejectRefID": 7})
    elif how == "status":
        session.report(
            "PartyDetailsDefinitionRequestAck", details("REFUSED") | {"PartyDetailRequestStatus": 2}
        )
    else:
        session.admin("NotApplied", False, FromSeqNo=seq, MsgCount=1)
    trade(session, 7, 5)

    assert by_account(read()) == [(None, 5)]


def test_a_list_that_is_registered_anew_holds_from_then_on(session, read):
    for qty, account in enumerate(("WEEK1", "WEEK2"), 1):
        define(session, 7, account)
        trade(session, 7, qty)

    assert by_account(read()) == [("WEEK1", 1), ("WEEK2", 2)]


@pytest.fixture(params=["registered", "on demand", "tag 1"])
def mover(request, tape):
    """Return a session, an order of account OLD, and a function that sends its replace to account NEW."""
    session = (Ilink2Session if request.param == "tag 1" else Ilink3Session)(tape, account="OLD")
    session.logon()
    if request.param != "tag 1":
        define(session, 1 if request.param == "registered" else ON_DEMAND, "OLD")
    order = session.place("A", ES_MARCH, BUY, 20, "100")

    def ask():
        if request.param == "tag 1":
            return session.replace(order, "B", price="101", tag1="NEW")
        party_id = session.party_id
        define(session, 2 if party_id else ON_DEMAND, "NEW")
        replace = session.replace(order, price="101")
        session.party_id = party_id
        return replace

    def grant(replace):
        session.account = "NEW"
        session.party_id = 2 if request.param == "registered" else ON_DEMAND
        session.accept(replace)

    return session, order, ask, grant


def test_a_fill_that_crosses_a_replace_is_for_the_old_account(mover, read):
    session, order, ask, grant = mover
    replace = ask()
    session.fill(order, 3)
    grant(replace)
    session.fill(order, 7)

    assert by_account(read()) == [("NEW", 7), ("OLD", 3)]
    assert rows(read().orders(), "account") == [("NEW",)]


def test_a_refused_replace_moves_nothing(mover, read):
    session, order, ask, _ = mover
    session.business_reject(ask(), 8, "Throttled")
    session.fill(order, 3)

    assert by_account(read()) == [("OLD", 3)]


def test_a_fill_shows_a_replace_whose_answer_the_capture_lost(mover, tape, read):
    session, order, ask, grant = mover
    replace = ask()
    with tape.losing():
        grant(replace)
    session.fill(order, 7)

    assert by_account(read()) == [("NEW", 7)]


def test_a_replayed_fill_is_for_the_account_that_it_traded_under(mover, tape, read):
    session, order, ask, grant = mover
    with tape.losing():
        session.fill(order, 3)
    missed = session.outbound[-1]
    tape.wait(2 * MILLISECOND)
    grant(ask())
    session.transmit(missed.name, missed.encode(True), False)
    session.fill(order, 7)

    assert by_account(read()) == [("NEW", 7), ("OLD", 3)]
    assert rows(read().orders(), "account") == [("NEW",)]


@pytest.mark.parametrize("answer_is_lost", [False, True])
def test_unseen_quantity_has_an_account_unless_a_lost_replace_hides_it(mover, tape, read, answer_is_lost):
    session, order, ask, grant = mover
    replace = ask()
    with tape.losing():
        session.fill(order, 3)
    with tape.losing(answer_is_lost):
        grant(replace)
    session.fill(order, 7)

    assert dict(by_account(read())) == {None if answer_is_lost else "OLD": 3, "NEW": 7}


def test_a_cancel_does_not_say_whose_the_earlier_fills_were(session, tape, read):
    with tape.losing():
        define(session, ON_DEMAND, "OWNER")
        order = session.place("A", ES_MARCH, BUY, 20, "100")
    session.fill(order, 3)
    define(session, ON_DEMAND, "RISK")
    session.accept(session.cancel(order))

    assert by_account(read()) == [(None, 3)]


@pytest.mark.parametrize("has_own_exec_ids", [False, True])
def test_late_copies_give_each_fill_its_account(tape, read, has_own_exec_ids):
    session, copier = connect(tape, 1), Copier(tape, has_own_exec_ids)
    session.party_id = 8
    order = session.place("A", ES_MARCH, BUY, 20, "100")
    first = copier.of_fill(session.fill(order, 3), "OLD")
    session.party_id = 9
    session.accept(session.replace(order, price="101"))
    second = copier.of_fill(session.fill(order, 7), "NEW")
    copier.send(first, second)

    assert by_account(read()) == [("NEW", 7), ("OLD", 3)]


def test_a_copy_of_the_acknowledgement_speaks_only_until_the_order_moves(tape, read):
    session, copier = connect(tape, 1), Copier(tape)
    session.party_id = 8
    order = session.place("A", ES_MARCH, BUY, 20, "100")
    accepted = copier.of_state(order, "0", "OLD")
    session.fill(order, 3)
    session.party_id = 9
    session.accept(session.replace(order, price="101"))
    session.fill(order, 7)
    copier.send(accepted)

    assert by_account(read()) == [(None, 7), ("OLD", 3)]


def test_spellings_that_differ_in_case_are_one_account_as_cme_returns_it(session, tape, read):
    define(session, 7, "Desk1")
    trade(session, 7, 2)
    other = Ilink2Session(tape, session.exchange, "DEF", "10.1.0.6:50001", account="DESK1")
    other.logon()
    other.fill(other.place("B", ES_MARCH, BUY, 3, "100", tag1="desk1"), 3)

    assert by_account(read()) == [("DESK1", 5)]


def test_a_later_copy_or_definition_still_names_the_account_at_an_earlier_time(tape, read):
    session, copier = connect(tape, 1), Copier(tape)
    trade(session, 7, 2)
    session.party_id = 8
    copy = copier.of_fill(session.fill(session.place("B", ES_MARCH, BUY, 3, "100"), 3), "COPIED")
    then = tape.now + MILLISECOND
    tape.wait(2 * MILLISECOND)
    copier.send(copy)
    define(session, 7, "LISTED")
    trade(session, 7, 4)

    assert rows(read().positions(by="account", at=then), "account", "net") == [("COPIED", 3), ("LISTED", 2)]
