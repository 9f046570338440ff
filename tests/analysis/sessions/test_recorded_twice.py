"""A session that is in the input twice counts once."""

import pytest

import ilinkdissect
from testkit.ilink2 import Ilink2Session, quickfix_log
from testkit.ilink3 import Ilink3Session
from testkit.network import MICROSECOND, SECOND, Connection, Tape
from testkit.session import Exchange
from testkit.trading import BUY, ES_MARCH, SELL
from tests.analysis.answers import codes, life, rows
from tests.analysis.chunks import any_chunk_size  # noqa: F401

pytestmark = pytest.mark.usefixtures("any_chunk_size")
HOP = 20 * MICROSECOND


def trade(session):
    session.logon()
    order = session.place("A", ES_MARCH, BUY, 5, "100")
    session.fill(order, 2)
    session.reject(session.new("B", ES_MARCH, SELL, 1, "900"), 2179, "Outside the band")
    session.accept(session.replace(order, price="101"))
    session.fill(order, 3)
    session.logout()
    return order


def answers(capture):
    return (
        rows(capture.orders(), "session", "order_id", "status", "filled_qty"),
        rows(capture.positions(), "session", "net"),
        rows(capture.latency(), "nanoseconds"),
        rows(capture.sessions(), "messages", "logons", "peak_1s", "sequences", "gaps"),
        [code for code in codes(capture) if code != "recorded-twice"],
    )


def inner_leg(session, path, messages):
    """Write the same messages as they went between the client and a proxy."""
    tape = Tape(seed=1)
    line = Connection(tape, "192.168.0.2:6000", "192.168.0.1:7000")
    for sent in messages:
        tape.now = sent.time + (-HOP if sent.to_cme else HOP)
        line.send(line.client if sent.to_cme else line.server, sent.wire)
    return tape.write(path)


@pytest.mark.parametrize("part", [slice(None), slice(5, 9)], ids=["whole", "middle"])
@pytest.mark.parametrize("dialect", [Ilink3Session, Ilink2Session])
def test_both_legs_of_a_proxy_count_once_with_the_times_of_the_leg_to_cme(tape, tmp_path, dialect, part):
    session = dialect(tape)
    trade(session)
    outer = tape.write(tmp_path / "outer.pcap")

    both = ilinkdissect.Capture(inner_leg(session, tmp_path / "inner.pcap", session.sent[part]), outer)

    assert answers(both) == answers(ilinkdissect.Capture(outer))
    assert rows(both.positions(), "net") == [(5,)]
    assert codes(both).count("recorded-twice") == 1


def test_a_capture_and_its_log_count_once_and_a_look_up_shows_both(tape, tmp_path):
    session = Ilink2Session(tape)
    order = trade(session)
    alone = ilinkdissect.Capture(tape.write(tmp_path / "day.pcap"))
    # Engines mask the credentials that they log.
    (tmp_path / "day.log").write_bytes(quickfix_log(session).replace(b"An-invented", b"invented-An"))

    both = ilinkdissect.Capture(tmp_path / "day.log", tmp_path / "day.pcap")

    assert answers(both) == answers(alone)
    assert sorted(life(both, order)) == sorted(life(alone, order) * 2)
    (told,) = both.orders(ilinkdissect.Selection(order_ids=[order.order_id]))
    assert [event["event"] for event in told["events"]] == [
        "new",
        "accepted",
        "fill",
        "replace",
        "replaced",
        "fill",
    ]


def test_a_log_makes_good_what_the_capture_lost(tape, tmp_path):
    session = Ilink2Session(tape)
    session.logon()
    order = session.place("A", ES_MARCH, BUY, 5, "100")
    with tape.losing():
        session.fill(order, 2, "99")
    session.fill(order, 3)
    (tmp_path / "day.log").write_bytes(quickfix_log(session))

    both = ilinkdissect.Capture(tape.write(tmp_path / "day.pcap"), tmp_path / "day.log")

    assert rows(both.orders(), "filled_qty", "unseen_qty", "avg_px") == [(5, 0, "99.6")]
    assert sorted(codes(both)) == ["recorded-twice", "tcp-gap"]


@pytest.mark.parametrize("offset", [0, -20 * SECOND, 20 * SECOND], ids=["same-clock", "behind", "ahead"])
@pytest.mark.parametrize("lost", [0, 1, 2])
def test_a_whole_log_beside_a_capture_with_a_hole_gives_the_logs_answers(tape, tmp_path, lost, offset):
    session = Ilink2Session(tape)
    session.logon()
    order = session.place("A", ES_MARCH, BUY, 6, "100")
    for number, qty in enumerate((1, 2, 3)):
        with tape.losing(number == lost):
            session.fill(order, qty)
    session.logout()
    tape.packets = [(time + offset, frame) for time, frame in tape.packets]
    (tmp_path / "day.log").write_bytes(quickfix_log(session))

    both = ilinkdissect.Capture(tape.write(tmp_path / "day.pcap"), tmp_path / "day.log")

    assert rows(both.positions(), "bought", "unseen_qty") == [(6, 0)]
    assert sorted(codes(both)) == ["recorded-twice", "tcp-gap"]


@pytest.mark.parametrize("offset", [0, 20 * SECOND], ids=["same-clock", "ahead"])
def test_two_recordings_that_each_lack_a_fill_make_one_position(tape, tmp_path, offset):
    session = Ilink2Session(tape)
    session.logon()
    order = session.place("A", ES_MARCH, BUY, 10, "100")
    for qty in (1, 2, 3, 4):
        with tape.losing(qty == 2):
            session.fill(order, qty)
    del session.sent[-2]
    tape.packets = [(time - offset, frame) for time, frame in tape.packets]
    (tmp_path / "day.log").write_bytes(quickfix_log(session))

    both = ilinkdissect.Capture(tape.write(tmp_path / "day.pcap"), tmp_path / "day.log")

    assert rows(both.positions(), "bought", "unseen_qty") == [(10, 0)]


def test_an_event_log_that_quotes_some_messages_adds_none(tape, tmp_path):
    session = Ilink2Session(tape)
    trade(session)
    (tmp_path / "messages.log").write_bytes(quickfix_log(session))
    quoted = [sent.wire for sent in session.sent if sent.to_cme]
    (tmp_path / "event.log").write_bytes(b"".join(b"Sending: %s\n" % wire for wire in quoted))

    both = ilinkdissect.Capture(tmp_path / "event.log", tmp_path / "messages.log")

    assert answers(both) == answers(ilinkdissect.Capture(tmp_path / "messages.log"))
    assert "recorded-twice" in codes(both)


def test_two_segments_that_are_sent_the_same_bytes_stay_two(tape, read):
    one = Ilink3Session(tape)
    other = Ilink3Session(tape, Exchange(68), client="10.1.0.5:50002", gateway="10.2.0.68:31000")
    one.logon()
    other._connect()
    one.ask("OrderMassActionRequest", {"MassActionScope": 10, "SecurityGroup": "ES"})
    for sent in one.sent:
        other.transmit(sent.name, sent.wire, sent.to_cme)

    capture = read()

    assert rows(capture.sessions(), "messages") == [(5,), (5,)]
    assert codes(capture) == []


def test_a_request_that_is_sent_again_on_the_next_connection_is_not_a_recording(session, read):
    session.new("A", ES_MARCH, BUY, 1, "100")
    request = session.sent[-1]
    session.drop()
    session.next_client_seq = 1
    session.reconnect()
    session.transmit(request.name, request.wire, True)

    assert "recorded-twice" not in codes(read())
