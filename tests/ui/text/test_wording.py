"""The figures and sentences that the text views work out for themselves."""

from io import BytesIO

import pytest

from ilinkdissect.model.table import table_of
from ilinkdissect.ui.text.findings import MAX_CAUSES, folded
from ilinkdissect.ui.text.latency import histogram, percentile, spark
from ilinkdissect.ui.text.orders import elapsed_text, fill_style, outcome
from ilinkdissect.ui.text.sessions import recovery
from ilinkdissect.ui.text.terminal import Terminal

ORDER = {
    "status": "cancelled",
    "reason": None,
    "qty": 10,
    "filled_qty": 0,
    "unseen_qty": 0,
    "prior_qty": 0,
    "leaves_qty": 0,
    "avg_px": None,
    "security_id": 1,
    "began_before": False,
}


@pytest.mark.parametrize(
    ("facts", "sentence"),
    [
        ({}, "Cancelled. Nothing filled."),
        ({"began_before": True}, "Cancelled. No fill is in the capture."),
        ({"has_capture_gap": True}, "Cancelled. No fill is in the capture."),
        (
            {"filled_qty": 9, "unseen_qty": 5, "prior_qty": 3, "avg_px": "100"},
            "Cancelled. Filled 4 at an average of 100 and 2 at an unknown price, in reports that the "
            "capture lacks and 3 before the capture.",
        ),
    ],
)
def test_an_outcome_claims_only_what_the_capture_shows(facts, sentence):
    assert outcome(ORDER | facts, {}) == sentence


def test_a_percentile_is_the_nearest_rank():
    assert [percentile([10, 20, 30], permille) for permille in (0, 333, 334, 500, 999)] == [
        10,
        10,
        20,
        20,
        30,
    ]


def test_a_bucket_excludes_its_upper_edge():
    assert histogram([1999, 2000, 10_000]) == [(2000, 1), (5000, 1), (10_000, 0), (20_000, 1)]


def test_one_among_millions_shows_in_a_sparkline():
    assert [spark(count, 10**6, "·") for count in (0, 1, 500_000, 10**6)] == list("·▁▄█")


def test_a_step_that_goes_back_in_time_has_one_sign():
    assert [elapsed_text(time) for time in (None, 0, 1500, -1500)] == ["", "+0 ns", "+1.5 µs", "-1.5 µs"]


def test_a_busted_fill_stands_out_even_if_it_is_a_leg():
    fills = [("good", "outright"), ("good", "leg"), ("busted", "leg")]

    assert [fill_style({"state": state, "kind": kind}) for state, kind in fills] == ["", "dim", "yellow"]


def test_a_gap_in_the_capture_is_not_called_the_sessions():
    gaps = [{"capture_loss": True, "skipped": 0}, {"capture_loss": False, "skipped": 0}]

    assert (
        recovery({"gaps": gaps, "missing_messages": 2, "protocol": "ilink3"})
        == "1 gap, 2 messages never came; 1 gap that only the capture has"
    )


def test_folding_puts_the_worst_first_and_loses_no_finding():
    same = {"origin": "client", "count": 2, "packet": 1, "session": 0, "order_ids": [], "clordids": []}
    warnings = [
        same | {"code": "a", "severity": "warning", "cause": chr(97 + n)} for n in range(MAX_CAUSES + 3)
    ]
    records = [*warnings, same | {"code": "b", "severity": "error", "cause": None}]

    error, *own, rest = folded(table_of(records, dict.fromkeys(records[0], "text")))

    assert error.first["code"] == "b"
    assert [(fold.count, fold.is_mixed) for fold in own] == [(2, False)] * MAX_CAUSES
    assert (rest.count, rest.is_mixed) == (6, True)


def test_a_grid_aligns_numbers_right_and_leaves_out_an_empty_column():
    lines = Terminal(BytesIO()).grid((">Qty", "Note", "Side"), [("5", "", "buy"), ("1000", "", "sell")])

    assert list(lines) == [" Qty  Side", "   5  buy", "1000  sell"]
