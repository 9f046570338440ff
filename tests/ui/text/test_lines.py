"""The lines of `-T text`, `-T fix` and `-V`, written for many messages at once."""

import io
from pathlib import Path
from zoneinfo import ZoneInfo

import pytest

from ilinkdissect import Capture
from ilinkdissect.ui.text.details import detail_lines
from ilinkdissect.ui.text.lines import message_lines, tag_value_lines
from ilinkdissect.ui.text.terminal import Terminal
from ilinkdissect.ui.text.trees import tree_lines
from testkit.encoder import fix, sbe
from tests.decode.traffic import HEADER, opened

CAPTURES = Path(__file__).parents[3] / "captures"
SENT = [(49, "ABC123N"), (56, "CME"), (52, "20260302-14:30:01.000000250")]


@pytest.fixture
def log(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    messages = [
        fix("D", [*SENT, (11, "A\x1b[2J\xe9 ")]),
        fix("0", SENT),
        fix("ZZ", [*SENT[:2], (58, "late")]),
    ]
    Path("a.log").write_bytes(b"\n".join(messages))
    (block,) = Capture("a.log").blocks()
    return block


def test_a_line_has_the_packet_time_direction_name_and_summary(log):
    assert message_lines(Terminal(io.BytesIO()), log, False).decode().splitlines() == [
        "      1  2026-03-02T14:30:01.000000250Z  -> CME  NewOrderSingle                A\\x1b[2J\xe9",
        "      2  2026-03-02T14:30:01.000000250Z  -> CME  Heartbeat",
        '      3                                  -> CME  35=ZZ                         "late"',
    ]


def test_a_line_may_have_its_file_a_zone_and_colours(log):
    terminal = Terminal(io.BytesIO(), ZoneInfo("America/Chicago"))
    terminal.has_colour = True

    assert message_lines(terminal, log, True).decode().splitlines()[0] == (
        "\x1b[2ma.log:1        2026-03-02T08:30:01.000000250-06:00  -> CME\x1b[0m  "
        "\x1b[36mNewOrderSingle                A\\x1b[2J\xe9\x1b[0m"
    )


def test_tag_value_lines_keep_their_order_and_hide_credentials(tmp_path):
    logon = fix("A", [*HEADER, (95, 6), (96, "secret"), (58, "a|b\x7f\xe9")])
    (block,) = opened(tmp_path, sbe(506, UUID=1, NextSeqNo=2), logon, sbe(506, UUID=1, NextSeqNo=3)).blocks()

    lines = tag_value_lines(block).decode().splitlines()

    assert lines == block.tag_value_lines()
    assert "|95=6|96=******|58=a\\x7cb\\x7f\xe9|" in lines[1]
    assert ["|39013=2|" in lines[0], "|39013=3|" in lines[2]] == [True, True]


@pytest.mark.parametrize("name", ["ebs.pcap", "ilink2.pcap", "incident.pcap"])
def test_trees_that_are_drawn_together_are_as_each_alone(name):
    terminal = Terminal(io.BytesIO())
    block = next(Capture(CAPTURES / name).blocks())
    heads = message_lines(terminal, block, False).decode().splitlines()
    alone = []
    for head, message in zip(heads, block, strict=True):
        alone += [head, *tree_lines(terminal, message.tree()), ""]

    assert list(detail_lines(terminal, block, False)) == alone
