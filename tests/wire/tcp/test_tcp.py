import gc

import pytest

from ilinkdissect.native.rows import is_compiled
from ilinkdissect.wire.limits import MAX_CONNECTIONS, MAX_WAITING_IN_STREAM
from ilinkdissect.wire.tcp.streams import Stream
from testkit.encoder import sbe
from testkit.raw import FIN, RST, START, timed
from tests.wire.harness import MILLISECOND, SECOND, Talk, dissect

A, B, C, D = (sbe(506, UUID=42, NextSeqNo=number) for number in range(4))  # 26 bytes each


def test_a_message_belongs_to_the_last_packet_that_brought_a_new_byte():
    talk = Talk()
    head, tail = talk.client(A[:10]), talk.client(A[10:])

    (message,) = dissect([*talk.handshake, tail, head, tail]).messages

    assert (message.wire, message.packet) == (A, 4)


@pytest.mark.parametrize("per_chunk", [1, 100])
@pytest.mark.parametrize("is_behind_a_hole", [False, True])
def test_the_first_copy_wins_and_a_different_one_is_a_finding(per_chunk, is_behind_a_hole):
    talk = Talk()
    first, second = talk.client(A), talk.client(B)
    copies = [second, second._replace(payload=C)]

    result = dissect(
        [*talk.handshake, *([*copies, first] if is_behind_a_hole else [first, *copies])], per_chunk
    )

    assert result.wires == [A, B]
    assert result.notices == [("retransmission-conflict", 4 if is_behind_a_hole else 5, 26)]


@pytest.mark.parametrize("junk", [b"", b"\xff"])
def test_a_keep_alive_probe_is_harmless(junk):
    talk = Talk()
    packets = [talk.client(A), talk.client(junk)._replace(seq=1025)]
    talk.next[0] = 1026

    result = dissect([*packets, talk.client(B)])

    assert (result.wires, result.notices) == ([A, B], [])


def test_a_zero_window_is_reported_once_for_a_stream_and_counted():
    talk = Talk()
    data, stalled, open_again = talk.client(A), talk.server()._replace(window=0), talk.server()

    (notice,) = dissect([data, stalled, stalled, open_again, stalled]).reading.notices.all

    assert (notice.code, notice.stamp.number, notice.repeats) == ("zero-window", 2, 2)


def test_a_reset_is_reported_once_and_not_after_a_clean_close():
    talk = Talk()
    data, reset = talk.client(A), talk.server(flags=RST)._replace(window=0)
    closing = [talk.client(flags=FIN), talk.server(flags=FIN)]

    assert dissect([data, reset, reset]).notices == [("tcp-reset", 2, 0)]
    assert dissect([data, *closing, reset]).notices == []


def test_a_fin_may_come_before_the_last_data():
    talk = Talk()
    first, last, fin = talk.client(A), talk.client(B), talk.client(flags=FIN)

    result = dissect([*talk.handshake, first, fin, last])

    assert (result.wires, result.notices) == ([A, B], [])


def test_a_syn_captured_after_its_data_starts_no_other_connection():
    talk = Talk()
    first = talk.client(A)

    result = dissect([first, *talk.handshake, first, talk.client(B)])

    assert (result.wires, result.reading.tcp.connection_count()) == ([A, B], 1)


@pytest.mark.parametrize("number", [500, 1010, 5_000_000, 2**31])
def test_a_syn_with_a_new_number_starts_another_connection(number):
    old, new = Talk(), Talk(number, number + 7)

    result = dissect([*old.handshake, old.client(A + B[:20]), *new.handshake, new.client(C)])

    assert [(message.wire, message.connection) for message in result.messages] == [(A, 0), (C, 1)]
    assert result.notices == [("incomplete-message", 3, 20)]


def test_a_later_connection_with_lower_numbers_is_not_the_start_of_one_joined_midway():
    old, new = Talk(), Talk(500, 8000)
    later = timed([*new.handshake, new.client(C), new.server(A)], start=START + SECOND)

    result = dissect([*timed([old.client(A), old.server(B)]), *later])

    assert [(message.wire, message.connection) for message in result.messages] == [
        (A, 0),
        (B, 0),
        (C, 1),
        (A, 1),
    ]
    assert result.notices == []


@pytest.mark.parametrize("flags", [FIN, RST])
@pytest.mark.parametrize("number", [5_000_000, -5_000_000, 2**31])
def test_ports_may_be_reused_without_a_captured_handshake(flags, number):
    old, new = Talk(), Talk(number, 77)

    result = dissect([old.client(A), old.client(flags=flags), new.client(B)])

    assert [(message.wire, message.connection) for message in result.messages] == [(A, 0), (B, 1)]
    assert result.codes <= {"tcp-reset"}


