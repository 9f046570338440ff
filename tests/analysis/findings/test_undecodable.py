"""When CME answers 109, the finding names the likely cause."""

import pytest

from testkit.encoder import sbe
from testkit.trading import BUY, ES_MARCH
from tests.analysis.answers import rows
from tests.decode.traffic import resized

TERMS = {"SeqNum": 1, "ClOrdID": "A", "Side": 1, "OrdType": "2", "Price": "100", "OrderQty": 1}
ORDER = sbe(514, **TERMS)


def with_word(frame, offset, value):
    return frame[:offset] + value.to_bytes(2, "little") + frame[offset + 2 :]


def refuse(session, number=None, reason=109):
    session.report("BusinessReject", {"BusinessRejectReason": reason, "RefSeqNum": number})


def texts(capture):
    return [text for code, text in rows(capture.findings(), "code", "text") if code == "business-reject"]


@pytest.mark.parametrize("number", [None, 1])
@pytest.mark.parametrize(
    ("frame", "words"),
    [
        (sbe(514, ExecutionMode="0", **TERMS), "an ASCII 0 (0x30) in ExecutionMode (tag 5906)"),
        (sbe(529, SeqNum=1, MassActionScope=10, OrdType="0"), "an ASCII 0 (0x30) in OrdType (tag 40)"),
        (sbe(514, **TERMS | {"Side": ord("1")}), "the value 49 (0x31) in Side"),
        (resized(ORDER, -8), "a short block"),
        (with_word(ORDER, 6, 599), "template 599"),
        (with_word(ORDER, 8, 7), "schema ID"),
        (with_word(ORDER, 10, 0), "schema version 0"),
        (sbe(514, 5, **TERMS), "schema version 5"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_the_likely_cause_is_named(session, read, frame, words, number):
    session.transmit("Request", frame, True)
    refuse(session, number)

    (text,) = texts(read())

    assert "likely" in text
    assert words in text


def test_each_reject_gets_its_own_request_among_others_in_flight(session, read):
    session.new("A", ES_MARCH, BUY, 1, "100", ExecutionMode="0")
    session.new("B", ES_MARCH, BUY, 1, "100", TimeInForce=77)
    good = session.new("C", ES_MARCH, BUY, 1, "100")
    refuse(session)
    refuse(session)
    session.accept(good)

    first, second = texts(read())

    assert "ExecutionMode" in first
    assert "TimeInForce" in second


def test_a_second_try_with_the_same_ids_does_not_hide_the_cause(session, read):
    session.new("A", ES_MARCH, BUY, 1, "100", ExecutionMode="0", OrderRequestID=1002)
    refuse(session)
    session.next_client_seq -= 1
    session.place("A", ES_MARCH, BUY, 1, "100")

    assert "ASCII 0" in texts(read())[0]


def test_an_accepted_oddity_is_not_blamed(session, read):
    session.place("A", ES_MARCH, BUY, 1, "100", ExecutionMode="0")
    session.new("B", ES_MARCH, BUY, 1, "100")
    refuse(session)

    assert texts(read())[0].endswith("the capture shows no likely cause")


def test_another_reason_gets_no_cause(session, read):
    session.new("A", ES_MARCH, BUY, 1, "100", ExecutionMode="0")
    refuse(session, 1, reason=104)

    assert "likely" not in texts(read())[0]
