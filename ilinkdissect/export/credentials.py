"""Blank the credentials in packets, by where their bytes lie in the TCP stream.

A place in the stream is the same in every copy, however the segments were cut. Bytes that are in no whole
message can't be told from a credential, so they are blanked too, unless their beginning shows them harmless.
"""

import re
import struct
from bisect import bisect_right
from collections import defaultdict
from collections.abc import Iterator
from operator import itemgetter

import numpy as np

from ilinkdissect.decode.credentials.strays import MARKER, Span
from ilinkdissect.decode.decoder import BLANK, Decoder
from ilinkdissect.model.arrays import narrow
from ilinkdissect.native.constants import LARGEST
from ilinkdissect.schema.dialects import ILINK3
from ilinkdissect.store.batch import Batch
from ilinkdissect.wire.columns import SBE_HEADERS, MessageCol
from ilinkdissect.wire.framing.constants import NEED_MORE
from ilinkdissect.wire.framing.sbe_frames import sbe_length

TRAILER = re.compile(rb"(?<=\x01)10=(\d{3})(?=\x01|</RTRF>)")
FIX_START = b"8=FIX"

Ranges = list[tuple[int, int, bytes]]  # start, end, and what belongs there; in order


class CredentialBlanker:
    """Feed it every message of the capture before asking it to blank."""

    def __init__(self, decoder: Decoder) -> None:
        self.decoder = decoder
        self.logons: defaultdict[int, Ranges] = defaultdict(list)  # by stream: messages with credentials
        self.holes: defaultdict[int, Ranges] = defaultdict(list)  # between messages
        self.ends: dict[int, int] = {}  # of each stream's last message
        self.unframed = 0  # bytes that were blanked for being in no message
        self.malformed = False  # Some bytes were blanked that no secret field covers.
        self.with_strays: set[tuple[int, int]] = set()  # the stream and position of each such message
        templates = decoder.catalog.templates.values()
        self.harmless = {t.id: t for t in templates if not any(f.secret for f in t.fields)}

    def feed(self, batch: Batch) -> list[int]:
        """Return the messages that have credentials."""
        spans: defaultdict[int, list[tuple[int, int]]] = defaultdict(list)
        for row, start, size in self.decoder.secret_spans(batch):
            spans[row].append((start, size))
        strays = self.decoder.stray_spans(batch)
        for row in sorted({*spans, *strays}):
            stream, position = batch.messages[row, [MessageCol.STREAM, MessageCol.POSITION]].tolist()
            blanked = _blanked(batch.wire(row), spans[row], strays.get(row, []))
            if row in strays:
                self.with_strays.add((stream, position))
            self.logons[stream].append((position, position + len(blanked), blanked))
        order = np.argsort(narrow(batch.messages[:, MessageCol.STREAM]), kind="stable")
        streams, starts = (
            batch.messages[:, MessageCol.STREAM][order],
            batch.messages[:, MessageCol.POSITION][order],
        )
        ends = starts + batch.messages[:, MessageCol.LENGTH][order]
        # Each run of messages that follow one another in one stream.
        firsts = np.flatnonzero(np.append(True, (streams[1:] != streams[:-1]) | (starts[1:] != ends[:-1])))
        lasts = np.append(firsts[1:], len(order)) - 1
        runs = streams[firsts].tolist(), starts[firsts].tolist(), ends[lasts].tolist()
        for stream, start, end in zip(*runs, strict=True):
            if start > self.ends.get(stream, 0):
                self.holes[stream].append((self.ends.get(stream, 0), start, b""))
            self.ends[stream] = end
        return [*spans, *strays]

    def finish(self) -> None:
        for stream, end in self.ends.items():
            self.holes[stream].append((end, LARGEST, b""))

    def blank(self, payload: bytes, stream: int, position: int) -> bytes:
        """`payload` is at `position` in `stream`."""
        for low, high, start, blanked in _overlaps(self.logons[stream], position, len(payload)):
            payload = payload[:low] + blanked[low - start : high - start] + payload[high:]
            self.malformed |= (stream, position + start) in self.with_strays
        for low, high, start, _ in _overlaps(self.holes[stream], position, len(payload)):
            kept = self._harmless_size(payload[low:high]) if low == start else 0
            payload = self.blank_unframed(payload, low + kept, high)
        return payload

    def blank_unframed(self, payload: bytes, start: int, end: int) -> bytes:
        self.unframed += end - start
        return payload[:start] + BLANK * (end - start) + payload[end:]

    def _harmless_size(self, head: bytes) -> int:
        """`head` follows a whole message, so it should begin one."""
        if FIX_START.startswith(head[: len(FIX_START)]):
            secret = self.decoder.strays.secret_tag.search(head)
            return secret.end() if secret else len(head)
        length = sbe_length(bytearray(head), 0, len(head))
        if length < 0:
            return len(head) if length == NEED_MORE else 0
        block, number, _, version = struct.unpack_from("<4H", head, ILINK3.header.block_length_at)
        template = self.harmless.get(number)
        # A logon under another template's number shows in its lengths.
        if template is None or block != template.block_length(version):
            return SBE_HEADERS
        if length != SBE_HEADERS + block and not any(field.members for field in template.fields):
            return SBE_HEADERS
        swallowed = MARKER.search(head, SBE_HEADERS)
        return min(length, swallowed.end() if swallowed else len(head))


def _overlaps(ranges: Ranges, position: int, size: int) -> Iterator[tuple[int, int, int, bytes]]:
    """Yield each overlap's start and end, its range's start, all from `position`, and the range's bytes."""
    index = bisect_right(ranges, position, key=itemgetter(1))
    while index < len(ranges) and ranges[index][0] < position + size:
        start, end, data = ranges[index]
        yield max(start - position, 0), min(end - position, size), start - position, data
        index += 1


def _blanked(wire: bytes, spans: list[tuple[int, int]], strays: list[Span]) -> bytes:
    """FIX checksums move with the bytes, so that one that was right stays right."""
    blanked = bytearray(wire)
    for start, size in spans:
        # A text that begins with NUL is null, and stays so.
        blanked[start : start + size] = (b"\0" if wire[start : start + 1] == b"\0" else BLANK) * size
    for start, end in strays:
        blanked[start:end] = BLANK * (end - start)
    if not wire.startswith(FIX_START):
        return bytes(blanked)
    for trailer in TRAILER.finditer(wire):
        is_inner, end = trailer.end() + 1 < len(wire), trailer.start()
        if blanked.startswith(b"10=", end):  # Otherwise it was part of a credential.
            first = max(wire.rfind(FIX_START, 0, end), 0) if is_inner else 0
            if change := sum(blanked[first:end]) - sum(wire[first:end]):
                blanked[trailer.start(1) : trailer.end(1)] = b"%03d" % ((int(trailer[1]) + change) % 256)
    return bytes(blanked)