def test_an_old_line_is_delivered_before_the_one_that_replaces_it():
    old, new = Talk(), Talk(port=50002)
    first, _, third, reset = old.server(A), old.server(B), old.server(C), old.server(flags=RST)

    assert dissect([first, third, reset, *new.handshake, new.server(D)]).wires == [A, C, D]


def test_numbers_that_jump_in_an_open_connection_are_a_finding():
    result = dissect([Talk().client(A), Talk(2**30).client(B)])

    assert (result.wires, result.notices) == ([A, B], [("tcp-jump", 2, 0)])


def test_a_loss_that_only_empty_segments_show_is_a_gap():
    talk = Talk()
    before = [talk.server(A), talk.client()]
    talk.client(B)

    assert dissect([*before, talk.client()]).notices == [("tcp-gap", 3, 26)]


def test_a_loss_that_only_the_peer_shows_is_a_gap():
    talk = Talk()
    first = talk.client(A)
    talk.client(B)

    assert dissect([first, talk.server()]).notices == [("tcp-gap", 2, 26)]


@pytest.mark.parametrize(
    ("peer", "delay", "is_in_time"),
    [
        ("acknowledges past it", 90 * MILLISECOND, True),
        ("acknowledges past it", 110 * MILLISECOND, False),
        ("is not captured", 9 * SECOND, True),
        ("is not captured", 11 * SECOND, False),
        ("lacks it too", 119 * SECOND, True),
        ("lacks it too", 121 * SECOND, False),
    ],
)
def test_how_long_a_hole_is_waited_for(peer, delay, is_in_time):
    talk = Talk()
    first, early_ack, late, third = talk.client(A), talk.server(), talk.client(B), talk.client(C)
    acks = {"acknowledges past it": [talk.server()], "is not captured": [], "lacks it too": [early_ack]}[peer]

    result = dissect([*timed([first, third, *acks]), (START + delay, late.frame())])

    assert result.wires == ([A, B, C] if is_in_time else [A, C])
    assert result.codes - {"clock-skew"} == (set() if is_in_time else {"tcp-gap", "late-bytes"})


def test_time_passes_on_a_link_that_carries_no_tcp():
    talk, other = Talk(), Talk(port=50002)
    first, _, third = talk.client(A), talk.client(B), talk.client(C)
    packets = [*timed([first, third, talk.server()]), (START + SECOND, bytes(60))]

    # The last packet's clock has stepped back, so only the one before it can have ended the wait.
    assert dissect([*packets, (START, other.client(D).frame())], per_chunk=1).wires == [A, C, D]


def test_skewed_taps_lose_nothing_and_keep_a_request_before_its_response():
    talk = Talk()
    request, response = talk.client(A), talk.server(B)

    result = dissect(timed([*talk.handshake, response, request], 3 * MILLISECOND))

    assert result.wires == [A, B]
    assert result.notices == [("clock-skew", 4, 3 * MILLISECOND)]


def test_the_skew_of_a_busy_link_is_not_overstated():
    talk, packets = Talk(), []
    for time in range(START, START + 50 * MILLISECOND, MILLISECOND):
        packets += [(time + 5 * MILLISECOND, talk.client(A).frame()), (time, talk.server().frame())]

    (notice,) = dissect([*timed(talk.handshake, start=START - SECOND), *sorted(packets)]).reading.notices.all

    assert (notice.code, notice.size // notice.repeats) == ("clock-skew", 5 * MILLISECOND)


def test_waiting_bytes_are_capped():
    talk, message = Talk(), sbe(500, Credentials=bytes(60_000))
    first, _ = talk.client(A), talk.client(B)
    count = MAX_WAITING_IN_STREAM // 60_000 + 1

    result = dissect([first, *(talk.client(message) for _ in range(count))], per_chunk=20)

    assert len(result.messages) == 1 + count
    assert [code for code, _, _ in result.notices] == ["waiting-limit", "tcp-gap"]


@pytest.mark.skipif(not is_compiled(), reason="it takes too long")
def test_unrelated_connections_are_evicted_and_freed_before_any_that_carries_messages():
    talk, stray = Talk(), Talk(port=80).client().frame()
    count = MAX_CONNECTIONS + 20_000
    strays = [stray[:26] + address.to_bytes(4) + stray[30:] for address in range(count)]
    gc.collect()
    gc.disable()
    try:
        result = dissect([talk.client(A + B[:9]), *strays, talk.client(B[9:])])
        alive = sum(type(thing) is Stream for thing in gc.get_objects())
    finally:
        gc.enable()

    assert (result.wires, result.notices) == ([A, B], [])
    assert alive < 2 * MAX_CONNECTIONS + 100


def test_trouble_on_other_connections_is_no_finding():
    talk, web = Talk(), Talk(port=50002)
    first, _, third = (web.client(b"GET / HTTP/1.1\r\n") for _ in range(3))

    result = dissect([talk.client(A), first, third, web.server(flags=RST)])

    assert (result.wires, result.notices) == ([A], [])
