from itertools import permutations

import pytest
from scapy.layers.inet import IP, UDP, fragment
from scapy.layers.inet6 import IPv6, IPv6ExtHdrFragment, fragment6

from testkit.encoder import sbe
from testkit.raw import ETHERNET, START, ipv4
from testkit.wrappings import wrappings
from tests.wire.harness import SECOND, Talk, dissect

MESSAGE = sbe(514, SeqNum=1)
SEGMENT = Talk().client(MESSAGE)
WRAPPED = wrappings(SEGMENT)
STAMPED = [name for name in WRAPPED if name.startswith(("arista", "metamako", "exablaze"))]


@pytest.mark.parametrize("name", WRAPPED)
def test_each_wrapping_gives_the_message(name):
    link, packet = WRAPPED[name]

    result = dissect([packet], link=link)

    assert (result.wires, result.notices) == ([MESSAGE], [])


@pytest.mark.parametrize("name", [name for name in WRAPPED if name != "erf"])
def test_a_wrapping_that_is_cut_anywhere_gives_no_message(name):
    link, packet = WRAPPED[name]
    for size in range(0, packet.index(MESSAGE) + 14):
        assert dissect([packet], link=link, snap_length=size).wires == []


@pytest.mark.parametrize("name", ["ip-length-0", "vxlan-ip-length-0", "ethernet"])
def test_a_declared_fcs_is_cut_once(name):
    result = dissect([WRAPPED[name][1] + b"FCS!"], link=1 | 4 << 16)

    assert (result.wires, result.notices) == ([MESSAGE], [])


def test_a_pseudowire_needs_no_control_word():
    packet = ETHERNET[:12] + bytes.fromhex("8847 00065140") + b"\0" + SEGMENT.frame()[1:]

    assert dissect([packet]).wires == [MESSAGE]


def test_a_connection_is_the_same_in_any_tunnel():
    assert dissect([WRAPPED[name][1] for name in ("ethernet", "vlan-stack", "erspan-2")]).wires == [MESSAGE]


@pytest.mark.parametrize("name", STAMPED)
def test_hardware_time_replaces_the_capture_time_only_when_asked(name):
    packets = [(START + 40 * SECOND, WRAPPED[name][1])]

    assert dissect(packets).messages[0].time == START + 40 * SECOND
    assert dissect(packets, hardware_time=True).messages[0].time == START + 123_456_789


@pytest.mark.parametrize(
    ("trailer", "time"),
    [
        ("7dd269fc 662fc9a7 1cd086ea 01 4c1c 2e", 1714407847_483428074),
        ("0a56d03e 00 2f 5b0c9a4d 2b9fa023f4 00 5e820efc", 1527552589_170404442),
        # Read without the FCS, each of these would pass for the other make.
        ("7dd269fc 662fc9a7 1cd0662f 01 4c1c 2e 5e820efc", 1714407847_483419695),
        ("0a56d03e 00 2f 5b0c5b0c 0000000000 00 5e820efc", 1527536396_000000000),
    ],
)
def test_trailers(trailer, time):
    packets = [(time + 5000, SEGMENT.frame() + bytes.fromhex(trailer))]

    assert dissect(packets, hardware_time=True).messages[0].time == time


def test_packets_that_cannot_be_unwrapped_are_counted():
    deep = ETHERNET[:12] + bytes.fromhex("8100 0005") * 70 + SEGMENT.frame()[12:]

    for result in (
        dissect([deep] * 2),
        dissect([SEGMENT] * 2, link=147),
        dissect([SEGMENT] * 2, snap_length=40),
    ):
        assert (result.wires, result.notices) == ([], [("unreadable-packets", 1, 2)])


def fragments(segment, size=64):
    return [bytes(part) for part in fragment(IP(ipv4(segment.tcp(), identification=7)), size)]


@pytest.mark.parametrize("order", list(permutations(range(3))))
@pytest.mark.parametrize("per_chunk", [1, 9])
def test_fragments_come_in_any_order(order, per_chunk):
    ip6 = IPv6(src="2001:db8::1", dst="2001:db8::2") / IPv6ExtHdrFragment(nh=6) / SEGMENT.tcp()
    for parts in (fragments(SEGMENT), [bytes(part) for part in fragment6(ip6, 48 + 64)]):
        result = dissect([parts[index] for index in order], per_chunk, link=101)

        assert [(message.wire, message.packet) for message in result.messages] == [(MESSAGE, 3)]
        assert result.notices == []


def test_overlapping_fragments_and_a_fragmented_tunnel():
    small, large = fragments(SEGMENT, 24), fragments(SEGMENT, 64)
    tunnel = IP(src="192.0.2.1", dst="192.0.2.2") / UDP(dport=4789) / (bytes(8) + SEGMENT.frame())

    assert dissect([small[1], small[4], *large], link=101).wires == [MESSAGE]
    assert dissect([bytes(part) for part in fragment(tunnel, 80)], link=101).wires == [MESSAGE]


def test_a_doubled_fragment_stays_out_of_the_next_datagram_with_its_id():
    talk, messages = Talk(), [sbe(514, ExecutionMode="A"), sbe(514, ExecutionMode="P")]
    parts = [part for message in messages for part in fragments(talk.client(message)) for _ in range(2)]

    result = dissect(parts, link=101)

    assert (result.wires, result.notices) == (messages, [])


def test_a_missing_fragment_is_a_finding():
    assert dissect(fragments(SEGMENT)[:2], link=101).notices == [("lost-fragments", 1, 1)]
