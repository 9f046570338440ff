"""A message on one line: its summary, and tag=value."""

import pytest

from ilinkdissect.decode.facts import EVERY_FACT
from ilinkdissect.results.summary import FLAGS, PHRASES
from testkit.encoder import drop_copy, fix, sbe
from tests.decode.traffic import HEADER, NOON, opened

FILL = fix(
    "8", [*HEADER, (11, "B"), (41, "A"), (37, 7), (39, 2), (54, 2), (32, 4), (31, "1.50"), (107, "ESH6")]
)


@pytest.mark.parametrize(
    ("message", "expected"),
    [
        (sbe(514, ClOrdID="A", Side=1, OrderQty=5, SecurityID=9, Price="-2.5"), "A  Buy 5 #9 @ -2.5"),
        (sbe(514, Side=2, OrderQty=5, SecurityID=9, OrdType="1"), "Sell 5 #9 market"),
        (sbe(507, ErrorCodes=999, Reason="{bye}"), 'ErrorCodes 999  "{bye}"'),
        (FILL, "A -> B  order 7  Sell 4 ESH6 @ 1.5  Filled"),
        (
            drop_copy(FILL, [*HEADER, (43, "Y")]),
            "A -> B  order 7  Sell 4 ESH6 @ 1.5  Filled  [replay]  [drop copy]",
        ),
    ],
)
def test_a_summary_is_in_a_traders_words(tmp_path, message, expected):
    (block,) = opened(tmp_path, message).blocks()
    assert block.lines()[0].summary.startswith(expected)


def test_every_field_that_a_summary_words_is_read():
    assert {*PHRASES, *FLAGS} <= set(EVERY_FACT)


def test_tag_value_text_serves_both_dialects(tmp_path):
    order = sbe(514, ClOrdID="a|b\n", Price="1.5", SendingTimeEpoch=NOON)
    (block,) = opened(tmp_path, order, FILL).blocks()
    binary, text = block.tag_value_lines()

    assert binary.startswith("35=D|44=1.5|")
    assert "|11=a\\x7cb\\n|" in binary
    assert "|5297=20260302-12:00:00.000000000|" in binary
    assert "|99=" not in binary
    assert text == FILL.decode().replace("\x01", "|")
