import io
import re
from pathlib import Path

import pytest

from ilinkdissect import Capture, Selection
from ilinkdissect.ui.text.terminal import Terminal
from ilinkdissect.ui.text.trees import hex_lines, node_text, notes, tree_lines
from testkit.encoder import drop_copy, fix, sbe
from tests.decode.traffic import HEADER, opened, resized, run

SAMPLES = Path(__file__).parents[3] / "captures"
NO_LOCATION = "template == 514 && Location == null"


def drawn(capture, text=None, width=None, has_colour=False):
    terminal = Terminal(io.BytesIO())
    terminal.width, terminal.has_colour = width, has_colour
    return "\n".join(tree_lines(terminal, next(capture.messages(Selection(filter=text))).tree()))


def about(name, tree):
    """Return what follows a name, notes included, up to the next node."""
    return " ".join(re.search(rf" {name} ([^├└]*)", tree)[1].replace("│", " ").split())


def test_an_empty_location_is_optional_on_ebs():
    words = about("9537 Location", drawn(Capture(SAMPLES / "ebs.pcap"), NO_LOCATION))
    assert words.startswith("null: empty as the venue allows [optional for EBS]")
    assert "FAULT" not in words


def test_an_empty_location_is_a_fault_on_futures():
    words = about("9537 Location", drawn(Capture(SAMPLES / "incident.pcap"), NO_LOCATION))
    assert words.startswith("null: empty but required")
    assert words.endswith("FAULT: Location is required, except on EBS")


def test_an_empty_location_is_not_judged_without_a_venue(tmp_path):
    words = about("9537 Location", drawn(opened(tmp_path, sbe(514))))
    assert words.startswith("null: empty, and the venue is unknown")
    assert "a fault if the venue is futures or BrokerTec" in words
    assert "FAULT" not in words


@pytest.mark.parametrize(
    ("sample", "venue", "words"),
    [("ebs", "futures", "CME accepted it"), ("incident", "ebs", "optional for EBS")],
)
def test_the_venue_option_overrides_the_evidence(sample, venue, words):
    result = run(SAMPLES / f"{sample}.pcap", "-V", "-Y", NO_LOCATION, "--venue", venue)
    assert words in about("9537 Location", result.stdout)


def test_each_other_kind_of_no_value_has_its_own_words(tmp_path):
    tree = drawn(opened(tmp_path, resized(sbe(514, 5), -1)))
    assert about("StopPx", tree) == "null @97 ff ff ff ff ff ff ff 7f"
    assert about("DiscretionPrice", tree) == "not in this version"
    assert about("ShortSaleType", tree) == "cut off"
    assert about("BlockLength", tree).endswith("FAULT: The block is short: version 5 needs 116 bytes")
    assert "9223372036" not in tree


def test_bytes_beyond_the_tables_are_shown(tmp_path):
    tree = drawn(opened(tmp_path, resized(sbe(506, 10), 2)))
    assert about("Other bytes", tree) == "2 bytes (not in the tables) @26 ee ee"


def test_a_correction_names_its_fill_and_both_prices():
    tree = drawn(Capture(SAMPLES / "ilink2.pcap"), "ExecType == TradeCorrection")
    assert re.search(r"fill of 4 in packet 23 \(ExecID \S+TN0004501\): price 513050 -> 513025", tree)
    assert about("19 ExecRefID", tree).startswith("TN0004501")
    assert about("1622 FillYieldType", tree).startswith("4 (FIFO)")


def test_a_fix_field_shows_its_wire_text_and_its_faults(tmp_path):
    tree = drawn(
        opened(tmp_path, fix("8", [*HEADER, (44, "1.50"), (38, "x"), (39, "z"), (1362, 2), (1363, "a")]))
    )
    assert re.fullmatch(r"1\.5 @\d+ 44=1\.50", about("Price", tree))
    assert about("OrderQty", tree).startswith("x (not of its type)")
    assert about("OrdStatus", tree).startswith("z (unknown code)")
    assert about("NoFills", tree) == "2 FAULT: The count is 2, but the message has 1"


def test_a_drop_copy_shows_its_message_once(tmp_path):
    tree = drawn(opened(tmp_path, drop_copy(fix("8", [*HEADER, (58, "once")]), HEADER)))
    assert about("XmlData", tree).startswith("<RTRF>...</RTRF>")
    assert about("Copied message", tree) == "ExecutionReport"
    assert sum("once" in line for line in tree.splitlines()) == 1


def test_wire_text_stays_text(tmp_path):
    capture = opened(tmp_path, sbe(514, ClOrdID="[/b]\x1b[2J\n\x9b"))
    node = next(node for node in next(capture.messages()).tree().walk() if node.label == "ClOrdID")
    for text in (drawn(capture), drawn(capture, has_colour=True), node_text(node).plain):
        assert r"[/b]\x1b[2J\n\x9b" in text
    assert notes(node)[0].plain.startswith("FAULT")


def test_colour_adds_no_words():
    plain, painted = (
        drawn(Capture(SAMPLES / "ebs.pcap"), NO_LOCATION, 100, colour) for colour in (False, True)
    )
    assert painted != plain
    assert re.sub(r"\x1b\[[\d;]*m", "", painted) == plain


@pytest.mark.parametrize("width", [80, 100])
@pytest.mark.parametrize(("sample", "text"), [("ebs", NO_LOCATION), ("ilink2", "tag.213 && ExecType == G")])
def test_a_tree_fits_the_terminal(sample, text, width):
    _packet, *lines = drawn(Capture(SAMPLES / f"{sample}.pcap"), text, width).splitlines()
    assert max(map(len, lines)) <= width


def test_a_hex_dump_is_laid_out_as_tsharks():
    assert list(hex_lines(b"0123456789abcdef\0\xff")) == [
        "0000  30 31 32 33 34 35 36 37 38 39 61 62 63 64 65 66   0123456789abcdef",
        "0010  00 ff                                             ..",
    ]
