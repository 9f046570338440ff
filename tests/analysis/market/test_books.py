"""A book shows what the capture proves. What it can't prove is left out or called stale."""

import struct

import pytest

from ilinkdissect import Error, Selection
from ilinkdissect.analysis.market.columns import JOURNAL_SIZE, MAX_BOOKS
from ilinkdissect.native.rows import is_compiled
from testkit.market.mdp import BID, IMPLIED_BID, OFFER
from testkit.trading import BUY, ES_JUNE, ES_MARCH, NQ_MARCH
from tests.analysis.chunks import any_chunk_size  # noqa: F401
from tests.analysis.market.scripted_feed import ES, ScriptedFeed, change, delete, levels, new, stale

JUNE, NQ = ES_JUNE.security_id, NQ_MARCH.security_id
OVERLAY = 5
# Offsets in a book message: after 10 bytes of header and 11 of root comes the first group's header.
ENTRY_LENGTH_AT, COUNT_AT = 21, 23


def patched(message, at, form, value):
    edited = bytearray(message)
    struct.pack_into(form, edited, at, value)
    return bytes(edited)


# Levels.


@pytest.mark.parametrize("version", [8, 9, 13])
def test_entries_insert_change_overlay_and_delete_levels(tape, market, version):
    feed = ScriptedFeed(tape, version=version)
    feed.open(bids=(100, 98, 97))
    feed.update(new(BID, 2, 99, 5), change(BID, 3, 98, 7), delete(BID, 1, 100), (OVERLAY, BID, 3, -96, 2))

    assert levels(market().book()) == {1: (99, 5), 2: (98, 7), 3: (-96, 2)}


def test_a_record_has_every_key_and_real_levels_come_before_implied_ones(feed, market):
    feed.open(bids=(100,), offers=(101,))
    feed.update(new(IMPLIED_BID, 1, 99, 3))

    common = {"security_id": ES, "symbol": "ESH6"}
    assert [list(row.items()) for row in market().book()] == [
        [
            *common.items(),
            *zip(("implied", "side", "level", "price", "qty", "orders", "stale"), row, strict=True),
        ]
        for row in (
            (False, "bid", 1, "100", 10, 1, False),
            (False, "offer", 1, "101", 10, 1, False),
            (True, "bid", 1, "99", 3, None, False),
        )
    ]


def test_unknown_levels_shift_like_known_ones(feed, market):
    feed.update(change(BID, 5, 96, 4), change(BID, 3, 98, 6))
    feed.update(delete(BID, 1, 100))

    assert levels(market().book()) == {2: (98, 6), 4: (96, 4)}


@pytest.mark.parametrize("is_defined", [True, False])
def test_a_level_that_was_pushed_past_the_depth_does_not_come_back(feed, market, is_defined):
    feed.reset()
    feed.update(new(BID, 1, 100), new(BID, 2, 99), new(BID, 3, 98))
    feed.update(new(BID, 1, 101))
    feed.update(delete(BID, 1, 101))  # 98 was cancelled while it was out of sight, so nothing refills.
    if is_defined:
        feed.define(depth=3)

    assert levels(market().book()) == {1: (100, 10), 2: (99, 10)}


@pytest.mark.parametrize("proof", ["definition", "deeper entry"])
def test_a_pushed_level_shows_once_the_book_proves_to_be_deeper(feed, market, proof):
    feed.update(new(BID, 1, 100))
    feed.update(new(BID, 1, 101))
    assert levels(market().book()) == {1: (101, 10)}

    feed.define() if proof == "definition" else feed.update(change(OFFER, 2, 103, 1))

    assert levels(market().book()) == {1: (101, 10), 2: (100, 10)}


@pytest.mark.parametrize(
    "entry",
    [
        (3, BID, 1, 100, 1),
        (4, BID, 1, 100, 1),
        (77, BID, 1, 100, 1),
        new(b"?", 1, 100),
        new(BID, 0, 100),
        new(BID, 11, 80),
        delete(BID, 1, 55),
        delete(BID, 3, 98),
    ],
    ids=["thru", "from", "action", "type", "level 0", "level 11", "another price", "an empty place"],
)
def test_an_entry_that_makes_no_sense_leaves_only_what_comes_later(feed, market, entry):
    feed.open()
    feed.update(entry)
    feed.update(change(OFFER, 2, 102, 3))

    assert [(row["side"], row["level"], row["qty"]) for row in market().book()] == [("offer", 2, 3)]


def test_a_book_reset_entry_empties_its_instrument_alone(feed, market):
    feed.open()
    feed.update(new(BID, 1, 50), security_id=JUNE)
    feed.update(new(b"J", 0, 0))

    assert [row["security_id"] for row in market().book()] == [JUNE]


# Events and times.


