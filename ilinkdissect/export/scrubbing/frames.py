"""Put a rewritten payload into a frame with good checksums: its own frame, or a plain new one."""

import struct
from collections.abc import Sequence

from ilinkdissect.wire.containers.fcs import resealed
from ilinkdissect.wire.links.layers import LAYERS, Layer

IPV4 = struct.Struct(">BBHHHBBH")  # up to the addresses
IPV6 = struct.Struct(">IHBB")
TCP_SIZE, TCP, UDP = 20, 6, 17
TCP_CHECKSUM_AT, UDP_CHECKSUM_AT, IPV4_CHECKSUM_AT, GRE_CHECKSUM_AT = 16, 6, 10, 4
DONT_FRAGMENT, HOP_LIMIT, GRE_HAS_CHECKSUM = 0x4000, 64, 0x80
LOCAL_MAC = b"\x02\x00"  # The address's last four bytes follow.
LONGEST_IP = 0xFFFF


def _checksum(data: bytes | bytearray) -> bytes:
    """The sum of 16-bit words, with its carries added back, is the whole number's remainder by 65535."""
    return (-int.from_bytes(data + bytes(len(data) % 2)) % 0xFFFF).to_bytes(2)


def _seal(frame: bytearray, at: int, start: int, end: int, pseudo_header: bytes = b"") -> None:
    frame[at : at + 2] = bytes(2)
    frame[at : at + 2] = _checksum(pseudo_header + frame[start:end])


def _pseudo_header(addresses: bytes | bytearray, protocol: int, length: int) -> bytes:
    return bytes(addresses) + struct.pack(">HI", protocol, length)


def plain_frame(addresses: bytes, header: bytes, payload: bytes, missing: int) -> bytes:
    """Return Ethernet, IP and TCP with nothing of the original but the TCP header's numbers and flags.

    `missing` bytes of the payload were cut by the snap length.
    """
    header = header.ljust(TCP_SIZE, b"\0")
    segment = bytearray(header[:12] + bytes([TCP_SIZE << 2]) + header[13:16] + bytes(4) + payload)
    length, half = len(segment) + missing, len(addresses) // 2
    _seal(segment, TCP_CHECKSUM_AT, 0, len(segment), _pseudo_header(addresses, TCP, length))
    macs = LOCAL_MAC + addresses[-4:] + LOCAL_MAC + addresses[half - 4 : half]
    if half > 4:
        ip = bytearray(IPV6.pack(6 << 28, length if length <= LONGEST_IP else 0, TCP, HOP_LIMIT) + addresses)
        return macs + b"\x86\xdd" + ip + segment
    length += IPV4.size + len(addresses)
    stated = length if length <= LONGEST_IP else 0  # as segmentation offload leaves it
    ip = bytearray(IPV4.pack(0x45, 0, stated, 0, DONT_FRAGMENT, HOP_LIMIT, TCP, 0) + addresses)
    _seal(ip, IPV4_CHECKSUM_AT, 0, len(ip))
    return macs + b"\x08\x00" + ip + segment


def refilled_frame(
    original: bytes, layers: Sequence[tuple[int, int, int, int]], start: int, payload: bytes
) -> bytes:
    """Return the frame with another payload at `start`. Its padding is cleared, unless it has a trailer.

    Every checksum is made anew, since an old one would tell something of the old bytes.
    """
    end = start + len(payload)
    has_trailer = any(LAYERS[layer].is_timestamp and low >= end for layer, low, _, _ in layers)
    frame = bytearray(
        original[:start] + payload + (original[end:] if has_trailer else bytes(len(original) - end))
    )
    seals, addresses = [], b""
    for layer, low, high, _ in layers:
        if layer == Layer.IPV4:
            addresses = original[low + IPV4.size : low + IPV4.size + 8]
            seals.append((low + IPV4_CHECKSUM_AT, low, high, b""))
        elif layer == Layer.IPV6:
            addresses = original[low + IPV6.size : low + IPV6.size + 32]
        elif layer == Layer.TCP and high - low >= TCP_SIZE:
            seals.append((low + TCP_CHECKSUM_AT, low, end, _pseudo_header(addresses, TCP, end - low)))
        elif layer == Layer.UDP and any(original[low + UDP_CHECKSUM_AT : high]):  # 0 says that it has none.
            length = int.from_bytes(original[low + 4 : low + 6])
            seals.append((low + UDP_CHECKSUM_AT, low, low + length, _pseudo_header(addresses, UDP, length)))
        elif layer == Layer.GRE and original[low] & GRE_HAS_CHECKSUM:
            seals.append((low + GRE_CHECKSUM_AT, low, len(frame) if has_trailer else end, b""))
    for seal in reversed(seals):  # An outer checksum covers the inner ones.
        _seal(frame, *seal)
    return resealed(original, bytes(frame))
