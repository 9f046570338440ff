"""Connections that never opened, and which sides of a connection were heard."""

import pytest

from ilinkdissect.wire.tcp.attempts import MAX_FOR_PAIR
from testkit import raw
from testkit.raw import ADDRESSES, CLIENT, ETHERNET, RST, SERVER, START, SYN, Segment
from tests.wire.harness import SECOND, Talk, dissect
from tests.wire.links.test_links import MESSAGE

KNOCK = Segment(CLIENT, 999, flags=SYN)
REFUSAL = Segment(SERVER, 0, ack=1000, flags=RST)


def attempts(packets, per_chunk=10_000):
    """Return the packet numbers of each attempt's first SYN and RST, its SYNs and its tries."""
    found = dissect(packets, per_chunk).reading.tcp.attempts
    return [(each.first.number, each.reset and each.reset.number, each.syns, each.tries) for each in found]


def test_a_reset_refuses_a_syn():
    [attempt] = dissect([KNOCK, REFUSAL]).reading.tcp.attempts

    assert (attempt.client, attempt.server, attempt.port) == (*ADDRESSES, 31000)
    assert (attempt.first.number, attempt.reset.number, attempt.last_time) == (1, 2, START)


@pytest.mark.parametrize("per_chunk", [1, 9])
@pytest.mark.parametrize(
    ("segments", "step", "expected"),
    [
        ([KNOCK] * 3, SECOND, [(1, None, 3, 1)]),
        ([KNOCK, REFUSAL] * 3, SECOND, [(1, 2, 3, 3)]),
        ([KNOCK, KNOCK, REFUSAL, REFUSAL], 1000, [(1, 3, 1, 1)]),
        ([KNOCK, REFUSAL, KNOCK, REFUSAL], 1000, [(1, 2, 1, 1)]),
        ([REFUSAL, KNOCK], 1000, [(2, 1, 1, 1)]),
        ([KNOCK, KNOCK._replace(port=50002), KNOCK._replace(seq=77)], SECOND, [(1, None, 3, 3)]),
        ([KNOCK, KNOCK, Talk().handshake[1], REFUSAL], SECOND, []),
        (Talk().handshake[::-1], 1000, []),
        ([KNOCK, Talk().client()], 1000, []),
    ],
    ids=["ignored", "retried", "mirrored", "two-taps", "skewed", "folded", "opened", "late-syn", "one-way"],
)
def test_attempts(segments, step, expected, per_chunk):
    assert attempts(raw.timed(segments, step), per_chunk) == expected


def test_a_port_scan_does_not_push_out_another_server():
    frame = KNOCK.frame()
    scan = [frame[:36] + port.to_bytes(2) + frame[38:] for port in range(1, 201)]
    elsewhere = ETHERNET + frame[14:30] + bytes([10, 2, 0, 65]) + frame[34:]

    found = dissect([*scan, elsewhere]).reading.tcp.attempts

    assert (len(found), found.dropped) == (MAX_FOR_PAIR + 1, 200 - MAX_FOR_PAIR)
    assert list(found)[-1].server == bytes([10, 2, 0, 65])


@pytest.mark.parametrize(("answer", "is_heard"), [([], False), ([Talk().server()], True), ([REFUSAL], True)])
def test_any_packet_makes_its_side_heard(answer, is_heard):
    [connection] = dissect([Talk().client(MESSAGE), *answer]).reading.connections

    assert connection.is_heard == [True, is_heard]
