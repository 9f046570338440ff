"""Lines A and B are counted once, and what neither has is a gap."""

import random
import struct

import pytest

from ilinkdissect.wire.feeds import directory, outlet
from testkit.market import mdp
from testkit.raw import START
from tests.wire.feeds.feed_harness import ENCODER, MILLISECOND, SECOND, A, B, hear, on, payload, script

each_chunk_size = pytest.mark.parametrize("size", [1, 3, 1000])
SNAPSHOTS_A, SNAPSHOTS_B = ("224.0.31.22", 14310), ("224.0.32.22", 15310)


@each_chunk_size
@pytest.mark.parametrize(
    ("text", "listed", "order", "notices"),
    [
        ("A5 B5 B6 A6 A7 B7", [1, 3, 5], [5, 6, 7], []),
        ("A5 A5 B5 B5 A6 A6 B6 B6", [1, 5], [5, 6], []),
        ("A5 B5 A6 B6 A7", [1, 3, 5], [5, 6, 7], []),
        ("A7 B5 A8 B6 B7 B8", [1, 2, 3, 4], [5, 6, 7, 8], []),
        ("A5 B5 A7 A8 B6 B7 B8", [1, 3, 4, 5], [5, 6, 7, 8], [("feed-line-gap", 5, 1)]),
        ("A5 B5 A6 A7 A8 B8", [1, 3, 4, 5], [5, 6, 7, 8], [("feed-line-gap", 3, 2)]),
        ("A5 B5 A8 B8 A9 B9", [1, 3, 5], [5, "loss 6", 8, 9], [("feed-gap", 3, 2)]),
        ("A5 A7 A6 A8", [1, 2, 3, 4], [5, 6, 7, 8], []),
        ("A5 B5 A6 A7 B7 B6", [1, 3, 4], [5, 6, 7], []),
        ("A1 B2 A3 B3", [1, 2, 3], [1, 2, 3], [("feed-line-gap", 2, 1)]),
    ],
    ids=[
        "either line may be first",
        "a mirror port doubles each",
        "the capture ends between two copies",
        "the twin is behind as the capture starts",
        "the line that lags fills a hole",
        "the line that lags has a hole",
        "a hole in both",
        "one line is reordered",
        "the line that lags is reordered",
        "the lines are paired only after a hole",
    ],
)
def test_each_packet_counts_once_and_goes_on_in_order(size, text, listed, order, notices):
    heard = hear(script(text), size)

    assert [packet for packet, _ in heard.listed] == listed
    assert (heard.order, heard.notices) == (order, notices)


def test_a_packet_behind_a_hole_is_ready_only_when_the_hole_is_filled():
    assert hear(script("A5 B5 A7 B6 B7"), 1).events == [(310, 5, 1, 1), (310, 6, 4, 4), (310, 7, 3, 4)]


def test_a_line_that_lags_by_seconds_is_waited_for():
    datagrams = [on(A, 1), on(B, 1), on(A, 3, 1000), on(A, 4, 2 * SECOND), on(B, 2, 3 * SECOND)]

    assert hear(datagrams).order == [1, 2, 3, 4]


def test_a_packet_that_comes_after_the_wait_is_listed_once_but_kept_from_the_books():
    late = [on(B, 2, 12 * SECOND), on(A, 2, 13 * SECOND)]

    heard = hear([on(A, 1), on(B, 1), on(A, 3, 1000), on(A, 4, 11 * SECOND), *late])

    assert [sequence for _, sequence in heard.listed] == [1, 3, 4, 2]
    assert heard.order == [1, "loss 2", 3, 4]
    assert [notice[:2] for notice in heard.notices] == [
        ("feed-gap", 3),
        ("feed-late-packet", 5),
        ("feed-line-gap", 3),
    ]


def test_a_line_that_dies_is_reported_at_the_first_packet_that_it_lacks():
    alone = [on(A, number, number * MILLISECOND) for number in range(3, 2300)]

    assert hear([*script("A1 B1 A2 B2"), *alone]).notices == [("feed-line-gap", 5, len(alone))]


