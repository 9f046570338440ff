import gzip
import json
import random
import subprocess
import sys
from types import SimpleNamespace

import pytest

from ilinkdissect import Capture, InputError
from ilinkdissect.sources.text.log import FixLog
from ilinkdissect.wire.chunk import Chunk
from ilinkdissect.wire.columns import PacketCol
from ilinkdissect.wire.limits import MAX_FIX_MESSAGE
from testkit.encoder import drop_copy, fix

HEADER = [(34, 2), (49, "ABC123N"), (52, "20240304-14:30:01.250"), (56, "CME")]
ORDER = fix("D", [*HEADER, (11, "A1"), (44, "12.5"), (107, "LOU2 C7750")])
CANCEL = fix("F", [*HEADER, (11, "A2"), (41, "A1")])
COPY = drop_copy(ORDER, [(49, "CME"), (56, "DROPCPN")])
SEPARATORS = [
    b"\x01",
    b"|",
    b"^A",
    b"<SOH>",
    b"\\x01",
    b"\\001",
    b"\\u0001",
    "\u2401".encode(),
    b" | ",
    b";",
    b" ",
]
REMARKS = [
    b"queue depth 3",
    b"<warn> C:\\logs is full",
    b"",
    b" \t",
    b"<20240304-14:30:01.250, FIX.4.2:ABC123N->CME, outgoing>",
    b"sending 8=FIX next",
    b"lost\x0110=123\x01",
    b"old\rnew",
    b'{"fix":"%b"}' % ORDER.replace(b"\x01", b"|").replace(b"=", b"\\u003d"),
]


def read(text, step=None):
    """Return each message with its line, and the notes."""
    log, found = FixLog(), []
    blocks = [text[at : at + step] for at in range(0, len(text), step)] if step else [text]
    for block in [*blocks, None]:
        chunk = Chunk(bytearray(block or b""))
        (log.read if block else log.finish)(chunk, 0)
        rows = chunk.packets.array()[:, [PacketCol.NUMBER, PacketCol.START, PacketCol.LENGTH]].tolist()
        found += [(line, bytes(chunk.data[start : start + size])) for line, start, size in rows]
    return found, log.notes


def spelled(message, separator=b"|"):
    return message.replace(b"\x01", separator)


def with_wrong_sum(message):
    return message[:-4] + b"999\x01"


@pytest.mark.parametrize("separator", SEPARATORS)
@pytest.mark.parametrize("newline", [b"\n", b"\r\n", b"\r"])
@pytest.mark.parametrize("change", [bytes, with_wrong_sum])
def test_any_spelling_gives_the_original_bytes_wherever_a_block_ends(separator, newline, change):
    messages = [change(message) for message in (ORDER, COPY, CANCEL)]
    text = newline.join(b"14:30:01 [in] : " + spelled(message, separator) + b" (ok)" for message in messages)
    for step in (None, 1, 37):
        assert read(text, step) == (list(enumerate(messages, 1)), [])


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32"])
def test_unicode_encodings_are_read(encoding):
    accented = fix("5", [(58, "caf\xe9")])
    text = (spelled(ORDER) + b"\r\n" + spelled(accented)).decode("latin-1").encode(encoding)
    assert FixLog.recognises(text)
    assert read(text, 101) == ([(1, ORDER), (2, accented)], [])


@pytest.mark.parametrize("change", [bytes, with_wrong_sum])
def test_the_final_separator_and_the_newlines_may_be_missing(change):
    order, cancel = change(ORDER), change(CANCEL)
    assert read(spelled(order)[:-1] + b"\n" + spelled(cancel)[:-1])[0] == [(1, order), (2, cancel)]
    assert read((order + cancel) * 2, 50)[0] == [(1, order), (1, cancel)] * 2


@pytest.mark.parametrize(
    "pairs",
    [
        [(58, "a|b||c"), (11, "X")],
        [(58, "ends|"), (11, "X")],
        [(58, "bad|11=Y"), (11, "X")],
        [(58, "saw|10=123|there"), (11, "X")],
        [(554, "pass|44=word"), (11, "X")],
        [(95, 16), (96, "se|44=cr|10=123|"), (11, "X")],
    ],
)
@pytest.mark.parametrize("separator", [b"|", b"^A"])
def test_a_separator_inside_a_value_stays_there(pairs, separator):
    if separator != b"|":
        pairs = [(tag, value.replace("|", "^A") if tag not in (95, 11) else value) for tag, value in pairs]
        pairs = [(tag, 19 if tag == 95 else value) for tag, value in pairs]
    message = fix("A", [*HEADER, *pairs])
    assert read(spelled(message, separator) + b"\n") == ([(1, message)], [])


def test_a_wrong_checksum_never_makes_text_swallow_a_real_field():
    body = spelled(fix("8", [(58, "why"), (44, "12.5")]))[:-4]
    for checksum in range(256):
        assert b"\x0144=12.5\x01" in read(body + b"%03d|" % checksum)[0][0][1]