@pytest.mark.usefixtures("any_chunk_size")
def test_an_event_counts_only_when_its_last_packet_has_come(tape, feed, market):
    feed.open()
    feed.update(delete(BID, 1, 100), is_last=False)
    between = tape.now
    feed.update(time=feed.time)

    assert levels(market().book(at=between)) == {1: (100, 10), 2: (99, 10)}
    assert levels(market().book(at=tape.now - 1)) == {1: (100, 10), 2: (99, 10)}
    assert levels(market().book(at=tape.now)) == {1: (99, 10)}


def test_a_new_transact_time_ends_an_event_that_had_no_end(feed, market):
    feed.open()
    feed.update(delete(BID, 1, 100), is_last=False)
    feed.update(delete(BID, 1, 99), is_last=False)

    assert levels(market().book()) == {1: (99, 10)}


def test_a_packet_that_a_clock_puts_after_the_time_is_missed_and_not_skipped(tape, feed, market):
    feed.open()
    number = feed.update(change(BID, 1, 100, 1))
    feed.update(change(BID, 2, 99, 2))
    tape.packets[number - 1] = (tape.now + 10**9, tape.packets[number - 1][1])

    assert stale(market().book(at=tape.now)) == {ES}


# Losses.


def open_two(feed):
    feed.open()
    feed.update(new(BID, 1, 50), security_id=JUNE)


def test_a_loss_puts_its_channel_in_doubt_until_each_rpt_seq_follows_on(tape, feed, market):
    open_two(feed)
    ScriptedFeed(tape, 318).open(instrument=NQ_MARCH)
    with tape.losing():
        feed.update(change(BID, 1, 100, 1))
    before = tape.now
    feed.heartbeat()
    assert stale(market().book(at=before)) == set()
    assert stale(market().book()) == {ES, JUNE}

    feed.trade(50, security_id=JUNE)
    feed.update(change(BID, 2, 99, 2))
    feed.update(change(BID, 2, 99, 3))

    assert stale(market().book()) == {ES}
    assert levels(market().book()) == {1: (100, 10), 2: (99, 3)}


def test_a_jump_in_rpt_seq_is_a_loss_even_if_no_packet_is_missing(feed, market):
    feed.open()
    feed.rpt_seqs[ES] += 1
    feed.update(change(BID, 1, 100, 1))

    assert stale(market().book()) == {ES}


def test_an_instrument_that_is_first_heard_after_a_loss_is_not_stale(tape, feed, market):
    feed.update(new(BID, 1, 50), security_id=JUNE)
    with tape.losing():
        feed.update(new(BID, 1, 99))
    feed.update(new(BID, 1, 100))

    assert stale(market().book()) == {JUNE}


def test_a_reset_empties_and_mends_the_books_of_its_channel_alone(tape, feed, market):
    open_two(feed)
    ScriptedFeed(tape, 318).open(instrument=NQ_MARCH)
    with tape.losing():
        feed.update(change(BID, 1, 100, 1))
    feed.reset()
    feed.update(new(BID, 1, 90))

    book = market().book()
    assert {row["security_id"] for row in book} == {ES, NQ}
    assert (levels(book), levels(book, "offer"), stale(book)) == ({1: (90, 10)}, {}, set())


@pytest.mark.parametrize(
    ("at", "form", "value"),
    [
        (COUNT_AT, "B", 3),
        (COUNT_AT, "B", 1),
        (COUNT_AT, "B", 0),
        (ENTRY_LENGTH_AT, "<H", 20),
        (2, "<H", 4),
        (4, "<H", 99),
    ],
    ids=["count too high", "count too low", "no count", "short entries", "short root", "no such template"],
)
def test_a_message_whose_lengths_lie_is_as_good_as_lost(feed, market, at, form, value):
    feed.open()
    feed.send(patched(feed.book_message(change(BID, 1, 100, 1), change(BID, 2, 99, 2)), at, form, value))
    capture = market()

    book = capture.book()

    assert (levels(book), stale(book)) == ({1: (100, 10), 2: (99, 10)}, {ES})
    assert any("1 market data message could not be read" in line for line in capture.warnings())


def test_a_last_packet_that_is_cut_short_makes_its_books_stale(tape, feed, market):
    feed.open()
    feed.update(change(BID, 1, 100, 1))
    tape.packets[-1] = (tape.now, tape.packets[-1][1][:-9])

    book = market().book()

    assert (levels(book), stale(book)) == ({1: (100, 10), 2: (99, 10)}, {ES})


def test_a_later_schema_may_add_templates_and_groups(feed, market):
    feed.open()
    longer = feed.book_message(change(BID, 1, 100, 1)) + bytes.fromhex("0400 00")
    longer = patched(patched(longer, 0, "<H", len(longer)), 8, "<H", 14)
    feed.send(longer, patched(patched(feed.encoder.heartbeat(), 4, "<H", 99), 8, "<H", 14))

    book = market().book()

    assert (levels(book), stale(book)) == ({1: (100, 1), 2: (99, 10)}, set())


# Snapshots.


def test_a_snapshot_mends_its_own_book_alone(tape, feed, market):
    open_two(feed)
    with tape.losing():
        feed.update(delete(BID, 1, 100))
    feed.heartbeat()
    feed.snapshot((99, 10))

    book = market().book()
    assert (levels(book), stale(book)) == ({1: (99, 10)}, {JUNE})


