"""Books, timelines and public trades agree with a model market's, or are unknown or stale. None is wrong.

From a tap that lacks nothing on both lines together, none may be unknown either.
MODEL_SEEDS=100 in the environment tries that many days in place of a few.
"""

import os
import random
from functools import lru_cache

import pytest

from ilinkdissect import Capture, Selection
from ilinkdissect.sources import merge, reader
from testkit import raw
from testkit.market.desk import BOOK_SIDES
from testkit.market.mdp import BID
from testkit.market.random_day import GAPS, ONE_LINE_LOSSES, TAPS, WHOLE, MarketDay
from testkit.network import MILLISECOND, SECOND
from testkit.trading import Fill

FEW_SEEDS = (0, 3, 5)  # Schema versions 13, 8 and 9. The last trades over iLink 2.
SEEDS = range(int(os.environ["MODEL_SEEDS"])) if "MODEL_SEEDS" in os.environ else FEW_SEEDS
MOMENTS = 5
LEVEL_KEYS = ("security_id", "implied", "side", "level", "price", "qty", "orders")


@lru_cache(len(FEW_SEEDS))
def day_of(seed):
    return MarketDay(seed)


def iso(time):
    return f"2026-03-02T14:30:{time // SECOND % 60:02d}.{time % SECOND:09d}Z"


class Tapped:
    """One recording of a day, and the package's reading of it."""

    def __init__(self, seed, tap, folder):
        self.day, self.tap = day_of(seed), tap
        self.desk, self.venue = self.day.desk, self.day.venue
        self.recording = self.day.record(tap)
        self.is_complete = tap in (WHOLE, ONE_LINE_LOSSES)
        self.path = folder / "market.pcap"
        self.path.write_bytes(raw.pcap(self.recording.packets))
        self.capture = Capture(self.path, market=True)
        self.dice = random.Random(f"{seed} {tap}")
        self.events = {
            event["packet"]: event for order in self.timelines(self.capture) for event in order["events"]
        }

    def timelines(self, capture):
        return capture.orders(Selection(clordids=[order.clordid for order in self.desk.book_of])).records()

    def order_messages(self):
        """Yield each message of an order, with its place among the session's and its event in a timeline."""
        for place, sent in enumerate(self.desk.session.sent):
            if sent.orders:
                yield place, sent, self.events[self.recording.from_tape[sent.packet]]

    def states_met(self, place, book):
        """Return the states that a report may have met. FIX cuts TransactTime to the millisecond."""
        channel, time = self.venue.channel_of[book], self.desk.session.event_times[place]
        earliest = time - (time + self.venue.cme_ahead) % MILLISECOND if self.day.is_fix else time
        return channel.history[book][channel.before(book, earliest) : channel.before(book, time) + 1]

    def agrees(self, found, truth):
        """Compare two records, of which the package's may have nulls if the tap lacks something."""
        return all(found[key] == truth[key] or (found[key] is None and not self.is_complete) for key in truth)


@pytest.fixture(
    scope="module",
    params=[(seed, tap) for seed in SEEDS for tap in TAPS],
    ids=lambda param: "seed{}-{}".format(*param),
)
def tapped(request, tmp_path_factory):
    return Tapped(*request.param, tmp_path_factory.mktemp("market"))


def test_the_seeds_reach_every_feature_of_the_market():
    days = [day_of(seed) for seed in FEW_SEEDS]
    channels = [channel for day in days for channel in day.venue.channels]
    summaries = [(trade, packet) for each in channels for (trade, _), packet in each.trade_packets.items()]

    assert any(day.desk.halted for day in days)
    assert any(day.is_fix for day in days)
    assert any(own_qty for day in days for _, own_qty in day.desk.queued.values())
    assert len(set(summaries)) > len(dict(summaries)), "a trade's summary spans packets"
    assert all(day.record(GAPS).gaps(channel) for day in days for channel in day.venue.channels)


