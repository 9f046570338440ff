"""MDP 3.0 messages, from bytes that can be checked by eye."""

import struct

import pytest
from scapy.layers.inet import IP, UDP, fragment
from scapy.layers.inet6 import IPv6
from scapy.layers.l2 import GRE, CookedLinux, Dot1Q, Ether
from scapy.layers.vxlan import VXLAN

from ilinkdissect import Capture, Selection
from testkit import raw
from testkit.encoder import sbe
from testkit.market import mdp
from testkit.trading import ES_MARCH

SENT = raw.START + 5
ROOT = "00a8b6e1ee0c9918 84 0000"  # TransactTime, the last quote and the end of its event, padding
LEVEL = (
    "2000 01"  # one entry of 32 bytes
    "00e40b5402000000 05000000 07000000 09000000"  # a mantissa of 10^10, size 5, SecurityID 7, RptSeq 9
    "02000000 01 00 30 00000000 00"  # 2 orders, level 1, new, bid, TradeableSize 0, padding
)
ORDERS = (
    "1800 0000000000 01"  # The 8-byte header: one entry of 24 bytes.
    "2a00000000000000 0300000000000000 04000000 01 00 0000"  # OrderID 42, priority 3, 4 shown, entry 1, new
)


def message(template, version, *parts, block=11):
    body = bytes.fromhex("".join(parts))
    return struct.pack("<5H", 10 + len(body), block, template, 1, version) + body


BOOK = message(46, 13, ROOT, LEVEL, ORDERS)


@pytest.fixture
def capture_of(tmp_path):
    def made(frames, link=1):
        (tmp_path / "feed.pcap").write_bytes(raw.pcap(raw.timed(map(bytes, frames)), link))
        return Capture(tmp_path / "feed.pcap", market=True)

    return made


@pytest.fixture
def read(capture_of):
    def messages(*wire, selection=None):
        frame = mdp.multicast("10.3.0.70", "224.0.31.1", 14310, mdp.packet(77, SENT, wire))
        return list(capture_of([frame]).messages(selection or Selection()))

    return messages


def test_a_book_update_has_both_kinds_of_group_and_its_packets_header(read):
    (record,) = (each.record() for each in read(BOOK))

    assert list(record)[-2:] == ["sequence", "sending_time"]
    assert (record["sequence"], record["sending_time"]) == (77, "2026-03-02T14:30:00.000000005Z")
    assert (record["protocol"], record["direction"], record["dst"]) == (
        "mdp3",
        "from-cme",
        "224.0.31.1:14310",
    )
    assert (record["name"], record["template"], record["version"]) == ("MDIncrementalRefreshBook", 46, 13)
    assert record["fields"]["NoMDEntries"] == [
        {
            **{"MDEntryPx": "10", "MDEntrySize": 5, "SecurityID": 7, "RptSeq": 9, "NumberOfOrders": 2},
            **{"MDPriceLevel": 1, "MDUpdateAction": 0, "MDEntryType": "0", "TradeableSize": 0},
        }
    ]
    assert record["fields"]["NoOrderIDEntries"] == [
        {"OrderID": "42", "MDOrderPriority": "3", "MDDisplayQty": 4, "ReferenceID": 1, "OrderUpdateAction": 0}
    ]
    assert record["meanings"]["MatchEventIndicator"] == "Last real quote, End of event"


def test_the_version_and_not_the_length_tells_what_a_message_has(read):
    older, oldest = read(message(46, 9, ROOT, LEVEL, ORDERS), message(32, 6, ROOT, LEVEL))

    assert "TradeableSize" not in older.record()["fields"]["NoMDEntries"][0]
    assert "NoOrderIDEntries" not in oldest.record()["fields"]


def test_older_templates_have_seven_decimal_places(read):
    old = message(32, 8, ROOT, LEVEL, ORDERS)
    huge = message(32, 8, ROOT, LEVEL.replace("00e40b5402000000", "feffffffffffff7f"), ORDERS)

    prices = [each.record()["fields"]["NoMDEntries"][0]["MDEntryPx"] for each in read(old, huge)]

    assert prices == ["1000", "922337203685.4775806"]
    assert [each.wire for each in read(old, BOOK, selection=Selection(filter="MDEntryPx == 1000"))] == [old]


def test_a_later_version_may_lengthen_blocks_and_add_templates(read):
    longer = message(46, 20, ROOT, "ffff", LEVEL.replace("2000 01", "2200 01"), "ffff", ORDERS, block=13)

    grown, unknown, like_ilink = (
        each.record() for each in read(longer, message(90, 20, ROOT), message(514, 20, ROOT))
    )

    assert grown["fields"] == read(BOOK)[0].record()["fields"]
    assert [(each["name"], each["fields"]) for each in (unknown, like_ilink)] == [(None, {})] * 2


