"""One TCP segment in every link layer and tunnel. scapy builds what it knows; the rest is literal bytes."""

from scapy.layers.inet import IP, UDP
from scapy.layers.inet6 import IPv6, IPv6ExtHdrDestOpt, IPv6ExtHdrFragment, IPv6ExtHdrHopByHop
from scapy.layers.l2 import GRE, CookedLinux, CookedLinuxV2, Dot1AD, Dot1Q, Ether
from scapy.layers.vxlan import VXLAN

from testkit.raw import ETHERNET, START, Segment, erf, ipv4

MACS = ETHERNET[:12]
hexed = bytes.fromhex


def wrappings(segment: Segment) -> dict[str, tuple[int, bytes]]:
    """Return a link type and a packet for each name. Hardware times are 123,456,789 ns after START."""
    tcp, ip, frame = segment.tcp(), ipv4(segment.tcp()), segment.frame()
    ether = Ether(src="02:00:00:00:00:01", dst="02:00:00:00:00:02")
    outer = ether / IP(src="192.0.2.1", dst="192.0.2.2")
    ip6 = IPv6(src="2001:db8::1", dst="2001:db8::2")
    plain6 = ip6.copy()
    plain6.nh = 6
    offloaded = ETHERNET + ip[:2] + b"\0\0" + ip[4:]

    def gre(header: str, payload: bytes) -> bytes:
        return bytes(ether / IP(src="192.0.2.1", dst="192.0.2.2", proto=47) / (hexed(header) + payload))

    def udp(port: int, header: str, payload: bytes) -> bytes:
        return bytes(outer / UDP(sport=40000, dport=port) / (hexed(header) + payload))

    on_ethernet = {
        "ethernet": frame,
        "padding-and-fcs": frame + bytes(6) + hexed("deadbeef"),
        "vlan-stack": ether / Dot1AD(vlan=5) / Dot1Q(vlan=6) / Dot1Q(vlan=7, type=0x800) / ip,
        "mpls": MACS + hexed("8847 00064040 00065140") + ip,
        "mpls-pseudowire": MACS + hexed("8847 00065140 00000000") + frame,
        "vn-tag": MACS + hexed("8926 80010002 8100 0005 0800") + ip,
        "pppoe": MACS + hexed("8864 1100 0001 0000 0021") + ip,
        "ip-options": ether / IP(src="10.1.0.5", dst="10.2.0.64", proto=6, options=b"\x01" * 8) / tcp,
        "ip-length-0": offloaded,
        "ipv6": ether / plain6 / tcp,
        "ipv6-extensions": ether / ip6 / IPv6ExtHdrHopByHop() / IPv6ExtHdrDestOpt(nh=6) / tcp,
        "ipv6-atomic-fragment": ether / ip6 / IPv6ExtHdrFragment(nh=6, id=7) / tcp,
        "ip-in-ip": ether / IP(src="192.0.2.1", dst="192.0.2.2", proto=4) / ip,
        "gre": outer / GRE(chksum_present=1, key_present=1, seqnum_present=1, proto=0x800) / ip,
        "gre-ethernet": gre("0000 6558", frame),
        "erspan-1": gre("0000 88be", frame),
        "erspan-2": gre("1000 88be 00000001 1000 0001 00000000", frame),
        "erspan-3": gre("1000 22eb 00000001 2000 0001 00000000 0000 0000", frame),
        "erspan-3-sub-header": gre("1000 22eb 00000001 2000 0001 00000000 0000 0001 0c00000000000000", frame),
        "erspan-3-ip": gre("1000 22eb 00000001 2000 0001 00000000 0000 0800", ip),
        "vxlan": outer / UDP(sport=40000, dport=4789) / VXLAN(flags=8, vni=5) / frame,
        "vxlan-ip-length-0": udp(4789, "08000000 00000500", offloaded),
        "vxlan-gpe": udp(4790, "0c000001 00000500", ip),
        "geneve-with-options": udp(6081, "0200 6558 00000500 0102030100000000", frame),
        "arista-64": MACS + hexed("d28b 0001 0110 69a59ee8 075bcd15 0800") + ip,
        "arista-48-vlan": MACS + hexed("d28b 0001 0021 9ee8 075bcd15 8100 0005 0800") + ip,
        "metamako": frame + hexed("7dd269fc 69a59ee8 075bcd15 01 4c1c 2e"),
        "metamako-extension-fcs": frame + hexed("7dd269fc 00000720 69a59ee8 075bcd15 03 4c1c 2e 5e820efc"),
        "exablaze": frame + hexed("0a56d03e 00 2f 69a59ee8 1f9add373a 00"),
        "exablaze-fcs": frame + hexed("0a56d03e 00 2f 69a59ee8 1f9add373a 00 5e820efc"),
    }
    return {name: (1, bytes(packet)) for name, packet in on_ethernet.items()} | {
        "loopback": (0, hexed("02000000") + ip),
        "loopback-ipv6": (108, hexed("00000018") + bytes(plain6 / tcp)),
        "raw-ip": (101, ip),
        "raw-ipv6": (229, bytes(plain6 / tcp)),
        "cooked": (113, bytes(CookedLinux(proto=0x800) / ip)),
        "cooked-2": (276, bytes(CookedLinuxV2(proto=0x800) / ip)),
        "erf": (197, erf([(START, frame)])),
    }
