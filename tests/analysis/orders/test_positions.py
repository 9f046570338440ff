"""What counts as a trade of the capture, and in which instrument."""

import pytest

import ilinkdissect
from ilinkdissect import Selection
from ilinkdissect.model.values import time_text
from testkit.encoder import fix
from testkit.ilink2 import Ilink2Session
from testkit.ilink3 import Ilink3Session
from testkit.network import MILLISECOND, SECOND
from testkit.trading import BUY, ES_CALENDAR, ES_JUNE, ES_MARCH
from tests.analysis.answers import codes, rows
from tests.analysis.copies import Copier

QUANTITIES = "filled_qty", "unseen_qty", "prior_qty"


@pytest.fixture(params=[Ilink3Session, Ilink2Session])
def either(request, tape):
    session = request.param(tape)
    session.logon()
    return session


def from_friday(session, instrument=ES_MARCH, leg_prices=()):
    """Return an order that filled 4 and then 20 before the capture, and the first of those fills."""
    with session.tape.losing():
        order = session.place("GTC", instrument, BUY, 100, "100")
        fill = session.fill(order, 4, leg_prices=leg_prices)
        session.fill(order, 20, leg_prices=leg_prices)
    session.tape.wait(SECOND)
    return order, fill


FIRST_REPORTS = {
    "cancel": lambda session, order: session.accept(session.cancel(order)),
    "replace": lambda session, order: session.accept(session.replace(order, price="101")),
    "status": lambda session, order: session.status(order),
    "elimination": lambda session, order: session.eliminate(order),
}


@pytest.mark.parametrize("first", FIRST_REPORTS)
def test_an_order_that_only_filled_earlier_has_no_position(either, read, first):
    FIRST_REPORTS[first](either, from_friday(either)[0])

    assert rows(read().orders(), *QUANTITIES) == [(24, 24, 24)]
    assert not read().positions().records()


def test_a_fill_lost_after_the_first_report_is_a_trade_of_the_capture(either, tape, read):
    order, _ = from_friday(either)
    either.fill(order, 1)
    first_fill = time_text(tape.now)
    tape.wait(SECOND)
    with tape.losing():
        either.fill(order, 2)
    either.fill(order, 8)

    assert rows(read().orders(), *QUANTITIES) == [(35, 26, 24)]
    assert rows(read().positions(), "net", "unseen_qty") == [(11, 2)]
    assert rows(read().positions(at=first_fill), "net", "unseen_qty") == [(1, 0)]


def test_a_replay_takes_its_fill_out_of_the_earlier_quantity(either, read):
    order, fill = from_friday(either)
    either.status(order)
    missed = next(each for each in either.outbound if each.subject is fill)
    either.transmit(missed.name, missed.encode(True), False)

    assert rows(read().orders(), *QUANTITIES) == [(24, 20, 20)]
    assert rows(read().positions(), "net", "unseen_qty") == [(4, 0)]


@pytest.mark.parametrize(("busted", "prior", "net"), [("earlier", 20, 13), ("lost", 24, 9)])
def test_a_bust_of_an_unseen_fill_comes_off_the_right_part(either, tape, read, busted, prior, net):
    order, earlier = from_friday(either)
    either.fill(order, 1)
    with tape.losing():
        lost = either.fill(order, 4)
    either.fill(order, 8)
    either.bust(earlier if busted == "earlier" else lost)

    assert rows(read().orders(), *QUANTITIES) == [(33, 24, prior)]
    assert rows(read().positions(), "net") == [(net,)]


def test_earlier_fills_that_a_restarted_cum_qty_hid_are_still_earlier(session, read):
    order, _ = from_friday(session)
    session.accept(session.replace(order, qty=10, mitigate=False))
    order.cum_qty = 24
    session.fill(order, 3)

    assert rows(read().orders(), *QUANTITIES) == [(27, 24, 24)]
    assert rows(read().positions(), "net") == [(3,)]


@pytest.mark.parametrize("since", [0, 2])
def test_a_late_copy_from_before_cum_qty_restarted_proves_no_lost_fill(session, tape, read, since):
    copier = Copier(tape)
    order, _ = from_friday(session)
    with tape.losing():
        copy = copier.of_fill(session.fill(order, 5))
    tape.wait(SECOND)
    session.accept(session.replace(order, qty=9, mitigate=False))
    if since:
        session.fill(order, since)
    session.drop()
    copier.send(copy)

    assert rows(read().positions(), "net", "unseen_qty") == [(5 + since, 0)]
    assert since or rows(read().orders(), "prior_qty") == [(24,)]


def test_a_spread_from_an_earlier_day_counts_only_as_its_new_legs(either, read):
    order, _ = from_friday(either, ES_CALENDAR, ("100", "99"))
    either.fill(order, 2, leg_prices=("100", "99"))

    assert dict(rows(read().positions(), "security_id", "net")) == {
        ES_MARCH.security_id: -2,
        ES_JUNE.security_id: 2,
    }


@pytest.mark.parametrize("earlier", [0, 24])
def test_an_order_known_only_from_its_copied_fill_began_earlier_only_if_cum_qty_says_so(tape, read, earlier):
    copier, elsewhere = Copier(tape), Ilink3Session(tape)
    with tape.losing():
        elsewhere.logon()
        order = elsewhere.place("A", ES_MARCH, BUY, 100, "100")
        order.cum_qty = earlier
        copy = copier.of_fill(elsewhere.fill(order, 5))
    copier.send(copy)

    assert rows(read().orders(), "began_before", "drop_copy_only", "prior_qty") == [
        (earlier > 0, True, earlier)
    ]
    assert rows(read().positions(), "net") == [(5,)]


