from contextlib import closing
from pathlib import Path

import numpy as np
import pytest

from ilinkdissect import Capture, Selection
from ilinkdissect.engine.analysed import Scope
from ilinkdissect.engine.opening import open_capture
from ilinkdissect.engine.tables import make_table
from ilinkdissect.results.columns import Chosen
from ilinkdissect.store import spill
from ilinkdissect.ui.viewer.backend import loader
from ilinkdissect.ui.viewer.backend.browser import Browser

SAMPLES = sorted(str(path) for path in (Path(__file__).parents[4] / "captures").glob("*.pcap"))


@pytest.fixture(params=SAMPLES, ids=lambda name: Path(name).name)
def browser(request):
    browser = Browser(open_capture(request.param))
    browser.loader.analysing.thread.join()
    yield browser
    browser.close()
    assert browser.pool.failure is None


def filled(listing):
    listing.task.thread.join()
    return listing


def orders_of(browser):
    return make_table("orders", Scope(browser.analysed, Chosen()))


def test_following_any_order_tells_the_story_that_the_command_line_does(browser):
    capture, table = Capture(*browser.engine.files), orders_of(browser)
    for row, order in enumerate(table):
        selection = Selection(order["order_id"]) if order["order_id"] else Selection((), order["clordids"])
        (expected,) = capture.orders(selection)
        listing = filled(browser.follow_row(table, row))
        assert listing.ids().tolist() == sorted(message.index for message in capture.messages(selection))
        assert [listing.story.events[message] for message in listing.ids()] == expected["events"]


@pytest.mark.parametrize("name", ["orders", "fills", "findings", "quotes"])
@pytest.mark.parametrize("path", SAMPLES, ids=lambda name: Path(name).name)
def test_a_capture_of_many_pages_gives_the_tables_of_the_command_line(path, name, monkeypatch):
    monkeypatch.setattr(spill, "PAGE_SIZE", 1)
    monkeypatch.setattr(loader, "CHUNK_SIZE", 2048)

    with closing(Browser(open_capture(path))) as browser:
        browser.loader.analysing.thread.join()
        table = make_table(name, Scope(browser.analysed, Chosen()))

        assert table.records() == getattr(Capture(path), name)().records()


def test_an_order_is_found_before_the_analysis_is_ready(browser):
    selection = Selection(orders_of(browser).column("order_id")[1])
    after = filled(browser.select(selection))
    browser.loader.analysed = None
    before = filled(browser.select(selection))
    assert len(before) > 1
    assert (before.ids().tolist(), before.story.events) == (after.ids().tolist(), after.story.events)


def test_the_filter_made_from_any_field_selects_its_message(browser):
    ids = browser.everything.ids()
    examples = {message.name: message for message in browser.block(ids)}
    tests = {}
    for message in examples.values():
        for node in message.tree().walk():
            if node.presence.name not in ("NOT_IN_VERSION", "CUT_OFF"):
                tests.setdefault((node.label, node.presence), (node, message.index))
    for node, index in tests.values():
        test = browser.node_filter(node)
        if node.definition is not None:  # Headings and packet layers need not have a filter.
            assert test, node.label
        if test:
            assert filled(browser.select(Selection(filter=test))).holds(np.array([index])).size, test


@pytest.mark.parametrize(
    ("label", "expected"),
    [
        ("Side", "Side == Buy"),
        ("OrderQty", "OrderQty == 20"),
        ("ClOrdID", 'ClOrdID == "ALGO-0042"'),
        ("StopPx", "StopPx == null"),
        ("TemplateID", "template == 514"),
    ],
)
def test_a_field_becomes_the_filter_that_a_user_would_type(label, expected):
    path = Path(__file__).parents[4] / "captures/incident.pcap"
    message = next(Capture(path).messages(Selection(clordids="ALGO-0042")))
    (node,) = [node for node in message.tree().walk() if node.label == label]

    with closing(Browser(open_capture(path))) as browser:
        assert browser.node_filter(node) == expected
