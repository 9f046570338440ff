"""What other taps would make of the same packets. Checksums are left wrong, as offloading leaves them."""

import struct
from ipaddress import IPv4Address

from scapy.layers.inet import IP, TCP, UDP
from scapy.layers.l2 import Ether

from testkit.network import MAX_SEGMENT, MICROSECOND

ADDRESSES = struct.Struct(">4s4sHHII")  # From the IP source address to TCP's acknowledgement number.
ADDRESSES_START = 26
TCP_SEQ = slice(38, 42)
CLIENT_NETWORK = IPv4Address("10.1.0.0").packed[:2]
PROXY = IPv4Address("10.9.0.1").packed
PROXY_DELAY = 15 * MICROSECOND


def among_other_traffic(packets, chance, size):
    """Add about `size` bytes of multicast and of a file transfer, in a few bursts between the packets."""
    ethernet, noise = Ether(src="02:00:00:00:00:01", dst="02:00:00:00:00:02"), chance.randbytes(MAX_SEGMENT)
    datagram = bytes(ethernet / IP(src="10.7.0.1", dst="239.1.1.1") / UDP(sport=9, dport=14310) / noise)
    segment = bytearray(
        bytes(ethernet / IP(src="10.7.0.2", dst="10.7.0.3") / TCP(sport=443, dport=55000, flags="A") / noise)
    )
    bursts = set(chance.sample(range(len(packets) - 1), min(6, len(packets) - 1)))
    mixed, seq = [], 0
    for position, (time, frame) in enumerate(packets):
        mixed.append((time, frame))
        if position in bursts:
            for _ in range(size // len(bursts) // MAX_SEGMENT // 2 + 1):
                segment[TCP_SEQ] = seq.to_bytes(4)
                seq += MAX_SEGMENT
                mixed += [(time, datagram), (time, bytes(segment))]
    return mixed


def through_proxy(packets):
    """Record each packet on both legs of a TCP proxy, which has its own ports and sequence numbers."""
    ports, both, delay = {}, [], 0
    for time, frame in packets:
        source, target, source_port, target_port, seq, ack = ADDRESSES.unpack_from(frame, ADDRESSES_START)
        is_to_cme = source.startswith(CLIENT_NETWORK)
        ends = (source, source_port), (target, target_port)
        client, gateway = ends if is_to_cme else reversed(ends)
        listening = PROXY, ports.setdefault(gateway, 20000 + len(ports))
        calling = PROXY, ports.setdefault(client, 20000 + len(ports))
        inside, outside = (seq, ack), ((seq + 10**6) % 2**32, ack and (ack + 10**6) % 2**32)
        if is_to_cme:
            legs = [(client, listening, inside), (calling, gateway, outside)]
        else:
            legs = [(gateway, calling, outside), (listening, client, inside)]
        for leg in legs:
            delay += PROXY_DELAY
            both.append((time + delay, _readdressed(frame, *leg)))
    return both


def _readdressed(frame, source, target, numbers):
    copy = bytearray(frame)
    ADDRESSES.pack_into(copy, ADDRESSES_START, source[0], target[0], source[1], target[1], *numbers)
    return bytes(copy)
