"""Which evidence tells a session's venue, and which overrules which."""

import pytest

from ilinkdissect.store.reading import Reading
from testkit.ilink2 import Ilink2Session
from testkit.ilink3 import Ilink3Session
from testkit.session import Exchange
from testkit.trading import BUY, ES_MARCH
from tests.analysis.answers import rows

GOOD_FOR_SESSION = 99


def venues(capture):
    return rows(capture.sessions(), "venue", "venue_evidence")


def session_on(tape, segment):
    session = Ilink3Session(tape, exchange=Exchange(segment))
    session.logon()
    return session


@pytest.mark.parametrize(("segment", "venue"), [(64, "futures"), (36, "ebs"), (40, "brokertec")])
def test_an_acknowledgement_shows_its_segment(tape, read, segment, venue):
    session_on(tape, segment).place("A", ES_MARCH, BUY, 1, "100")

    assert venues(read()) == [(venue, f"ExecID and OrderID begin with segment {segment}")]


def test_a_logon_alone_shows_no_venue(session, read):
    assert venues(read()) == [(None, "nothing in the capture shows it")]


def test_a_request_is_evidence_until_a_segment_overrules_it(session, read):
    request = session.new("A", ES_MARCH, BUY, 1, "100", TimeInForce=GOOD_FOR_SESSION)
    assert venues(read()) == [("ebs", "requests with good-for-session orders")]

    session.accept(request)
    assert venues(read()) == [("futures", "ExecID and OrderID begin with segment 64")]


def test_ilink2_serves_only_futures(tape, read):
    session = Ilink2Session(tape)
    session.logon()
    session.new("A", ES_MARCH, BUY, 1, "100")

    assert venues(read()) == [("futures", "orders over iLink 2")]


def test_a_like_report_in_a_later_batch_still_tells_of_its_own_connection(tape, read, monkeypatch):
    monkeypatch.setattr(Reading, "batches", one_by_one(Reading.batches))
    first = session_on(tape, 64)
    first.place("A", ES_MARCH, BUY, 1, "100")
    second = Ilink3Session(tape, exchange=first.exchange, name="XYZ")
    second.logon()
    second.place("B", ES_MARCH, BUY, 1, "100")

    assert [venue for venue, _ in venues(read())] == ["futures", "futures"]


def one_by_one(batches):
    def split(*arguments, **options):
        for batch in batches(*arguments, **options):
            for row in range(len(batch)):
                yield batch.view(slice(row, row + 1))

    return split
