"""Endace ERF files. They have no magic number, so the first records must look right."""

from __future__ import annotations

import cython  # noqa: F401
import numpy as np

from ilinkdissect.native import c
from ilinkdissect.native.constants import BILLION
from ilinkdissect.native.octets import be16, le32
from ilinkdissect.wire.chunk import Chunk
from ilinkdissect.wire.clocks import MAX_STEP_BACK
from ilinkdissect.wire.containers.container import Container, impossible_length
from ilinkdissect.wire.links.link_types import LINK_ERF

PLAUSIBLE_SECONDS = range(631_152_000, 4_102_444_800)  # 1990 to 2100
YEAR = 365 * 86400
METADATA, PADDING = 27, 48


class Erf(Container):
    """Reads the records of an ERF file. Each packet keeps its ERF header, which the link stage walks."""

    name = "ERF"

    def __init__(self) -> None:
        super().__init__()
        self.last_times = np.zeros(4, np.int64).data  # by port: a card may write each one's packets in bursts

    @staticmethod
    def recognises(head: bytes) -> bool:
        data = bytearray(head)
        at = 0
        times: list[int] = []
        while len(data) - at >= 16 and len(times) < 8:
            kind, length = data[at + 8] & 0x7F, be16(data, at + 10)
            if not (1 <= kind <= 28 or kind == PADDING) or length < 16:
                return False
            if kind != PADDING:
                times.append(le32(data, at + 4))
            at += length
        whole = len(times) > 1 or at == len(data)
        return bool(times) and whole and times[0] in PLAUSIBLE_SECONDS and max(times) - min(times) < YEAR

    def has_one_interface(self) -> bool:
        return bool(np.count_nonzero(self.last_times) == 1)

    def read(self, chunk: Chunk, at: c.i64) -> c.i64:
        data: bytearray = chunk.data
        end: c.i64 = len(data)
        last_times: c.Vector = self.last_times
        metadata: c.i64 = METADATA
        while end - at >= 16:
            length: c.i64 = be16(data, at + 10)
            if length < 16:
                raise impossible_length(length)
            if length > end - at:
                break
            kind: c.i64 = data[at + 8] & 0x7F
            if kind != PADDING:
                # Only plain Ethernet records count losses here; other types keep a colour in these bytes.
                if kind == 2 and be16(data, at + 12):
                    self.notes.append(
                        ("capture-drops", self.number + 1, be16(data, at + 12), "the capture card")
                    )
                self.number += 1
                # The time is 32.32 fixed point, rounded to the nearest nanosecond.
                fraction: c.i64 = ((le32(data, at) * BILLION >> 31) + 1) >> 1
                time: c.i64 = le32(data, at + 4) * BILLION + fraction
                if kind != metadata:
                    port: c.i64 = data[at + 9] & 3
                    if last_times[port] - time > MAX_STEP_BACK:
                        self.clock.stepped_back(self.number, last_times[port] - time)
                    last_times[port] = time
                chunk.add(at, length, be16(data, at + 14) + 18, LINK_ERF, self.number, time)
            at += length
        return at
