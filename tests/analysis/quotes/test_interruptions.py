from testkit.quoter import messages
from testkit.trading import SELL
from tests.analysis.answers import codes, rows
from tests.analysis.quotes.moves import CALL, PUT, WEEKLY, entry, hit, place, statuses


def test_a_lost_report_leaves_earlier_quotes_unknown_until_they_are_refreshed(any_desk, captured, tape):
    place(any_desk, entry(CALL), entry(PUT))
    with tape.losing():
        hit(any_desk, CALL, SELL, 110, 20, 20)
    moment = tape.now
    place(any_desk, entry(WEEKLY))
    place(any_desk, entry(PUT))

    assert statuses(captured())[:2] == ["unknown", "working"]
    assert statuses(captured(), at=moment) == ["unknown", "unknown"]


def test_a_lost_acknowledgement_may_have_been_any_report(desk, captured, tape):
    place(desk, entry(CALL), entry(PUT))
    refresh = desk.send([entry(PUT)])
    with tape.losing():
        desk.accept(refresh)
    place(desk, entry(WEEKLY))
    place(desk, entry(WEEKLY))

    capture = captured()

    assert statuses(capture) == ["unknown", "unknown", "working"]
    assert "unanswered-request" not in codes(capture)


def test_a_lost_heartbeat_costs_nothing(desk, captured, tape):
    place(desk, entry(CALL))
    with tape.losing():
        desk.session.heartbeat(to_cme=False)
    place(desk, entry(PUT))

    assert statuses(captured()) == ["working", "working"]


def test_a_lost_mass_quote_costs_other_sessions_nothing(desk, open_desk, captured, tape):
    other = open_desk(name="XYZ", client="10.1.0.6:50002")
    place(desk, entry(CALL))
    place(other, entry(PUT))
    with tape.losing():
        refresh = desk.send([entry(CALL, None, None)])
    desk.accept(refresh)

    assert statuses(captured()) == ["unknown", "working"]


def test_a_logout_is_presumed_to_cancel(any_desk, captured):
    place(any_desk, entry(CALL))
    any_desk.logout()

    assert statuses(captured()) == ["presumed-cancelled"]


def test_a_replay_of_what_was_seen_changes_nothing(desk, captured):
    place(desk, entry(CALL))
    hit(desk, CALL, SELL, 110, 20, 20)
    desk.pull(messages.OPERATIONS_GROUP, "EW")
    place(desk, entry(CALL))
    desk.session.retransmit(1, len(desk.session.outbound))

    capture = captured()

    assert rows(capture.quotes(), "status", "leaves_qty") == [("working", 10), ("working", 20)]
    assert codes(capture).count("quotes-cancelled") == 1