def test_a_line_with_mixed_separators_gives_its_message_once():
    order = with_wrong_sum(ORDER)
    assert read(spelled(order, b"<SOH>") + b"\x01" * 200 + b"\n" + CANCEL)[0] == [(1, order), (2, CANCEL)]


def test_a_message_may_span_lines():
    note = fix("5", [(58, "two\nlines")])
    wrapped = spelled(ORDER)[:50] + b"\n" + spelled(ORDER)[50:]
    text = b"\n".join([note, wrapped, spelled(CANCEL, b"\r\n"), ORDER])
    assert read(text) == ([(1, note), (3, ORDER), (5, CANCEL), (16, ORDER)], [])


def test_lines_without_a_message_are_counted_and_blank_ones_are_not():
    text = b"started\n\n  \n" + ORDER + b"\n" + b"noise\n" * 6
    assert read(text, 3)[1] == [("unread-lines", 1, 7, " (lines 1, 5, 6, 7, 8 and more)")]


def test_an_endless_line_is_not_kept():
    log = FixLog()
    log.read(Chunk(bytearray(ORDER[:40])), 0)
    for _ in range(5):
        log.read(Chunk(bytearray(b"x" * MAX_FIX_MESSAGE)), 0)
        assert len(log._text) < MAX_FIX_MESSAGE


def test_damage_costs_no_other_message():
    chance = random.Random(4)
    for _ in range(500):
        separator = chance.choice(SEPARATORS)
        damaged = bytearray(spelled(chance.choice([ORDER, COPY]), separator))
        for _ in range(chance.randint(1, 4)):
            at = chance.randrange(len(damaged) + 1)
            damaged[at : at + chance.choice([0, 1, 9, 400])] = chance.choice(
                [b"", b"9", b"=", separator, b"\xff"]
            )
        found, _ = read(b"\n".join([CANCEL, damaged, spelled(CANCEL, separator)]), chance.choice([None, 13]))
        assert [found[0], found[-1]] == [(1, CANCEL), (3, CANCEL)]


def test_the_fast_way_agrees_with_the_careful_one(monkeypatch):
    chance, texts = random.Random(5), []
    for _ in range(300):
        separator = chance.choice(SEPARATORS)
        messages = [ORDER, CANCEL, with_wrong_sum(ORDER), COPY, fix("5", [(58, "a|11=b"), (11, "c")])]
        lines = [b"in: " + spelled(chance.choice(messages), separator) for _ in range(8)]
        for remark in chance.choices(REMARKS, k=chance.choice([0, 4, 12])):
            lines.insert(chance.randrange(len(lines) + 1), remark)
        text = bytearray(chance.choice([b"\n", b"\r\n"]).join(lines))
        for _ in range(4):
            at = chance.randrange(len(text))
            text[at : at + chance.choice([0, 1, 30])] = chance.choice(
                [b"", b"1", b"=", b"\n", b" ", separator]
            )
        texts.append(bytes(text))
    fast = [read(text) for text in texts]
    never = SimpleNamespace(take=lambda chunk, text, at, line, *_: (at, line))
    monkeypatch.setattr("ilinkdissect.sources.text.log.PlainLines", lambda *_: never)
    for text, found in zip(texts, fast, strict=True):
        assert read(text) == found


def test_a_compressed_log_gives_records_and_findings(tmp_path):
    path = tmp_path / "day.log.gz"
    lines = [b"started", spelled(ORDER), spelled(ORDER)[:60], spelled(with_wrong_sum(CANCEL))]
    path.write_bytes(gzip.compress(b"\n".join(lines)))
    records = [message.record() for message in Capture(path).messages()]
    assert [(record["packet"], record["time"], record["src"]) for record in records] == [
        (line, "2024-03-04T14:30:01.250000000Z", None) for line in (2, 4)
    ]
    findings = {(finding["code"], finding["packet"]) for finding in Capture(path).findings()}
    assert findings >= {("unread-lines", 1), ("incomplete-message", 3), ("bad-checksum", 4)}


def test_a_cut_archive_still_reports_its_lines(tmp_path):
    (tmp_path / "a.gz").write_bytes(gzip.compress(b"started\n" + ORDER + b"\n" + ORDER[:60])[:-8])
    codes = {finding["code"] for finding in Capture(tmp_path / "a.gz").findings()}
    assert codes >= {"capture-truncated", "unread-lines", "incomplete-message"}


def test_an_unknown_capture_format_is_not_taken_for_a_log(tmp_path):
    (tmp_path / "a").write_bytes(b"XCP\0" + bytes(range(100)) + ORDER)
    with pytest.raises(InputError, match="not a capture or a FIX log"):
        Capture(tmp_path / "a").info()


def test_a_live_log_shows_each_message_before_the_next_arrives():
    command = [sys.executable, "-m", "ilinkdissect", "-", "-T", "jsonl"]
    with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, bufsize=0) as process:
        for message, name in ((ORDER, "A1"), (with_wrong_sum(CANCEL), "A2")):
            process.stdin.write(spelled(message) + b"\n")
            assert json.loads(process.stdout.readline())["fields"]["ClOrdID"] == name