@pytest.mark.parametrize("lag", [-3, 0, 3])
def test_a_line_that_joins_later_is_known_for_the_twin(lag):
    times = {number: number * SECOND // 10 for number in range(1, 40)}
    datagrams = [on(A, number, time) for number, time in times.items()]
    datagrams += [on(B, number, times[number] + lag * SECOND // 10 + 1) for number in range(25, 40)]

    heard = hear(sorted(datagrams))

    assert (heard.order, heard.notices) == (list(times), [])
    assert sorted(sequence for _, sequence in heard.listed) == list(times)


def test_channels_with_the_same_headers_count_apart():
    other_a, other_b = ("224.0.31.2", 14311), ("224.0.32.2", 15311)
    heartbeat = mdp.packet(1, START, [ENCODER.heartbeat()])
    datagrams = [on(line, heartbeat) for line in (A, other_a, B, other_b)]
    datagrams += [on(line, payload(2, security=line[1] % 1000)) for line in (A, other_a, B, other_b)]

    heard = hear(datagrams)

    assert heard.listed == [(1, 1), (2, 1), (5, 2), (6, 2)]
    assert heard.feeds == [["224.0.31.1:14310", "224.0.32.1:15310"], ["224.0.31.2:14311", "224.0.32.2:15311"]]


def loops(text):
    """Return the datagrams of a text such as "A1.2", which is packet 2 of the first loop on line A."""
    datagrams = []
    for at, word in enumerate(text.split()):
        loop, number = map(int, word[1:].split("."))
        line = SNAPSHOTS_A if word[0] == "A" else SNAPSHOTS_B
        datagrams.append(on(line, payload(number, START + loop * MILLISECOND + number), 1000 * at))
    return datagrams


@each_chunk_size
@pytest.mark.parametrize(
    ("text", "order", "notices"),
    [
        ("A1.1 B1.1 A2.1 B2.1 A3.1 B3.1", [1, "restart 1", 1, "restart 1", 1], []),
        ("A1.1 B1.1 A1.2 A2.1 B1.2 B2.1", [1, 2, "restart 1", 1], []),
        ("A1.1 B1.1 A2.1 B1.2 B2.1", [1, 2, "restart 1", 1], [("feed-line-gap", 4, 1)]),
        ("A1.3 B1.3 A2.2 B2.2", [3, "restart 2", "loss 1", 2], [("feed-gap", 3, 1)]),
    ],
    ids=["loops of one packet", "a line lags over the restart", "the loop's end is on one line", "a lost 1"],
)
def test_numbers_may_start_again_at_1(size, text, order, notices):
    heard = hear(loops(text), size)

    assert (heard.order, heard.notices) == (order, notices)
    assert len(heard.listed) == sum(isinstance(event, int) for event in order)


def test_a_step_back_of_cmes_clock_is_no_restart():
    packets = [payload(1, START + SECOND), payload(2, START), payload(3, START + 1)]
    datagrams = [on(A, packets[0]), on(B, packets[0])] + [
        on(line, each) for line in (A, B) for each in packets[1:]
    ]

    heard = hear(datagrams)

    assert (heard.order, len(heard.listed), heard.notices) == ([1, 2, 3], 3, [])


TWO_MESSAGES = payload(2) + payload(2)[12:]


def with_uint16(data, at, value):
    return data[:at] + struct.pack("<H", value) + data[at + 2 :]


DAMAGED = {
    "cut": (TWO_MESSAGES, 5),
    "a size that is too large": (with_uint16(TWO_MESSAGES, 52, 41), 0),
    "a size of 0": (with_uint16(TWO_MESSAGES, 52, 0), 0),
    "a block beyond its message": (with_uint16(TWO_MESSAGES, 54, 31), 0),
    "another schema": (with_uint16(TWO_MESSAGES, 58, 2), 0),
    "bytes left over": (payload(2) + b"\0", 0),
}


@each_chunk_size
@pytest.mark.parametrize("fault", DAMAGED)
def test_a_damaged_packet_is_a_loss_unless_the_other_line_has_it_whole(size, fault):
    data, cut = DAMAGED[fault]
    start, damaged = script("A1 B1"), on(A, data, cut=cut)

    mended = hear([*start, damaged, on(B, TWO_MESSAGES), on(A, 3), on(B, 3)], size)
    lost = hear([*start, damaged, on(B, data, cut=cut), on(A, 3), on(B, 3)], size)
    last = hear([*start, damaged], size)

    assert (mended.listed, mended.order) == ([(1, 1), (4, 2), (4, 2), (5, 3)], [1, 2, 3])
    assert (sorted(lost.listed), lost.order) == ([(1, 1), (3, 2), (5, 3)], [1, "loss 2", 3])
    assert lost.notices == [("feed-bad-packet", 3, 1), ("feed-gap", 5, 1)]
    assert last.order == [1, "loss 2"]


@pytest.mark.parametrize("is_first", [False, True])
def test_a_line_whose_every_packet_is_cut_is_still_the_twin(is_first):
    datagrams = []
    for number in range(1, 6):
        pair = [on(A, number, number * SECOND // 3), on(B, number, number * SECOND // 3, cut=4)]
        datagrams += pair[::-1] if is_first else pair

    heard = hear(datagrams)

    assert (heard.order, len(heard.listed), len(heard.feeds)) == ([1, 2, 3, 4, 5], 5, 1)


@pytest.mark.parametrize(
    "data",
    [
        b"",
        b"SESSION001" + struct.pack(">QHH", 77, 1, 36) + b"A" * 36,  # Nasdaq's MoldUDP64
        b"\xfe\xca" + payload(1),  # the header of conflated TCP
        with_uint16(payload(1), 18, 8),  # iLink's schema
        struct.pack("<IQ", 1, 12345) + payload(1)[12:],  # no plausible time
        payload(1) + b"\0\0\0",
    ],
    ids=["empty", "mold", "conflated", "schema 8", "1970", "too long"],
)
def test_other_multicast_is_ignored(data):
    assert hear([on(A, data), on(B, data)]) == ([], [], [], [])


def test_lines_past_the_limit_are_left_out_and_counted(monkeypatch):
    monkeypatch.setattr(directory, "MAX_LINES", 2)

    heard = hear([on((f"224.0.31.{n}", 14300 + n), payload(1, security=n)) for n in range(1, 6)])

    assert (heard.listed, heard.notices) == ([(1, 1), (2, 1)], [("feed-limit", 3, 3)])


def test_a_hole_that_every_line_has_passed_is_given_up_after_a_hundred_packets():
    def order(waiting):
        start = [on(A, 1), on(A, 2, 2 * SECOND)]
        return hear([*start, *(on(A, n, 2 * SECOND) for n in (*range(4, 4 + waiting), 3))]).order[2]

    assert (order(100), order(101)) == (3, "loss 3")


def test_a_hole_is_given_up_once_too_many_bytes_wait_behind_it(monkeypatch):
    monkeypatch.setattr(outlet, "MAX_HELD_BYTES", 10_000)
    waiting = [on(A, number) for number in range(3, 40)]

    heard = hear([on(A, 1), on(B, 1), *waiting, on(B, 2)], 1)

    assert heard.order[:3] == [1, "loss 2", 3]


def random_feed(rng, channel):
    """Return a feed's datagrams, the packets that either line has, its gaps, and how many each line lacks."""
    lines = (f"224.0.31.{channel}", 14300 + channel), (f"224.0.32.{channel}", 15300 + channel)
    lags = [0, rng.choice([-300_000, -200, 200, 300_000])]
    loop, number, sent = rng.choice([3, 2**31]), rng.randint(1, 3), 0
    datagrams, kept, gaps, lacking, is_in_gap = [], [], 0, [0, 0], False
    for place in range(40):
        sent += rng.randint(1000, 200_000)
        # Nothing can show the loss of a feed's first or last packets, or of a loop's last.
        has = [not 0 < place < 39 or rng.random() > 0.2 for _ in lines]
        has[0] |= number == loop and not has[1]
        data = payload(number, START + sent, channel)
        for line in (line for line in (0, 1) if has[line]):
            datagrams += [on(lines[line], data, SECOND + sent + lags[line])] * rng.choice([1, 1, 1, 2])
        if any(has):
            kept.append(number)
            lacking = [count + (not own) for count, own in zip(lacking, has, strict=True)]
        gaps += not any(has) and not is_in_gap
        is_in_gap, number = not any(has), number % loop + 1
    return datagrams, kept, gaps, lacking


@pytest.mark.parametrize("seed", range(15))
def test_random_lines_give_what_was_sent_whatever_the_chunks_and_the_lane(seed):
    rng = random.Random(seed)
    feeds = {300 + channel: random_feed(rng, channel) for channel in (1, 2, 3)}
    datagrams = sorted(datagram for feed in feeds.values() for datagram in feed[0])
    firsts = {datagram.frame[42:]: number for number, datagram in reversed(list(enumerate(datagrams, 1)))}

    heard = hear(datagrams)

    assert [packet for packet, _ in heard.listed] == sorted(firsts.values())
    for channel, (_, kept, _, _) in feeds.items():
        assert [what for own, what, _, _ in heard.events if own == channel and isinstance(what, int)] == kept
    readies = [event[3] for event in heard.events]
    assert readies == sorted(readies)
    assert sum(code == "feed-gap" for code, _, _ in heard.notices) == sum(feed[2] for feed in feeds.values())
    lacking = sorted(count for feed in feeds.values() for count in feed[3] if count)
    assert sorted(size for code, _, size in heard.notices if code == "feed-line-gap") == lacking
    assert hear(datagrams, rng.randint(1, 9)) == hear(datagrams, has_fast_lane=False) == heard
