import io
import random
import re
import struct
from contextlib import suppress
from itertools import pairwise

import dpkt
import pytest

from ilinkdissect import Capture, Selection
from ilinkdissect.engine.pasted import decode_pasted
from ilinkdissect.export.pcapng import write_packets
from ilinkdissect.model.errors import InputError
from ilinkdissect.schema import load_fix
from testkit.encoder import fix, layouts, sbe
from testkit.network import Connection, Tape
from tests.decode import spoilt_logons as spoilt
from tests.decode.traffic import NOON, TEMPLATES, opened, records, run

SPOILERS = pytest.mark.parametrize("spoil", [*spoilt.BINARY, *spoilt.TEXT], ids=lambda spoil: spoil.__name__)
LOGONS = 12  # of each kind
HEADERS = 54  # Ethernet, IPv4 and TCP
LEAK = spoilt.MARK * 2  # One such byte may be a length.


def taped(path, spoilers, count, mark=spoilt.MARK):
    """Give each logon a connection, cut its bytes anywhere, and send some of them twice."""
    chance, tape = random.Random(11), Tape(pure_acks=False)
    for port, spoil in enumerate(spoilers * count, 50000):
        beat = spoilt.HEARTBEAT if spoil in spoilt.TEXT else spoilt.SEQUENCE
        stream = beat * chance.randrange(2) + spoil(chance) + beat * 2
        stream = re.sub(b"~{2,}", lambda found: mark * len(found[0]), stream)
        connection = Connection(tape, f"10.1.0.5:{port}", "10.2.0.64:31000")
        first = connection.client.next_seq
        ranges = list(pairwise([0, *sorted(chance.sample(range(1, len(stream)), chance.randrange(3))), None]))
        for start, end in [*ranges, *chance.sample(ranges, chance.randrange(2))]:
            connection.client.next_seq = (first + start) % 2**32
            connection.send(connection.client, stream[start:end])
    return tape.write(path)


def shown(block):
    """Return all that the commands and the viewer are given of some messages."""
    trees = [(message.tree().nodes, message.wire) for message in block]
    return (
        block.json_lines(),
        block.tag_value_lines(),
        block.lines(),
        repr(trees),
        block.to_arrow().to_pylist(),
    )


def written(capture):
    file = io.BytesIO()
    write_packets(capture._engine, Selection(), file)
    file.seek(0)
    return [frame[HEADERS:] for _, frame in dpkt.pcap.UniversalReader(file)]


@SPOILERS
def test_no_message_or_packet_holds_the_mark(spoil, tmp_path):
    path = taped(tmp_path / "spoilt.pcap", [spoil], LOGONS)
    capture = Capture(path)
    assert not [message for message in capture.messages() if LEAK in message.wire]
    assert not [block for block in capture.blocks() if "~~" in repr(shown(block))]
    assert not [payload for payload in written(capture) if LEAK in payload]
    assert LEAK in b"".join(written(Capture(path, show_secrets=True)))


@pytest.mark.parametrize("spoil", spoilt.BINARY, ids=lambda spoil: spoil.__name__)
def test_no_answer_depends_on_the_credentials(spoil, tmp_path):
    """A key that is read as a number or a price would not show as the mark."""

    def answers(mark):
        capture = Capture(taped(tmp_path / "spoilt.pcap", [spoil], LOGONS, mark))
        tables = capture.sessions(), capture.orders(), capture.findings()
        return [repr(shown(block)) for block in capture.blocks()], [list(table) for table in tables]

    assert answers(b"~") == answers(b"}")


@SPOILERS
def test_decode_hides_the_mark(spoil):
    chance = random.Random(3)
    options = {"schema": None, "instruments": None, "venue": None, "tz": "UTC", "hardware_time": False}
    for _ in range(4):
        wire = spoil(chance)
        with suppress(InputError):
            block, _, notes = decode_pasted(wire.hex().encode(), show_secrets=False, **options)
            assert "~~" not in repr((shown(block), notes))


@pytest.fixture(scope="module")
def every_kind(tmp_path_factory):
    return taped(tmp_path_factory.mktemp("spoilt") / "spoilt.pcap", [*spoilt.BINARY, *spoilt.TEXT], 2)


@pytest.mark.parametrize(
    "arguments",
    [
        ["-V", "-x"],
        ["-Y", "packet > 0", "-V", "-x"],
        ["-T", "csv", "-e", "Text", "-e", "TradingSystemName"],
        ["findings"],
        ["sessions"],
        ["report"],
    ],
    ids=lambda arguments: arguments[0],
)
def test_no_command_prints_the_mark(every_kind, arguments, tmp_path):
    assert run(*arguments, every_kind, "-o", tmp_path / "out.html").returncode == 0
    assert "~~" not in (tmp_path / "out.html").read_text()


def test_a_filter_cannot_ask_for_the_mark(every_kind):
    text = 'Text contains "~" or TradingSystemName contains "~" or ClOrdID contains "~"'
    assert not records(Capture(every_kind), text)
    assert records(Capture(every_kind, show_secrets=True), text)
    assert run("search", every_kind, "-Y", text).returncode == 1
    assert "~~" not in run("search", every_kind, "-Y", "packet > 0", "-x").stdout


@pytest.mark.parametrize("star", ["*", r"\x2a"])
def test_a_filter_can_ask_for_the_stars_of_a_mask(star, tmp_path):
    frame = spoilt.with_header(spoilt.logon(random.Random(1)), template=514)
    tape = Tape(pure_acks=False)
    connection = Connection(tape, "10.1.0.5:50000", "10.2.0.64:31000")
    connection.send(connection.client, frame)
    capture = Capture(tape.write(tmp_path / "blanked.pcap"))

    assert len(records(capture, f'SenderID == "{star * 20}"')) == 1


def test_what_is_masked_is_said_and_its_stars_are_no_numbers(tmp_path):
    frame = spoilt.with_header(spoilt.logon(random.Random(1)), template=514)
    (block,) = opened(tmp_path, frame).blocks()
    assert "possible credentials masked" in block.lines()[0].summary
    assert "52 bytes from offset 12 may be credentials" in " ".join(block[0].tree().nodes[-1].remarks)
    assert block[0].record()["fields"]["Price"] == "***"
    assert next(opened(tmp_path, frame, show_secrets=True).messages()).wire == frame


@pytest.mark.parametrize("tag", [field.tag for field in load_fix().fields.values() if field.secret])
def test_each_secret_tag_is_masked_inside_any_value(tag, tmp_path):
    (record,) = records(opened(tmp_path, fix("3", [*spoilt.PARTIES, (58, f"got {tag}=word"), (45, 7)])))
    assert (record["fields"]["Text"], record["fields"]["RefSeqNum"]) == (f"got {tag}=****", 7)


def test_sound_messages_that_look_a_little_like_logons_are_left_alone(tmp_path):
    def full(fields):
        """Fill each text, and put the marker of a framing header in each time."""
        texts = {field.name: "A" * field.size for field in fields if field.kind.startswith("c")}
        return texts | {field.name: NOON | 0xCAFE for field in fields if field.kind == "u64"}

    frames = [sbe(number, **full(layouts()[number].root)) for number in TEMPLATES if number not in (500, 503)]
    padded = [frame + bytes(4) for frame in frames]
    frames += [struct.pack("<H", len(frame)) + frame[2:] for frame in padded]
    frames += [
        fix("8", [*spoilt.PARTIES, (58, "a=b"), (296, 0), (1796, 4), (9554, "x"), (54, 1), (55, "ES")])
    ]
    assert [message.wire for message in opened(tmp_path, *frames).messages()] == frames
