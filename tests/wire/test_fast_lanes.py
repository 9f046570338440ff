"""A fault is still noticed after a stream has been sound for long enough to take the fast lanes."""

import pytest

from testkit.encoder import fix, sbe
from tests.wire.harness import Talk, dissect

SEQUENCE = sbe(506, UUID=42, NextSeqNo=1)
TEST_REQUEST = fix("1", [(49, "ABC123N"), (56, "CME"), (34, 1), (112, "x" * 100)])
SOUND = 40  # messages


def sound_start(message):
    talk = Talk()
    return talk, [*talk.handshake, *(talk.client(message) for _ in range(SOUND))]


def test_a_frame_of_another_schema_is_no_message():
    talk, packets = sound_start(SEQUENCE)

    result = dissect([*packets, talk.client(SEQUENCE[:8] + b"\x01\x00" + SEQUENCE[10:])])

    assert result.wires == [SEQUENCE] * SOUND
    assert [notice.detail for notice in result.reading.notices.all] == ["schema ID 1, where iLink 3 has 8"]


def test_a_wrong_body_length_is_reported_even_if_the_checksum_agrees():
    talk, packets = sound_start(TEST_REQUEST)
    length = TEST_REQUEST[12:15]
    rotated = length[1:] + length[:1]  # The bytes still add up to the same.

    result = dissect([*packets, talk.client(TEST_REQUEST[:12] + rotated + TEST_REQUEST[15:])])

    assert result.codes == {"bad-length"}


@pytest.mark.parametrize("message", [SEQUENCE, TEST_REQUEST], ids=["SBE", "FIX"])
@pytest.mark.parametrize("cut", [0, 5], ids=["whole", "with the lost one's end"])
def test_the_message_after_a_lost_segment_is_found(message, cut):
    talk, packets = sound_start(message)
    talk.client(message[: len(message) - cut])

    result = dissect([*packets, talk.client(message[len(message) - cut :] + message), talk.client(message)])

    assert result.wires == [message] * (SOUND + 2)
    assert result.codes == ({"tcp-gap", "incomplete-message"} if cut else {"tcp-gap"})


def test_a_zero_window_is_reported():
    talk, packets = sound_start(SEQUENCE)

    assert dissect([*packets, talk.client(SEQUENCE)._replace(window=0)]).codes == {"zero-window"}