def test_an_ilink_message_with_a_market_templates_number_is_unknown(capture_of):
    odd = sbe(506, UUID=1)[:6] + struct.pack("<H", 46) + sbe(506, UUID=1)[8:]

    capture = capture_of([raw.Segment(raw.CLIENT, 1, sbe(506, UUID=1) + odd).frame()])

    assert [(each.name, each.record()["fields"] == {}) for each in capture.messages()] == [
        ("Sequence", False),
        (None, True),
    ]


def test_a_lying_count_shows_what_is_there_and_reads_nothing_of_the_next_message(read):
    lying, following = read(message(46, 13, ROOT, LEVEL.replace("2000 01", "2000 09")), BOOK)

    (group,) = (node for node in lying.tree().nodes[-1].children if node.label == "NoMDEntries")

    assert len(lying.record()["fields"]["NoMDEntries"]) == 1
    assert group.faults == ["The count is 9, but the message has 1"]
    assert following.wire == BOOK


def test_the_tree_has_the_packets_header_and_calls_padding_padding(read):
    tree = read(BOOK)[0].tree()

    assert [node.label for node in tree.nodes[1:]] == ["Ethernet", "IPv4", "UDP", "MDP packet", "MDP 3.0"]
    assert [(node.label, node.start) for node in tree.nodes[-1].children] == [
        *[("Message header", 0), ("TransactTime", 10), ("MatchEventIndicator", 18), ("Padding", 19)],
        *[("NoMDEntries", 21), ("NoOrderIDEntries", 56)],
    ]


def test_an_order_option_finds_an_order_id_in_either_group_and_never_by_chance(read):
    in_first_group = mdp.Encoder().order_book(SENT, 0, 7, [mdp.OrderUpdate(mdp.NEW, mdp.BID, 5, 42, 3, 1)])
    as_priority = mdp.Encoder().order_book(SENT, 0, 7, [mdp.OrderUpdate(mdp.NEW, mdp.BID, 5, 3, 42, 1)])
    before_orders = message(32, 6, ROOT, LEVEL, ORDERS)
    cut = message(46, 13, ROOT, LEVEL, ORDERS[:24])

    found = read(as_priority, BOOK, before_orders, cut, in_first_group, selection=Selection(["42"]))

    assert [each.wire for each in found] == [BOOK, in_first_group]


def test_a_bit_set_of_four_bytes_has_its_meaning(read):
    definition = mdp.Encoder().definition(SENT, mdp.Listing(ES_MARCH), 310, 1)
    attributes = struct.pack("<HBI", 4, 1, 1 << 19 | 1)
    wire = definition[:-6] + attributes + definition[-3:]

    (found,) = read(struct.pack("<H", len(wire)) + wire[2:])

    assert found.record()["meanings"]["NoInstAttrib"] == [
        {"InstAttribValue": "Electronic matching, Implied matching"}
    ]


ETHER = Ether(src="02:00:00:00:00:01", dst="01:00:5e:00:1f:01")
DATAGRAM = UDP(sport=14310, dport=14310) / mdp.packet(77, SENT, [BOOK])
IN_IP = IP(src="10.3.0.70", dst="224.0.31.1") / DATAGRAM
OUTER = ETHER / IP(src="192.0.2.1", dst="192.0.2.2")
WRAPPINGS = {
    "vlan": (1, [ETHER / Dot1Q(vlan=5) / IN_IP]),
    "two vlans": (1, [ETHER / Dot1Q(vlan=5) / Dot1Q(vlan=6) / IN_IP]),
    "trailer": (1, [bytes(ETHER / IN_IP) + bytes(range(20))]),
    "ipv6": (1, [ETHER / IPv6(src="2001:db8::1", dst="ff3e::1") / DATAGRAM]),
    "gre": (1, [OUTER / GRE(proto=0x800) / IN_IP]),
    "vxlan": (1, [OUTER / UDP(sport=40000, dport=4789) / VXLAN(flags=8) / ETHER / IN_IP]),
    "fragments": (1, [ETHER / part for part in fragment(IN_IP, 48)]),
    "cooked": (113, [CookedLinux(proto=0x800) / IN_IP]),
    "raw ip": (101, [IN_IP]),
}


@pytest.mark.parametrize("name", WRAPPINGS)
def test_it_is_found_under_any_link_layer(capture_of, name):
    link, frames = WRAPPINGS[name]

    assert [each.wire for each in capture_of(frames, link).messages()] == [BOOK]


def test_conflated_tcp_is_mistaken_for_nothing(capture_of):
    stream = b"".join(b"\xfe\xca" + mdp.packet(number, SENT, [BOOK]) for number in range(1, 4))

    assert list(capture_of([raw.Segment(raw.SERVER, 1, stream).frame()]).messages()) == []
