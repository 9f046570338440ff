"""The example in docs/adding-a-link-layer.md works as it is printed."""

import re
from pathlib import Path
from textwrap import dedent

import pytest

from ilinkdissect.model.packets import Packet, Piece, Stamp
from ilinkdissect.results.packet_tree import LayerReader
from ilinkdissect.wire.links import layers
from testkit.encoder import sbe
from testkit.raw import ETHERNET, ipv4
from tests.wire.harness import Talk, dissect

PAGE = Path(__file__).parents[3] / "docs" / "adding-a-link-layer.md"
MESSAGE = sbe(514, SeqNum=1)
SEGMENT = Talk().client(MESSAGE)


@pytest.fixture
def table():
    """Take back the rows that a test adds."""
    size = len(layers.LAYERS)
    yield
    del layers.LAYERS[size:]


@pytest.fixture
def nsh(table):
    function, row = re.findall(r"```python\n(.*?)```", PAGE.read_text(), re.DOTALL)[:2]
    names = dict(vars(layers))
    exec(function + dedent(row), names)
    return names["NSH"]


def wrapped(header, payload):
    return ETHERNET[:12] + bytes.fromhex(header) + payload


PLAIN = wrapped("894f 0fc2 0201 000007ff", ipv4(SEGMENT.tcp()))
WITH_CONTEXT = wrapped("894f 0fc6 0103 000007ff" + "00" * 16, SEGMENT.frame())


def test_the_ethertype_is_unknown_without_the_row():
    result = dissect([PLAIN])

    assert (result.wires, result.reading.links.unknown_ether_types()) == ([], {0x894F: 1})


@pytest.mark.parametrize("packet", [PLAIN, WITH_CONTEXT], ids=["plain", "with-context"])
def test_one_row_is_enough_to_find_count_and_show_a_layer(nsh, packet):
    result = dissect([packet])
    nodes, _ = LayerReader().nodes([Piece(Packet(Stamp(0, 0, 1, 0), 1, len(packet), packet), 0, 0)], ["a"])

    assert result.wires == [MESSAGE]
    assert result.reading.links.layer_counts()[nsh] == 1
    assert nodes[2].value == "path 7"


def test_a_cut_or_impossible_header_gives_no_message(nsh):
    for size in range(WITH_CONTEXT.index(MESSAGE)):
        assert dissect([WITH_CONTEXT], snap_length=size).wires == []
    assert dissect([wrapped("894f 0fc1 0201", ipv4(SEGMENT.tcp()))]).wires == []


def test_two_rows_cannot_claim_one_number(table):
    layers.add_layer(layers.LayerSpec("Twin", 4, ether_types=(0x8100,), ether_type_at=2))

    with pytest.raises(ValueError, match="two layers have 33024"):
        dissect([PLAIN])
