"""Make archives out of one tape's packets, as rotation, taps and networks leave them."""

import struct
from itertools import pairwise

from testkit.network import MILLISECOND, SECOND

HEADERS = 54  # Ethernet, IPv4 and TCP
PCAP_HEADER = struct.pack("<IHHiIII", 0xA1B23C4D, 2, 4, 0, 0, 65535, 1)


def payload_of(frame):
    return frame[HEADERS : 14 + int.from_bytes(frame[16:18])]


def with_payload(frame, start, end):
    """Return the segment that carries only that part of the frame's payload."""
    payload = payload_of(frame)[start:end]
    number = (int.from_bytes(frame[38:42]) + start) % 2**32
    length = (HEADERS - 14 + len(payload)).to_bytes(2)
    return frame[:16] + length + frame[18:38] + number.to_bytes(4) + frame[42:HEADERS] + payload


def split(packets, chance, rate):
    """Send some payloads in two to four segments."""
    found = []
    for time, frame in packets:
        size = len(payload_of(frame))
        if size > 4 and chance.random() < rate:
            cuts = [0, *sorted(chance.sample(range(1, size), chance.randint(1, 3))), size]
            found += [(time + n, with_payload(frame, *ends)) for n, ends in enumerate(pairwise(cuts))]
        else:
            found.append((time, frame))
    return found


def slowed(packets, chance, rate):
    """Put pauses of minutes or days between packets, so that few files are neighbours."""
    found, delay = [], 0
    for time, frame in packets:
        delay += chance.choice([300, 300, 86_400]) * SECOND * (chance.random() < rate)
        found.append((time + delay, frame))
    return found


def disturbed(packets, chance, rate):
    """Delay some segments, and send some twice."""
    found = []
    for time, frame in packets:
        is_disturbed = payload_of(frame) and chance.random() < rate
        if not is_disturbed or chance.random() < 0.5:
            found.append((time, frame))
        if is_disturbed:
            found.append((time + chance.randint(1, 20 * MILLISECOND), frame))
    return sorted(found)


def write(path, packets):
    records = (
        struct.pack("<4I", *divmod(time, SECOND), len(frame), len(frame)) + frame for time, frame in packets
    )
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_bytes(PCAP_HEADER + b"".join(records))
    return path


def write_cut(folder, packets, cuts):
    ends = pairwise([0, *sorted(cuts), len(packets)])
    return [write(folder / f"ring{n}.pcap", packets[start:end]) for n, (start, end) in enumerate(ends)]


def rotate(folder, packets, chance, count):
    return write_cut(folder, packets, chance.sample(range(1, len(packets)), min(count, len(packets)) - 1))


def two_taps(packets, chance):
    """Each packet is seen by one or by both."""
    seen = [chance.choice(["a", "b", *["ab"] * 8]) for _ in packets]
    return [
        [(time + lag, frame) for (time, frame), by in zip(packets, seen, strict=True) if tap in by]
        for tap, lag in (("a", 0), ("b", 50))
    ]


def grouped(packets, key):
    groups = {}
    for packet in packets:
        groups.setdefault(key(packet[1]), []).append(packet)
    return list(groups.values())


LAYOUTS = {
    "one ring": lambda packets, chance: [packets],
    "two taps": two_taps,
    "a tap each way": lambda packets, chance: grouped(packets, lambda frame: frame[26:30] < frame[30:34]),
    "a ring each host": lambda packets, chance: grouped(
        packets, lambda frame: min(frame[26:30], frame[30:34])
    ),
}