@pytest.mark.parametrize("source_was_lost", [False, True])
def test_late_copies_change_no_terms_and_no_names(either, tape, read, source_was_lost):
    copier = Copier(tape)
    order = either.place("A", ES_MARCH, BUY, 5, "100")
    copies = [copier.of_state(order, "0")]
    with tape.losing(source_was_lost):
        either.accept(either.replace(order, "B", qty=6, price="101"))
    copies.append(copier.of_state(order, "5"))
    either.accept(either.replace(order, "C", qty=7, price="102"))
    copier.send(*copies)
    either.accept(either.replace(order, "D", price="103"))
    copier.send(*copies)

    (found,) = read().orders(Selection(order_ids=[order.order_id]))

    assert (found["price"], found["qty"], found["leaves_qty"]) == ("103", 7, 7)
    assert found["clordids"] == ["A", "B", "C", "D"]
    texts = [event["text"] for event in found["events"]]
    assert not [text for text in texts if "Drop Copy" in text and "->" in text]
    assert texts[-3].startswith("Replaced: price 102 -> 103")


def test_copies_keep_an_order_up_to_date_once_its_session_is_lost(either, tape, read):
    copier = Copier(tape)
    order = either.place("A", ES_MARCH, BUY, 5, "100")
    tape.wait(2 * MILLISECOND)
    copy = copier.of_state(order, "5")
    copier.send(copy | {44: 101}, copy | {17: "SAME-MILLISECOND", 44: 102})

    assert rows(read().orders(), "price") == [("102",)]


def test_a_late_copy_of_a_correction_does_not_undo_the_next(session, tape, read):
    copier = Copier(tape)
    fill = session.fill(session.place("A", ES_MARCH, BUY, 5, "100"), 5)
    copy = copier.of_fill(fill) | {17: "OTHER", 19: fill.exec_id, 20: 2, 31: 101, 39: "G", 150: "G"}
    tape.wait(SECOND)
    session.correct(fill, "102")
    copier.send(copy)

    assert rows(read().fills(), "price") == [("102",)]


def test_plain_copies_count_once_beside_their_session(either, tape, read):
    copier = Copier(tape, has_own_exec_ids=True)
    order = either.place("A", ES_MARCH, BUY, 5, "100")
    copier.send_plain(copier.of_fill(either.fill(order, 2)))

    assert rows(read().positions(), "session", "net") == [(0, 2)]
    assert "duplicate-report" not in codes(read())


def test_lagging_copies_and_busts_find_their_fills_in_a_long_order(session, tape, read):
    copier = Copier(tape, has_own_exec_ids=True)
    order = session.place("A", ES_MARCH, BUY, 100, "100")
    fills, copies = [], []
    for _ in range(50):
        fills.append(session.fill(order, 1))
        copies.append(copier.of_fill(fills[-1]))
    for fill in fills[::10]:
        session.bust(fill)
    copier.send(*copies)

    assert rows(read().fills(), "state") == [("good" if place % 10 else "busted",) for place in range(50)]


def test_answers_find_their_requests_among_hundreds_with_the_same_ids(session, tape, tmp_path):
    requests = [session.new("SAME", ES_MARCH, BUY, qty, "100", OrderRequestID=0) for qty in range(1, 301)]
    requests[0].request_id = 0
    session.accept(requests[0])

    orders = ilinkdissect.Capture(tape.write(tmp_path / "day.pcap")).orders()

    assert rows(orders, "qty", "status")[0] == (1, "working")


@pytest.mark.parametrize("msg_type", ["3", "j"])
def test_a_reject_from_the_client_refuses_no_order(tape, read, msg_type):
    session = Ilink2Session(tape)
    session.logon()
    request = session.new("A", ES_MARCH, BUY, 5, "100")
    session.ask(msg_type, [(45, request.seq), (58, "Invalid tag number")])
    session.fill(session.accept(request), 5)

    assert rows(read().orders(), "status") == [("filled",)]
    assert "business-reject" not in codes(read())


INSTRUMENTS = {
    "tag 55": ([{55: "FOO"}, {55: "BAR"}, {55: "FOO"}], [(None, "FOO", 5), (None, "BAR", 2)]),
    "tag 107 first": (
        [{55: "ES", 107: "ESH6"}, {55: "ES", 107: "ESM6"}, {55: "ES"}],
        [(None, "ESH6", 1), (None, "ESM6", 2), (None, "ES", 4)],
    ),
    "joined by tag 107": ([{107: "ESH6"}, {48: 7, 107: "ESH6"}, {48: 7}], [(7, "ESH6", 7)]),
    "joined by tag 55": ([{55: "FOO"}, {48: 7, 55: "FOO"}], [(7, "FOO", 3)]),
    "two could be meant": (
        [{55: "FOO"}, {48: 7, 55: "FOO"}, {48: 8, 55: "FOO"}],
        [(None, "FOO", 1), (7, None, 2), (8, None, 4)],
    ),
}


@pytest.mark.parametrize(("instruments", "expected"), INSTRUMENTS.values(), ids=INSTRUMENTS)
def test_symbols_tell_instruments_that_have_no_security_id(tmp_path, instruments, expected):
    lines = []
    for number, tags in enumerate(instruments, 1):
        qty = 2 ** (number - 1)
        header = {34: number, 49: "VENUE", 56: "DESK", 52: "20260302-14:30:00.000"}
        trade = {37: number, 17: number, 150: "F", 39: 2, 54: 1, 32: qty, 31: 10, 14: qty, 151: 0}
        lines.append(fix("8", list((header | trade | tags).items())))
    path = tmp_path / "fills.log"
    path.write_bytes(b"\n".join(lines))

    assert rows(ilinkdissect.Capture(path).positions(), "security_id", "symbol", "net") == expected
