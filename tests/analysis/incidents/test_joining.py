"""What is one incident, what is two, and what is none."""

from ilinkdissect import Selection
from testkit.network import MILLISECOND, SECOND
from testkit.trading import BUY, ES_MARCH, GOOD_TILL_CANCEL
from tests.analysis.answers import rows

THROTTLED, OUTSIDE_BANDS = 8, 2179


def reject(session, count, pause=MILLISECOND):
    for _ in range(count):
        session.tape.wait(pause)
        request = session.new(f"R{len(session.orders)}", ES_MARCH, BUY, 1, "100")
        session.reject(request, OUTSIDE_BANDS, f"The bid is above the band of {len(session.orders)}")


def test_a_throttle_is_blamed_on_who_filled_the_window_and_not_on_who_was_refused(session, read):
    session.operator = "RUNAWAY"
    for number in range(30):
        order = session.place(f"A{number}", ES_MARCH, BUY, 2, "100")
    session.fill(order, 2)
    session.operator = "BYSTANDER"
    for number in range(3):
        session.business_reject(session.new(f"B{number}", ES_MARCH, BUY, 1, "100"), THROTTLED, "Too fast")

    (incident,) = read().explain()

    assert (incident["cause"], incident["origin"], incident["operators"]) == (
        "throttled",
        "client",
        ["RUNAWAY"],
    )
    assert "CME refused 3 messages for the session's rate, 3 of them sent by BYSTANDER" in incident["text"]
    assert "RUNAWAY bought 2 #42140878 at 100" in incident["text"]


def test_a_pause_parts_two_storms_and_a_selection_chooses_one(session, tape, read):
    reject(session, 20)
    tape.wait(120 * SECOND)
    reject(session, 5)

    capture = read()

    assert [text.split(". ")[1].split(" within")[0] for text in capture.explain().column("text")] == [
        "19 more like it followed",
        "4 more like it followed",
    ]
    assert capture.explain(Selection(clordids=["R22"])).records() == capture.explain().records()[1:]


def test_a_missing_field_explains_the_rejects_of_its_requests(session, read):
    session.place("GOOD", ES_MARCH, BUY, 1, "100")
    session.location = ""
    session.business_reject(session.new("BAD", ES_MARCH, BUY, 1, "100"), 5, "Location is missing")

    assert rows(read().explain(), "cause", "codes") == [
        ("required-field", ["required-field", "business-reject"])
    ]


def test_a_fill_that_the_next_logon_fetches_is_routine(session, tape, read):
    order = session.place("GTC", ES_MARCH, BUY, 5, "100", time_in_force=GOOD_TILL_CANCEL)
    session.logout()
    session.fill(order, 5)
    tape.wait(600 * SECOND)
    session.reconnect()

    capture = read()

    assert capture.findings().column("code") == ["sequence-gap"]
    assert capture.explain().records() == []


def test_a_lapse_that_ended_does_not_explain_a_later_reset(session, tape, read):
    session.heartbeat(to_cme=False, lapsed=True)
    tape.wait(SECOND)
    session.heartbeat(to_cme=True)
    tape.wait(20 * SECOND)
    session.drop()

    incidents = read().explain()

    assert incidents.column("cause") == ["keep-alive-lapse", "tcp-reset"]
    assert "does not show that the session came back" in incidents.column("text")[1]


def test_what_the_capture_lost_is_no_incident(session, tape, read):
    order = session.place("A", ES_MARCH, BUY, 5, "100")
    with tape.losing():
        session.fill(order, 2)
    session.fill(order, 1)

    capture = read()

    assert set(capture.findings().column("code")) == {"tcp-gap", "missing-fill"}
    assert capture.explain().records() == []
