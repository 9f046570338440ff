"""With log_time, a log is timed by its logger's stamps."""

import pytest

from ilinkdissect import Capture
from ilinkdissect.sources.inputs import Input
from ilinkdissect.sources.text.log import FixLog
from ilinkdissect.wire.chunk import Chunk
from ilinkdissect.wire.columns import PacketCol
from testkit.encoder import fix

TERMS = [(11, "A1"), (38, 1), (54, 1), (55, "ES")]


def order(sent="20260302-14:30:21"):
    return fix("D", [(34, 1), (49, "ABC123N"), (52, sent), (56, "CME"), *TERMS]).decode()


def acceptance(sent):
    return fix(
        "8", [(34, 1), (49, "CME"), (52, sent), (56, "ABC123N"), *TERMS, (37, 7), (39, 0), (150, 0)]
    ).decode()


def logged(tmp_path, text, **options):
    (tmp_path / "a.log").write_text(text)
    return Capture(tmp_path / "a.log", **{"log_time": True, **options})


def times(capture):
    return [time for block in capture.blocks() for time in block.table(["time"]).column("time")]


def warnings(capture):
    """Most of these logs hold requests alone, which has a warning of its own."""
    return [text for text in capture.warnings() if "only one side" not in text]


LINES = [
    "20260302-14:30:01.400 : %s",
    "20260302-14:30:01.400000000: %s",
    "<20260302-14:30:01.400, FIX.4.2:ABC123N->CME, outgoing>\n  (%s)",
    "2026-03-02 14:30:01,400 INFO [pool-1] quickfixj.msg.outgoing - %s",
    "2026-03-02T14:30:01.4Z %s",
    "2026-03-02T08:30:01.400-06:00 %s",
    "2026-03-02 20:00:01.400 +0530 %s",
    "2026-03-02 15:30:01.400+01 %s",
    "[2026/03/02 14:30:01.400_000] %s",
    "20260302T143001.400Z %s",
    "2026-03-02 14:30:01:400 - 12 %s",
    "14:30:01.400 %s",
    "3/2/2026 2:30:01.400 PM %s",
    "02/Mar/2026:14:30:01.400 +0000 %s",
    "Mar  2 14:30:01.400 box fix[812]: %s",
    "I0302 14:30:01.400000 812 session.cc:40] %s",
    "00:11:22:33:44:55 10.0.0.1:5001 order 2400000000778 14:30:01.400 %s",
    "1772461801.4 %s",
    "1772461801400 %s",
    "OUT 1772461801400000 %s",
    "1772461801400000000,%s",
    "%s 2026-03-02 14:30:01.400",
    '{"expires": "2026-03-02T21:00:00Z", "msg": "%s", "@timestamp": "2026-03-02T14:30:01.400Z"}',
    '{"SendingTime": "20260302-14:30:21", "seen": "2026-03-02T14:30:01.400Z", "msg": "%s"}',
    '{"ts":1.7724618014e9,"msg":"%s"}',
    '{"timeMillis":1772461801400,"message":"%s"}',
    '{"instant":{"epochSecond":1772461801,"nanoOfSecond":400000000},"message":"%s"}',
    'level=info msg="%s" time=2026-03-02T14:30:01.400Z',
]


@pytest.mark.parametrize("line", LINES)
def test_the_usual_stamps_are_read(tmp_path, line):
    capture = logged(tmp_path, f"{line % order()}\n" * 3)
    assert times(capture) == ["2026-03-02T14:30:01.400000000Z"] * 3
    assert warnings(capture) == []


@pytest.mark.parametrize("line", LINES)
def test_a_stamp_is_found_wherever_a_block_ends(tmp_path, line):
    (tmp_path / "a.log").touch()
    file = Input(str(tmp_path / "a.log"))
    file.log_time = True
    log, found = FixLog(file), []
    for byte in [*f"{line % order()}\n{line % order()}".encode(), None]:
        chunk = Chunk(bytearray([byte] if byte else []))
        (log.read if byte else log.finish)(chunk, 0)
        found += chunk.packets.array()[:, PacketCol.TIME].tolist()
    assert found == [1772461801_400000000] * 2


@pytest.mark.parametrize(
    ("stamp", "sent", "zone", "expected"),
    [
        ("2026-03-02 08:30:01", "20260302-14:30:21", "America/Chicago", "2026-03-02T14:30:01"),
        ("20260302-14:30:01", "20260302-14:30:21", "America/Chicago", "2026-03-02T14:30:01"),
        ("23:59:59", "20260303-00:00:02", "UTC", "2026-03-02T23:59:59"),
        ("19:00:01", "20260303-01:00:02", "America/Chicago", "2026-03-03T01:00:01"),
        ("2026-11-01 01:30:00", "20261101-06:30:00", "America/Chicago", "2026-11-01T06:30:00"),
        ("2026-11-01 01:30:00", "20261101-07:30:00", "America/Chicago", "2026-11-01T07:30:00"),
    ],
)
def test_tag_52_settles_the_day_and_the_zone(tmp_path, stamp, sent, zone, expected):
    assert times(logged(tmp_path, f"{stamp} {order(sent)}\n", tz=zone)) == [f"{expected}.000000000Z"]


def test_stamps_in_an_unknown_zone_are_pointed_out(tmp_path):
    capture = logged(tmp_path, f"2026-03-02 08:30:22 {order()}\n")
    assert times(capture) == ["2026-03-02T08:30:22.000000000Z"]
    assert "about 6 h behind tag 52" in warnings(capture)[0]


def test_a_line_without_a_stamp_is_named_and_keeps_tag_52(tmp_path):
    capture = logged(tmp_path, f"14:30:01 {order()}{order()}\nid 2400000000778 {order()}\n")
    assert [time[11:19] for time in times(capture)] == ["14:30:01", "14:30:01", "14:30:21"]
    (warning,) = warnings(capture)
    assert "a.log: --log-time found no stamp of the logger's on 1 line (line 2)" in warning


def test_only_latency_by_tag_52_warns_of_two_clocks(tmp_path):
    text = f"14:30:01.400 {order('20260302-14:30:01')}\n14:30:01.415 {acceptance('20260302-14:30:21')}\n"
    capture = logged(tmp_path, text)
    assert (capture.latency().column("nanoseconds"), capture.warnings()) == ([15_000_000], [])
    capture = logged(tmp_path, text, log_time=False)
    assert capture.latency().column("nanoseconds") == [20_000_000_000]
    assert "--log-time" in capture.warnings()[0]
    capture.orders()
    assert capture.warnings() == []
