import struct

import pytest

from testkit.encoder import fix, sbe
from tests.wire.harness import Talk, dissect

A, B, C = (sbe(506, UUID=42, NextSeqNo=number) for number in range(3))
ONE, TWO, THREE = (fix("0", [(49, "ABC123N"), (56, "CME"), (34, number)]) for number in range(3))
UNKNOWN = struct.pack("<6H", 16, 0xCAFE, 4, 999, 8, 9) + b"abcd"


def sent(*payloads, **options):
    talk = Talk()
    return dissect([*talk.handshake, *map(talk.client, payloads)], **options)


@pytest.mark.parametrize(("first", "second", "third"), [(A, B, C), (ONE, TWO, THREE)])
def test_junk_between_messages_is_named_and_costs_no_message(first, second, third):
    result = sent(b"hello" + first + second + b"\r\n" + third)

    assert result.wires == [first, second, third]
    assert result.notices == [("unframed-bytes", 3, 5), ("unframed-bytes", 3, 2)]


def test_an_unknown_template_is_a_message_at_a_boundary_or_alone_in_its_segment():
    assert sent(A + UNKNOWN + B).wires == [A, UNKNOWN, B]
    assert sent(A, b"some junk here", UNKNOWN).wires == [A, UNKNOWN]
    assert sent(A, b"some junk here" + UNKNOWN).wires == [A]


def test_a_length_that_runs_past_the_stream_costs_no_later_message():
    result = sent(A, b"\xff\xff" + B[2:], C, A)

    assert (result.wires, result.notices) == ([A, C, A], [("incomplete-message", 4, 26)])


def test_another_schema_is_not_ilink():
    result = sent(A[:8] + b"\x01\0" + A[10:])

    assert (result.wires, result.notices) == ([], [])


@pytest.mark.parametrize("message", [sbe(514), fix("D", [(58, "x" * 100)])])
def test_a_short_snap_length_is_named_though_no_message_is_whole(message):
    result = sent(message, snap_length=54 + 40)

    assert result.notices == [("incomplete-message", 3, 40), ("snaplen", 3, len(message) - 40)]


@pytest.mark.parametrize("size", [1, 7, 1000])
@pytest.mark.parametrize(
    ("broken", "codes"),
    [
        (TWO[:-4] + b"999\x01", {"bad-checksum"}),
        (TWO.replace(b"9=28", b"9=19"), {"bad-length"}),
        (TWO.replace(b"9=28", b"9=82"), {"bad-length"}),
        (TWO.replace(b"9=28", b"9=99999999"), {"bad-length", "bad-checksum"}),
    ],
)
def test_a_wrong_checksum_or_length_costs_no_message(broken, codes, size):
    data = ONE + broken + THREE

    result = sent(*(data[at : at + size] for at in range(0, len(data), size)))

    assert (result.wires, result.codes) == ([ONE, broken, THREE], codes)


@pytest.mark.parametrize("cut", range(1, len(TWO)))
def test_a_fix_message_that_its_sender_cut_costs_no_other(cut):
    result = sent(ONE + TWO[:cut] + THREE)

    assert result.wires == [ONE, THREE]
    assert [size for _, _, size in result.notices] == [cut]


@pytest.mark.parametrize(
    "payload",
    [
        b"GET /?q=8=FIX.4.2 HTTP/1.1\r\n\r\n",
        b"8=FIX.4.2\x0135=D\x019=5\x0110=000\x01",
        b"8=FIX.9\x019=5\x0135=0\x0110=000\x01",
        b"<14>gateway: " + ONE + b"\n<14>gateway: " + TWO + b"\n",
    ],
)
def test_look_alikes_are_not_fix(payload):
    result = sent(payload)

    assert (result.wires, result.notices) == ([], [])


def test_a_fix_message_past_the_limit_is_named_and_skipped():
    huge = fix("D", [(58, "x" * 1_100_000)])

    result = sent(ONE, *(huge[at : at + 60_000] for at in range(0, len(huge), 60_000)), TWO)

    assert (result.wires, result.notices) == ([ONE, TWO], [("incomplete-message", 4, len(huge))])


def test_unfinished_messages_are_capped_in_total():
    message = sbe(500, Credentials=bytes(60_000))
    talks = [Talk(port=port) for port in range(40_000, 40_700)]
    packets = [talk.client(message[:-1]) for talk in talks] + [talk.client(message[-1:]) for talk in talks]

    result = dissect(packets, per_chunk=30)

    assert 200 < len(result.messages) < 700
    assert sum(size for _, _, size in result.notices) == (700 - len(result.messages)) * len(message)
