"""Seeded conversations, cut up and mistreated at random."""

import os
import random
import struct

import pytest

from testkit.encoder import drop_copy, fix, sbe
from testkit.raw import CLIENT, FIN, RST, SERVER, Segment, timed
from tests.wire.harness import Talk, dissect

DECOY = sbe(506, UUID=666, NextSeqNo=666)
UNUSED = {"tcp-gap", "snaplen", "incomplete-message", "unframed-bytes"}


def ilink3_message(rng, side, number):
    decoy = b"x" * rng.randrange(1, 9) + rng.choice([DECOY, DECOY * 2, DECOY[:12], sbe(514)[:40]])
    return rng.choice(
        [
            sbe(506, UUID=side, NextSeqNo=number),
            sbe(514, SeqNum=number, Price="5012.25", ClOrdID=b"x" + DECOY[:12]),
            sbe("BusinessReject", SeqNum=number, Text=decoy),
            sbe("BusinessReject", SeqNum=number, Text=b"x" + fix("0", [(34, 666)])),
        ]
    )


def fix_message(rng, side, number):
    header = [(49 + 7 * side, "ABC123N"), (56 - 7 * side, "CME"), (34, number)]
    inner = fix("8", [(49, "CME"), (56, "DEF456N"), (34, 666), (37, 666)])
    return rng.choice(
        [
            fix("0", header),
            fix("D", [*header, (58, "FIX.4.2"), (11, "8=FIX.4.2")]),
            fix("A", [*header, (95, 12), (96, b"a\x0110=000\x01bcd")]),
            fix("j", [*header, (354, len(inner)), (355, inner), (58, "text")]),
            fix("n", [*header, (212, len(inner)), (213, inner)]),
            drop_copy(inner, header),
        ]
    )


def conversation(rng, make):
    """Return the handshake, the segments as they were sent, the last ACKs, and each side's messages."""
    talk = Talk(*(rng.choice([1000, 2**32 - rng.randrange(900), 2**31 - 100]) for _ in range(2)))
    longest = rng.choice([3, 40, 200, 1400])
    segments, sent = [], ([], [])
    for _ in range(3 if longest == 3 else 8):
        side = rng.randrange(2)
        burst = [make(rng, side, len(sent[side]) + n) for n in range(rng.randint(1, 3))]
        sent[side].extend(burst)
        data = b"".join(burst)
        while data:
            size = rng.randint(1, longest)
            segments.append(talk.send(side, data[:size]))
            data = data[size:]
    return talk.handshake, segments, [talk.client(), talk.server()], sent


def mistreated(rng, segments, sent):
    """Add copies and retransmissions with other boundaries, then move everything about."""
    streams = [b"".join(messages) for messages in sent]
    origins = {segment.side: segment.seq for segment in reversed(segments)}
    placed = list(enumerate(segments))
    for place, segment in rng.choices(placed, k=rng.randrange(len(segments))):
        end = segment.seq - origins[segment.side] + len(segment.payload)
        start = max(0, end - rng.choice([len(segment.payload), rng.randint(1, 300)]))
        again = segment._replace(seq=origins[segment.side] + start, payload=streams[segment.side][start:end])
        placed.append((place, again))
    reach = rng.choice([0, 3, 20, 10_000])
    return [segment for _, segment in sorted(placed, key=lambda pair: pair[0] + rng.random() * reach)]


def per_chunk(rng):
    return rng.choice([1, 2, 7, 10_000])


def seeded(test):
    both = pytest.mark.parametrize("make", [ilink3_message, fix_message])
    return both(pytest.mark.parametrize("seed", range(int(os.environ.get("SEEDS", "25"))))(test))


@seeded
def test_any_segmentation_order_overlap_and_duplication_gives_the_same_messages(seed, make):
    rng = random.Random(seed)
    handshake, segments, last_acks, sent = conversation(rng, make)

    result = dissect([*handshake, *mistreated(rng, segments, sent), *last_acks], per_chunk(rng))

    assert (result.sent_by(CLIENT), result.sent_by(SERVER)) == sent
    assert result.codes <= {"clock-skew"}


