"""Text names each session, and dates each time once the capture spans two days."""

from io import BytesIO

import pytest

from ilinkdissect import Capture, Selection
from ilinkdissect.engine.opening import open_capture
from ilinkdissect.ui.report.contents import gather
from ilinkdissect.ui.report.page import render
from ilinkdissect.ui.text.findings import findings_text
from ilinkdissect.ui.text.latency import latency_text
from ilinkdissect.ui.text.orders import fills_text, orders_text
from ilinkdissect.ui.text.positions import positions_text
from ilinkdissect.ui.text.terminal import Terminal
from ilinkdissect.ui.viewer.clock import ViewerClock
from testkit.encoder import drop_copy, fix

TERMS = [(11, "A1"), (38, 5), (48, 7), (54, 1), (107, "ESH6")]
CLIENT, CME = [(49, "ABC123N"), (56, "CME"), (57, 64)], [(49, "CME"), (56, "ABC123N"), (50, 64)]
FILL = [(37, 71), (17, "E1"), (39, 2), (150, 2), (32, 5), (31, 100), (14, 5), (151, 0)]
# Only the heartbeat is past midnight in UTC, and in Chicago it is all one evening.
MESSAGES = [
    fix("D", [(34, 1), *CLIENT, (52, "20260302-23:59:50"), *TERMS]),
    fix("8", [(34, 1), *CME, (52, "20260302-23:59:51"), *TERMS, (37, 71), (39, 0), (150, 0)]),
    fix("8", [(34, 2), *CME, (52, "20260302-23:59:51"), *TERMS, *FILL]),
    fix("3", [(34, 3), *CME, (52, "20260302-23:59:52"), (45, 9), (58, "No")]),
    fix("0", [(34, 4), *CME, (52, "20260303-00:00:10")]),
]
VIEWS = {
    "orders": lambda terminal, capture: orders_text(terminal, capture.orders(), {}),
    "timeline": lambda terminal, capture: orders_text(terminal, capture.orders(Selection(clordids="A1")), {}),
    "fills": lambda terminal, capture: fills_text(terminal, capture.fills(), {}),
    "findings": lambda terminal, capture: findings_text(terminal, capture.findings()),
    "latency": lambda terminal, capture: latency_text(terminal, capture.latency()),
    "positions": lambda terminal, capture: positions_text(terminal, capture.positions(), {}),
}


@pytest.fixture
def log(tmp_path):
    (tmp_path / "a.log").write_bytes(b"\n".join(MESSAGES))
    return tmp_path / "a.log"


def text(view, capture):
    return "\n".join(VIEWS[view](Terminal(BytesIO(), capture.zone), capture))


@pytest.mark.parametrize("view", ["orders", "timeline", "fills", "findings", "latency"])
def test_a_time_is_dated_if_the_capture_spans_two_days_in_the_zone(log, view):
    assert "03-02 23:59:5" in text(view, Capture(log))
    evening = text(view, Capture(log, tz="America/Chicago"))
    assert "17:59:5" in evening
    assert "03-02 17:59:5" not in evening


@pytest.mark.parametrize("view", VIEWS)
def test_a_session_has_its_label_beside_its_number(log, view):
    assert "0 ABC/64" in text(view, Capture(log))


def test_the_report_names_sessions_and_dates_times(log):
    page = render(gather(open_capture(log), Selection(), None, ()), [])
    assert "<td>0 ABC/64</td>" in page
    assert "2026-03-02 23:59:52" in page


def test_the_viewer_dates_times_in_the_zone_that_it_shows(log):
    first = 1772495990 * 10**9
    clock = ViewerClock(
        [Capture(log).zone, Capture(log, tz="-06:00").zone], lambda: (first, first + 20 * 10**9)
    )
    assert clock.text(first) == "03-02 23:59:50.000000000"
    clock.turn(None)
    assert clock.text(first) == "17:59:50.000000000"


@pytest.mark.parametrize("view", ["orders", "timeline"])
def test_fills_from_before_the_capture_are_not_called_missing(log, view):
    log.write_bytes(
        fix("8", [(34, 9), *CME, (52, "20260302-14:30:00"), *TERMS, *FILL[:4], (32, 2), *FILL[5:]])
    )
    shown = text(view, Capture(log))
    assert ("3 filled before the capture" if view == "orders" else "and 3 before the capture.") in shown
    assert "unseen" not in shown
    assert "lacks" not in shown


@pytest.mark.parametrize("view", ["orders", "timeline"])
def test_an_order_of_a_session_that_is_not_captured_did_not_begin_before(log, view):
    log.write_bytes(
        drop_copy(MESSAGES[1], [(34, 1), (49, "CME"), (56, "DCP123N"), (52, "20260302-23:59:51")])
    )
    shown = text(view, Capture(log))
    assert "Drop Copy" in shown
    assert "before the capture" not in shown