def test_a_snapshot_from_before_a_loss_does_not_mend_it(tape, feed, market):
    feed.open()
    early = feed.snapshot_message([(100, 10), (99, 10)])
    with tape.losing():
        feed.update(delete(BID, 1, 100))
    feed.heartbeat()
    feed.send(early, feed="snapshots")

    assert stale(market().book()) == {ES}


def test_entries_that_came_before_their_older_snapshot_are_applied_to_it(feed, market):
    feed.update(change(BID, 1, 100, 5))
    trailing = feed.snapshot_message([(100, 5), (99, 6), (98, 7)])
    feed.update(delete(BID, 1, 100))
    feed.trade(100)
    feed.update(change(BID, 2, 98, 1))
    feed.send(trailing, feed="snapshots")

    book = market().book()
    assert (levels(book), stale(book)) == ({1: (99, 6), 2: (98, 1)}, set())


@pytest.mark.skipif(not is_compiled(), reason="It takes many entries.")
def test_a_snapshot_that_is_older_than_the_journal_is_not_used(feed, market):
    feed.update(change(BID, 1, 100, 5))
    trailing = feed.snapshot_message([(100, 5), (99, 6)])
    feed.update(change(BID, 1, 100, 4))
    for _ in range(JOURNAL_SIZE // 32):
        feed.update(*[change(BID, 1, 50, 1)] * 32, security_id=JUNE)
    feed.send(trailing, feed="snapshots")

    assert levels(market().book()) == {1: (100, 4)}


def test_entries_that_come_after_a_snapshot_that_has_them_count_once(feed, market):
    feed.open()
    late = feed.book_message(new(BID, 1, 101, 3))
    feed.snapshot((101, 3), (100, 10), (99, 10))
    feed.send(late)
    feed.update(change(BID, 1, 101, 2))

    book = market().book()
    assert (levels(book), stale(book)) == ({1: (101, 2), 2: (100, 10), 3: (99, 10)}, set())


def test_a_snapshot_from_before_a_reset_is_not_used(feed, market):
    feed.open()
    early = feed.snapshot_message([(100, 10)])
    feed.reset()
    feed.send(early, feed="snapshots")

    assert len(market().book()) == 0


@pytest.mark.parametrize(("losing", "expected"), [(310, {ES}), (318, {NQ})])
def test_a_book_that_is_known_only_by_its_snapshot_belongs_to_that_channel(tape, market, losing, expected):
    feeds = {310: ScriptedFeed(tape), 318: ScriptedFeed(tape, 318)}
    feeds[310].trade(50, security_id=JUNE)
    feeds[310].snapshot((100, 10))
    feeds[318].open(instrument=NQ_MARCH)
    with tape.losing():
        feeds[losing].heartbeat()
    feeds[losing].heartbeat()

    assert stale(market().book()) == expected


def test_a_loss_on_the_snapshot_feed_makes_nothing_stale(tape, feed, market):
    feed.open()
    feed.snapshot((100, 10))
    with tape.losing():
        feed.snapshot((50, 10), security_id=JUNE)
    feed.snapshot((20, 10), security_id=NQ)

    assert stale(market().book()) == set()


# The question.


def test_book_implies_market_data_and_leaves_other_answers_alone(feed, session, market):
    feed.open()
    session.place("A", ES_MARCH, BUY, 1, "100")
    capture = market(market=False)

    assert levels(capture.book(where="level == 2")) == {2: (99, 10)}
    assert capture.orders().column("symbol") == [None]


def test_named_orders_choose_the_books_of_their_instruments(feed, session, market):
    open_two(feed)
    session.place("A", ES_JUNE, BUY, 1, "50")

    assert market().book(Selection(clordids=["A"])).column("security_id") == [JUNE]


def test_a_display_filter_is_refused_with_a_pointer_to_where(feed, market):
    feed.open()

    with pytest.raises(Error, match="--where"):
        market().book(Selection(filter="SecurityID == 1"))


def test_a_capture_without_market_data_says_so(session, market):
    capture = market()

    assert len(capture.book()) == 0
    assert [line.partition(": ")[2] for line in capture.warnings()] == [
        "no market data: it holds no MDP 3.0 over UDP"
    ]


@pytest.mark.skipif(not is_compiled(), reason="It takes many entries.")
def test_instruments_past_the_limit_have_no_book_and_a_warning_says_so(feed, market):
    entries = 40
    message = feed.book_message(*[new(BID, 1, 100)] * entries)
    for first in range(1, MAX_BOOKS + 2, entries):
        edited = bytearray(message)
        for place in range(entries):
            struct.pack_into("<i", edited, COUNT_AT + 1 + 32 * place + 12, first + place)
        feed.send(bytes(edited))
    capture = market()

    assert len(capture.book()) == MAX_BOOKS
    assert any("only the first 200,000 instruments have books" in line for line in capture.warnings())
