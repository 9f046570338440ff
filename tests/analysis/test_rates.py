"""Peaks are counted in CME's buckets, and only CME's reject is called a breach."""

import pytest

from ilinkdissect import Selection, UsageError
from testkit.ilink2 import Ilink2Session
from testkit.ilink3 import Ilink3Session
from testkit.network import SECOND
from testkit.trading import BUY, ES_MARCH
from tests.analysis.answers import rows
from tests.cli.test_commands import run


@pytest.fixture(params=[Ilink3Session, Ilink2Session])
def burst(request, tape):
    """One operator sends 2 orders, and 4 s later 3 more beside another's 7. Then 4 are cancelled."""
    session = request.param(tape, operator="quiet")
    session.logon()
    orders = [session.place(f"Q{n}", ES_MARCH, BUY, 1, "100") for n in range(2)]
    tape.wait(4 * SECOND)
    orders += [session.place(f"R{n}", ES_MARCH, BUY, 1, "100") for n in range(3)]
    session.operator = "RUNAWAY"
    orders += [session.place(f"S{n}", ES_MARCH, BUY, 1, "100") for n in range(7)]
    for order in orders[:4]:
        session.accept(session.cancel(order))
    return session


def text_of(tape, tmp_path, *options):
    return run("rates", tape.write(tmp_path / "day.pcap"), *options).stdout


def test_each_bucket_has_its_own_peak_and_operators(burst, read):
    logons = 2 if isinstance(burst, Ilink3Session) else 1

    assert rows(read().rates(), "bucket", "messages", "peak_3s", "limit_3s", "operators") == [
        ("common", 12, 10, 1500, {"RUNAWAY": 7, "QUIET": 3}),
        ("cancel", 4, 4, 3000, {"RUNAWAY": 4}),
        ("quote", 0, 0, 1050, {}),
        ("admin", logons, logons, 300, {}),
    ]


def test_the_peak_begins_with_its_first_message_and_agrees_with_sessions(burst, read):
    capture = read()
    common, cancel, *_ = capture.rates()

    assert [common["peak_time"]] == [order["time"] for order in capture.orders(Selection(clordids=["R0"]))]
    assert rows(capture.sessions(), "peak_3s") == [(common["peak_3s"] + cancel["peak_3s"],)] == [(14,)]


def test_a_party_definition_and_a_quote_cancel_count_where_cme_counts_them(session, read):
    session.define_parties(0)
    session.place("A", ES_MARCH, BUY, 1, "100")
    session.ask("QuoteCancel", {"QuoteID": 1, "QuoteCancelType": 4})

    assert rows(read().rates(), "messages")[:3] == [(2,), (0,), (1,)]


def test_a_capture_that_is_given_twice_counts_once(burst, tape, tmp_path):
    paths = [tape.write(tmp_path / name) for name in ("a.pcap", "b.pcap")]

    assert run("rates", *paths, "-e", "peak_3s").stdout.split()[:2] == ["10", "4"]


def test_a_peak_over_a_limit_is_no_breach_without_a_reject(burst, tape, tmp_path):
    text = text_of(tape, tmp_path, "--limit", "common=3")

    assert "The capture shows no throttling by CME." in text
    assert "over the limit that you set for common messages, at 111%, but no reject" in text


def test_a_reject_is_told_with_who_sent_the_burst(session, tape, tmp_path):
    for number in range(3):
        session.business_reject(session.new(f"A{number}", ES_MARCH, BUY, 1, "100"), 8, "Too fast")
    session.admin("Terminate", False, RequestTimestamp=tape.now, ErrorCodes=9)

    text = text_of(tape, tmp_path)

    assert "it refused 3 messages and shut the session out" in text
    assert "They came from ALGO_DESK1. So CME's limit was lower" in text


@pytest.mark.parametrize("limits", [{"orders": 5}, {"common": 0}, {"common": 1.5}])
def test_a_limit_that_makes_no_sense_is_refused(session, read, limits):
    with pytest.raises(UsageError):
        read().rates(limits=limits)