@seeded
def test_loss_invents_nothing_and_every_byte_is_in_a_message_or_a_finding(seed, make):
    rng = random.Random(seed)
    handshake, segments, last_acks, sent = conversation(rng, make)
    lost = set(rng.sample(segments[1:], min(len(segments) // 3, rng.randint(1, 4))))
    kept = [segment for segment in segments if segment not in lost]
    # One lost byte at the very end can't be told from a FIN.
    closing = [ack._replace(flags=FIN) for ack in last_acks]
    snap_length = rng.choice([2**20, 2**20, 54 + 150])

    result = dissect([*handshake, *kept, *closing], per_chunk(rng), snap_length=snap_length)

    for side in (CLIENT, SERVER):
        unread = iter(sent[side])
        assert all(message in unread for message in result.sent_by(side))
    named = sum(size for code, _, size in result.notices if code in UNUSED)
    total = sum(len(segment.payload) for segment in segments)
    assert named + sum(map(len, result.wires)) == total or not result.reading.connections


@seeded
def test_a_lost_segment_costs_only_the_messages_that_it_touches(seed, make):
    rng = random.Random(seed)
    handshake, segments, last_acks, sent = conversation(rng, make)
    lost = segments.pop(rng.randrange(len(segments)))
    position, expected = handshake[lost.side].seq + 1, []
    for message in sent[lost.side]:
        if position + len(message) <= lost.seq or position >= lost.seq + len(lost.payload):
            expected.append(message)
        position += len(message)

    result = dissect([*handshake, *segments, *last_acks], per_chunk(rng))

    assert result.sent_by(lost.side) == expected
    assert result.sent_by(1 - lost.side) == sent[1 - lost.side]


@pytest.mark.parametrize("seed", range(30))
def test_the_express_lanes_change_nothing(seed):
    """IPv6 takes the general way through links and TCP."""
    rng, talks, segments = random.Random(seed), [Talk(port=port) for port in (50001, 50002)], []
    for number in range(120):
        side, flags = rng.randrange(2), rng.choices([0, FIN, RST], [200, 1, 1])[0]
        segment = rng.choice(talks).send(side, ilink3_message(rng, side, number) * rng.randrange(3), flags)
        forms = [segment, segment._replace(window=0), segment._replace(ack=None)]
        (segment,) = rng.choices(forms, [20, 1, 1])
        segments += [segment] * rng.choices([1, 0, 2], [30, 1, 1])[0]
    segments = [
        segments[place] for place in sorted(range(len(segments)), key=lambda x: x + 1.3 * rng.random())
    ]
    step, size = rng.choice([1000, 10**7, 10**9]), per_chunk(rng)

    plain, general = (dissect(timed(map(frame, segments), step), size) for frame in (Segment.frame, in_ipv6))

    assert (plain.messages, plain.notices) == (general.messages, general.notices)
    assert len(plain.messages) > 20


@pytest.mark.parametrize(
    "message",
    [sbe(506, UUID=1, NextSeqNo=2), fix("D", [(49, "ABC123N"), (56, "CME"), (34, 2), (58, "x" * 70)])],
    ids=["ilink3", "fix"],
)
def test_the_framers_lane_takes_no_damaged_message_that_the_general_way_would_not(message):
    """A message that comes in two segments takes the general way."""

    def outcome(*parts):
        talk = Talk()
        sent = [message] * 10 + list(parts) + [message] * 2  # The first few never take the lane.
        result = dissect([*talk.handshake, *map(talk.client, sent)])
        return result.wires, result.codes

    for place in range(len(message)):
        for byte in (1, ord("1"), message[place] ^ 0x40):
            damaged = message[:place] + bytes([byte]) + message[place + 1 :]

            assert outcome(damaged) == outcome(damaged[:1], damaged[1:]), damaged


def in_ipv6(segment):
    source, target = (bytes(15) + bytes([1 + side]) for side in (segment.side, 1 - segment.side))
    tcp = segment.tcp()
    return bytes(12) + struct.pack(">HIHBB", 0x86DD, 6 << 28, len(tcp), 6, 64) + source + target + tcp


@pytest.mark.parametrize("make", [ilink3_message, fix_message])
def test_a_capture_may_start_at_any_byte_of_a_message(make):
    rng = random.Random(1)
    for first in {make(rng, SERVER, 0) for _ in range(8)}:
        rest = [make(rng, SERVER, 1), make(rng, SERVER, 2)]
        for start in range(1, len(first)):
            if first[start + 2 : start + 4] != b"\xfe\xca":  # A stream's first byte gets the lenient test.
                result = dissect([Talk().server(first[start:] + b"".join(rest))])

                assert result.wires == rest
                assert result.notices == [("incomplete-message", 1, len(first) - start)]