def test_a_book_that_is_not_stale_is_the_markets_at_that_moment(tapped):
    recording, shown = tapped.recording, 0
    times = [time for time, _ in [*tapped.dice.sample(recording.packets, MOMENTS), recording.packets[-1]]]
    for time in times:
        records = tapped.capture.book(at=iso(time)).records()
        for book in tapped.venue.books:
            own = [each for each in records if each["security_id"] == book.security_id]
            found = [{key: each[key] for key in LEVEL_KEYS} for each in own if not each["stale"]]
            states = recording.states_by(book, recording.last_by(time))
            truths = [tapped.venue.channel_of[book].level_records(book, state) for state in states]
            shown += len(found)
            if tapped.is_complete:
                assert found in truths, (iso(time), book.security_id)
            else:
                assert any(all(each in truth for each in found) for truth in truths), (iso(time), found)
    assert shown or recording.gaps(tapped.venue.channels[0])


def test_a_request_has_the_market_that_we_could_see(tapped):
    for _, sent, event in tapped.order_messages():
        if sent.to_cme and (event["market"] or tapped.is_complete):
            states = tapped.recording.states_by(tapped.desk.book_of[sent.orders[0]], event["packet"])
            assert any(tapped.agrees(event["market"], each.best_prices()) for each in states), event


def test_a_report_has_the_market_that_the_order_met(tapped):
    for place, sent, event in tapped.order_messages():
        if not sent.to_cme and (event["market"] or tapped.is_complete):
            states = tapped.states_met(place, tapped.desk.book_of[sent.orders[0]])
            assert any(tapped.agrees(event["market"], each.best_prices()) for each in states), event


def test_the_size_ahead_is_that_of_the_queue_which_the_order_joined(tapped):
    for place, sent, event in tapped.order_messages():
        if place not in tapped.desk.queued:
            # It kept its place, or never rested. Nothing was ahead of an order that traded at once.
            assert not event.get("ahead_qty"), event
            continue
        order, (price, own_qty) = sent.orders[0], tapped.desk.queued[place]
        book, side, allowed = tapped.desk.book_of[order], BOOK_SIDES[order.side], set()
        for state in tapped.states_met(place, book):
            levels = state.sides[side]
            allowed.add(sum(level.qty for level in levels if level.price == price) - own_qty)
            prices = sorted([price, *(level.price for level in levels)], reverse=side == BID)
            if not tapped.is_complete or tapped.day.is_fix or prices.index(price) >= book.listing.depth:
                allowed.add(None)
        assert event["ahead_qty"] in allowed, (event, allowed)


def test_a_fill_points_at_the_packet_that_lists_it(tapped):
    recording = tapped.recording
    records = {each["packet"]: each for each in tapped.capture.fills()}
    fills = [sent for sent in tapped.desk.session.sent if isinstance(sent.subject, Fill)]

    assert len(records) == len(fills) > 0
    for sent in fills:
        fill, own = sent.subject, recording.from_tape[sent.packet]
        channel = tapped.venue.channel_of[tapped.desk.book_of[fill.order]]
        public = recording.first_copies.get(channel.trade_packets[fill.md_entry_id, fill.order.order_id])
        truth = {
            "public_packet": public,
            "lead_ns": public and recording.time_of(public) - recording.time_of(own),
        }
        assert tapped.agrees(records[own], truth), (records[own], truth)


def test_each_run_of_packets_that_no_line_has_is_one_gap(tapped):
    recording = tapped.recording

    found = [each["packet"] for each in tapped.capture.findings() if each["code"] == "feed-gap"]

    gaps = [packet for channel in tapped.venue.channels for packet in recording.gaps(channel)]
    assert sorted(found) == sorted(recording.first_copies[packet] for packet in gaps)


def test_an_order_refused_in_a_halt_says_so(tapped):
    refused = [each.clordid for each in tapped.desk.halted if each.kind == "new"]

    rejects = [each for each in tapped.capture.findings() if each["code"] == "order-rejected"]

    assert [each["clordids"] for each in rejects] == [[clordid] for clordid in refused]
    if tapped.is_complete:
        assert all("halt" in each["text"].lower() for each in rejects), rejects


def test_the_size_of_a_chunk_changes_no_answer(tapped, monkeypatch):
    def answers(capture):
        return tapped.timelines(capture), capture.book().records(), capture.fills().records()

    expected, size = answers(tapped.capture), tapped.dice.choice([3000, 20_000])
    monkeypatch.setattr(merge, "read_chunks", lambda *given: reader.read_chunks(*given[:3], size))

    assert answers(Capture(tapped.path, market=True)) == expected
