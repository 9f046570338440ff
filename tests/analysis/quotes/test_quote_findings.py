import pytest

from testkit.network import SECOND
from testkit.quoter import messages
from testkit.quoter.messages import QuoteCancel
from testkit.trading import BUY, SELL
from tests.analysis.answers import rows
from tests.analysis.quotes.moves import CALL, PUT, WEEKLY, entry, hit, place


def test_a_pull_tells_what_went_what_traded_and_how_long_it_lasted(any_desk, captured, tape):
    place(any_desk, entry(CALL), entry(PUT))
    hit(any_desk, PUT, BUY, 100, 9, 10, order_id=1001)
    tape.wait(2 * SECOND)
    hit(any_desk, CALL, SELL, 110, 7, 20, order_id=1002)
    any_desk.pull(messages.PROTECTION, "EW")
    place(any_desk, entry(WEEKLY))
    any_desk.reject(any_desk.send([entry(CALL)]), messages.PROTECTED)
    tape.wait(3 * SECOND)
    any_desk.accept(any_desk.send([entry(CALL)], resets_protection=True))

    pull, reject = captured().findings()

    assert (pull["code"], pull["severity"], pull["origin"]) == ("quotes-cancelled", "error", None)
    for words in ("group EW", "protection", "4 sides in 2 instruments", "7 lots traded in 1 fill: sold 7 C"):
        assert words in pull["text"]
    assert "resumed 3" in pull["text"]
    assert "rejected 1 mass quote meanwhile" in pull["text"]
    assert "mass quote protection (98)" in reject["text"]


@pytest.mark.parametrize(
    ("cause", "severity", "origin"),
    [("A", "error", None), ("C", "error", "exchange"), ("D", "error", "exchange"), ("E", "info", None)],
)
def test_the_type_of_a_pull_sets_its_severity_and_origin(desk, captured, cause, severity, origin):
    place(desk, entry(CALL))
    desk.pull(cause, "EW")
    desk.pull(cause, "E1")  # This group had no quotes.

    assert rows(captured().findings(), "code", "severity", "origin") == [
        ("quotes-cancelled", severity, origin)
    ]


def test_a_rejected_entry_is_named_with_its_reason(any_desk, captured):
    bad = entry(PUT, (100, 3), None)
    any_desk.accept(any_desk.send([entry(CALL), bad]), {bad: messages.BAD_PRICE})

    (finding,) = captured().findings()

    assert finding["code"] == "quote-rejected"
    assert "entry 5 (P, bid 3 @ 100): bad price (8)" in finding["text"]
    assert "-V" not in finding["text"] + finding["advice"]


def test_an_unanswered_quote_is_a_finding_unless_the_capture_ends_first(any_desk, captured, tape):
    any_desk.send([entry(CALL)])
    place(any_desk, entry(PUT))
    tape.wait(2 * SECOND)
    any_desk.ask_to_cancel(QuoteCancel(messages.EVERYTHING))

    assert rows(captured().findings(), "code", "text") == [
        ("unanswered-request", "The mass quote has no answer; later requests were answered")
    ]
