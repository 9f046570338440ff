"""Classic pcap: either byte order, micro- or nanoseconds, and the modified form."""

from __future__ import annotations

import cython  # noqa: F401

from ilinkdissect.native import c
from ilinkdissect.native.constants import BILLION
from ilinkdissect.native.octets import prefetch_packet, word, word_in
from ilinkdissect.wire.chunk import Chunk
from ilinkdissect.wire.clocks import MAX_STEP_BACK
from ilinkdissect.wire.containers.container import Container, CorruptError, impossible_length
from ilinkdissect.wire.limits import MAX_BLOCK
from ilinkdissect.wire.links.link_types import fcs_size_of, link_type_of, make_link
from ilinkdissect.wire.tuning import LOOK_AHEAD

FILE_HEADER = 24
# Magic -> nanoseconds a tick, bytes in a record's header.
MAGICS = {0xA1B2C3D4: (1000, 16), 0xA1B23C4D: (1, 16), 0xA1B2CD34: (1000, 24)}
# Whether it is big-endian, the nanoseconds in a tick, the size of a record's header, and PacketCol.LINK.
Form = tuple[bool, int, int, int]


class Pcap(Container):
    """Reads a pcap file, or several that were joined end to end."""

    name = "pcap"

    def __init__(self) -> None:
        super().__init__()
        self.form: Form | None = None  # None until the file header has been read
        self.last_time = 0

    @staticmethod
    def recognises(head: bytes) -> bool:
        return any(int.from_bytes(head[:4], order) in MAGICS for order in ("big", "little"))

    def read(self, chunk: Chunk, at: c.i64) -> c.i64:
        while len(chunk.data) - at >= FILE_HEADER or self.form:
            if not self.form:
                self.form = _file_header(chunk.data, at)
                self.declares_fcs |= fcs_size_of(self.form[3]) != 0
                self.last_time = 0
                at += FILE_HEADER
            at = self._records(chunk, at, self.form)
            if self.form:
                break
        return at

    def _records(self, chunk: Chunk, at: c.i64, form: Form) -> c.i64:
        data: bytearray = chunk.data
        end: c.i64 = len(data)
        big: c.flag
        tick: c.i64
        header: c.i64
        link: c.i64
        big, tick, header, link = form
        number: c.i64 = self.number
        last_time: c.i64 = self.last_time
        try:
            while end - at >= header:
                # A record's header has seconds, a fraction, the captured length and the length on the wire.
                record: c.Raw = c.window(data, at, 16)
                length: c.i64 = word_in(record, 8, big)
                # Files that `cat` joined: a file header's time zone stands where a record's length does.
                if not length and self.recognises(bytes(data[at : at + 4])):
                    self.form = None
                    break
                if not length and not any(data[at : at + 16]):
                    raise CorruptError("zeros follow, in place of records")
                if length > MAX_BLOCK:
                    raise impossible_length(length)
                if length > end - at - header:
                    break
                prefetch_packet(data, at + LOOK_AHEAD)
                number += 1
                fraction: c.i64 = word_in(record, 4, big) * tick
                time: c.i64 = word_in(record, 0, big) * BILLION + fraction
                if fraction >= BILLION:
                    self.clock.impossible_fraction(number, fraction // tick, tick)
                elif last_time - time > MAX_STEP_BACK:
                    self.clock.stepped_back(number, last_time - time)
                last_time = time
                chunk.add(at + header, length, word_in(record, 12, big), link, number, time)
                at += header + length
        finally:
            self.number, self.last_time = number, last_time
        return at


def _file_header(data: bytearray, at: int) -> Form:
    big = word(data, at, True) in MAGICS
    tick, header = MAGICS[word(data, at, big)]
    field = word(data, at + 20, big)
    # Only the low 16 bits are the link type. If bit 26 is set, the top 4 count the FCS in 16-bit words.
    fcs_size = 2 * (field >> 28) if field & 0x04000000 else 0
    return big, tick, header, make_link(link_type_of(field), fcs_size, 0)
