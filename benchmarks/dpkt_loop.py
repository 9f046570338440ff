"""The script that one would write first: add up a capture's TCP payload with dpkt. It decodes no iLink."""

import sys
from pathlib import Path

import dpkt


def payload_bytes(capture: Path) -> int:
    with capture.open("rb") as file:
        transports = (dpkt.ethernet.Ethernet(frame).data.data for _, frame in dpkt.pcap.Reader(file))
        return sum(len(each.data) for each in transports if isinstance(each, dpkt.tcp.TCP))


if __name__ == "__main__":
    print(payload_bytes(Path(sys.argv[1])))
