"""The packets of `-w --redact` and `-w --anonymize`, whose payloads are made of rewritten messages."""

import marshal
import re
from collections.abc import Iterator
from pathlib import PurePath
from typing import IO, NamedTuple

import numpy as np

from ilinkdissect.decode.decoder import BLANK
from ilinkdissect.engine.engine import Engine
from ilinkdissect.export.choice import MESSAGE_ROW, ORDINAL, Choice, pieces_of
from ilinkdissect.export.labels import SEPARATOR, LabelReader
from ilinkdissect.export.pcapng_blocks import BlockWriter
from ilinkdissect.export.scrubbing.anonymity import Anonymity
from ilinkdissect.export.scrubbing.frames import plain_frame, refilled_frame
from ilinkdissect.export.scrubbing.redaction import Redaction, drafts
from ilinkdissect.export.scrubbing.stand_ins import AddressStandIns, is_of_cme
from ilinkdissect.export.scrubbing.streams import Overlap, StreamCopies, flow_of
from ilinkdissect.model.arrays import Ints, Mask
from ilinkdissect.model.packets import Packet, Stamp
from ilinkdissect.model.selection import Selection
from ilinkdissect.model.values import listed, plural, visible
from ilinkdissect.store.batch import Batch
from ilinkdissect.wire.chunk import Chunk
from ilinkdissect.wire.columns import LATEST, NO_TIME, PacketCol, SegmentCol
from ilinkdissect.wire.links.link_types import LINK_ETHERNET
from ilinkdissect.wire.tcp.constants import TcpFlag, TcpHeader

# The framing header of a message that never became whole, or of another schema, or in the wrong byte order.
# It holds no name, and it decides what is found to be wrong with the bytes.
FRAMING_HEADER = re.compile(
    rb"..\xfe\xca.{0,8}|.{2}(?:\0\0)?..(?:\xca\xfe|\xeb\x50|\x5b\xe0)|..\xca\xfe"
    rb"|8=FIXT?\.\d\.\d\x01(?:9=\d{1,7}\x01(?:35=\w{1,2}\x01)?)?",
    re.DOTALL,
)
PORTS_SIZE = 4


class Scrubbing(NamedTuple):
    """What is to be taken out of a selection's packets."""

    selection: Selection
    redaction: Redaction | None
    is_anonymous: bool


class Segment(NamedTuple):
    """A TCP segment as it was captured."""

    ordinal: int
    file: int
    number: int
    time: int
    link: int
    wire_length: int
    frame: bytes  # of a datagram that came in fragments, the joined bytes
    is_joined: bool
    addresses: bytes
    header: int  # The offsets are in `frame`.
    start: int
    size: int
    missing: int


class ScrubbedPackets:
    """Reads the capture again, and keeps its segments and its rewritten messages in two temporary files."""

    def __init__(
        self, engine: Engine, choice: Choice, scrubbing: Scrubbing, files: tuple[IO[bytes], IO[bytes]]
    ) -> None:
        self._engine = engine
        self._choice = choice
        self._redaction = scrubbing.redaction
        self._anonymity = Anonymity(engine.decoder.catalog) if scrubbing.is_anonymous else None
        self._addresses = AddressStandIns()
        selection = scrubbing.selection
        # Handshakes, acknowledgements and resent segments are what the findings on the network rest on.
        self._keeps_connections = not (self._redaction or selection.names_orders or selection.filter)
        self._earliest = NO_TIME if selection.start is None else engine.time(selection.start)
        self._latest = LATEST if selection.end is None else engine.time(selection.end)
        self._reading, self._batches = engine.source.read_packets(
            engine.decoder, engine.progress, self._keep_segments
        )
        self._spool, self._chunks = files[0], 0
        self._copies = StreamCopies(files[1], self._reading.connections)
        self._label_reader = LabelReader(engine.decoder)
        self._labels: list[str] = []  # of the rewritten messages, unless they are anonymous
        self._written = self._blanked = 0

    def write(self, writer: BlockWriter) -> None:
        """Write each packet once, in capture order."""
        self._read()
        for packet, comment in self._packets():
            writer.write_packet(packet, comment)

    def _read(self) -> None:
        for batch in self._batches:
            pieces = pieces_of(batch)
            is_kept = self._choice.recognise(batch, pieces)
            if self._keeps_connections:
                is_kept[:] = True
            elif not self._redaction:
                is_kept[pieces[self._choice.ordinals.has(pieces[:, ORDINAL]), MESSAGE_ROW]] = True
            self._keep_messages(batch.view(np.flatnonzero(is_kept)))
        self._choice.check_all_found(self._engine.files[0])

    def _keep_messages(self, batch: Batch) -> None:
        for draft in drafts(self._engine.decoder, batch):
            for step in (self._redaction, self._anonymity):
                if step:
                    step.rewrite(draft)
            rewritten = draft.finish()
            self._copies.add(rewritten)
            if not self._anonymity:
                rows, ids = np.arange(len(rewritten)), self._label_reader.ids(rewritten)
                self._labels += self._label_reader.labels(rewritten, ids, rows >= 0).decoded(rows)

    def _wanted(self, chunk: Chunk, rows: Ints) -> Mask:
        packets = chunk.packets.array()[rows]
        is_wanted = self._choice.ordinals.has(packets[:, PacketCol.ORDINAL])
        for place in np.flatnonzero(np.isin(rows, list(chunk.joined))).tolist():
            fragments = [piece.packet.stamp.ordinal for piece in chunk.joined[rows[place]]]
            is_wanted[place] = self._choice.ordinals.has(fragments).any()
        if self._keeps_connections:
            times = packets[:, PacketCol.TIME]
            is_wanted |= (self._earliest <= times) & (times <= self._latest)
        return is_wanted

    def _keep_segments(self, chunk: Chunk, segments: Ints) -> None:
        segments = segments[self._wanted(chunk, segments[:, SegmentCol.PACKET])]
        data, kept = bytes(chunk.data) if len(segments) else b"", []
        packets = chunk.packets.array()[segments[:, SegmentCol.PACKET]]
        for segment, packet in zip(segments.tolist(), packets.tolist(), strict=True):
            first, at = packet[PacketCol.START], segment[SegmentCol.ADDRESSES]
            kept.append((
                *packet[PacketCol.ORDINAL : PacketCol.TIME + 1], packet[PacketCol.LINK],
                packet[PacketCol.WIRE_LENGTH], data[first : first + packet[PacketCol.LENGTH]],
                segment[SegmentCol.PACKET] in chunk.joined,
                data[at : at + 2 * segment[SegmentCol.ADDRESS_SIZE]], segment[SegmentCol.HEADER] - first,
                segment[SegmentCol.START] - first, segment[SegmentCol.LENGTH], segment[SegmentCol.MISSING],
            ))  # fmt: skip
        record = marshal.dumps(kept)
        self._spool.write(len(record).to_bytes(8) + record)
        self._chunks += 1

    def _segments(self) -> Iterator[Segment]:
        """Yield those of connections that carry messages, and of failed attempts to reach a gateway."""
        connections = self._reading.connections
        flows = {flow_of(connection, side) for connection in connections for side in (0, 1)}
        hosts = {address for connection in connections for address in connection.addresses}
        attempts = set()
        for each in self._reading.tcp.attempts:
            if each.server in hosts or is_of_cme(each.server):
                port = each.port.to_bytes(2)
                attempts |= {(each.client + each.server, b"", port), (each.server + each.client, port, b"")}
        self._spool.seek(0)
        for _ in range(self._chunks):
            record = self._spool.read(int.from_bytes(self._spool.read(8)))
            for segment in map(Segment._make, marshal.loads(record)):
                addresses, ports = (
                    segment.addresses,
                    segment.frame[segment.header : segment.header + PORTS_SIZE],
                )
                if (addresses, ports) in flows or (
                    not segment.size and attempts & {(addresses, b"", ports[2:]), (addresses, ports[:2], b"")}
                ):
                    yield segment

    def _packets(self) -> Iterator[tuple[Packet, str]]:
        names = [visible(PurePath(name).name) for name in self._engine.files]
        notices = self._reading.notices.all if self._keeps_connections else ()
        conflicts = {notice.stamp.ordinal for notice in notices if notice.code == "retransmission-conflict"}
        for segment in self._segments():
            overlaps = self._overlaps(segment)
            if segment.ordinal in conflicts:  # It must still differ from the first copy.
                overlaps = [overlap for overlap in overlaps if overlap.ordinal >= segment.ordinal]
            packet = self._packet(segment, self._payload(segment, overlaps))
            self._written += 1
            if self._anonymity:
                yield packet, ""
                continue
            words = SEPARATOR.join([self._labels[overlap.message] for overlap in overlaps]) or "no message"
            comment = f"{names[segment.file]} packet {segment.number}: {words}"
            yield packet, comment if packet.data == segment.frame else f"{comment}; redacted"

    def _overlaps(self, segment: Segment) -> list[Overlap]:
        if not segment.size:
            return []
        header = segment.frame[segment.header : segment.start]
        number = int.from_bytes(header[TcpHeader.SEQUENCE : TcpHeader.ACK])
        number += bool(header[TcpHeader.FLAGS] & TcpFlag.SYN)  # A SYN takes one number.
        flow = segment.addresses, header[:PORTS_SIZE]
        return self._copies.overlaps(flow, segment.ordinal, number, segment.size)

    def _payload(self, segment: Segment, overlaps: list[Overlap]) -> bytes:
        parts, at = [], 0
        for start, data, _, _ in (*overlaps, Overlap(segment.size, b"", 0, 0)):
            if start > at:
                between = segment.frame[segment.start + at : segment.start + start]
                header = FRAMING_HEADER.match(between) if self._keeps_connections else None
                kept = header[0] if header else b""
                parts.append(kept.ljust(len(between), BLANK))
                self._blanked += len(between) - len(kept)
            parts.append(data)
            at = start + len(data)
        return b"".join(parts)

    def _packet(self, segment: Segment, payload: bytes) -> Packet:
        stamp, addresses = Stamp._make(segment[:4]), segment.addresses
        if self._anonymity:
            half = len(addresses) // 2
            addresses = self._addresses.address(addresses[:half]) + self._addresses.address(addresses[half:])
        elif not segment.is_joined:
            packet = Packet(stamp, segment.link, segment.wire_length, segment.frame)
            layers = self._engine.decoders.layers.layers(packet)
            return packet._replace(data=refilled_frame(segment.frame, layers, segment.start, payload))
        frame = plain_frame(
            addresses, segment.frame[segment.header : segment.start], payload, segment.missing
        )
        return Packet(stamp, LINK_ETHERNET, len(frame) + segment.missing, frame)

    def notes(self) -> list[str]:
        """Count what was taken out. Call it after `write`."""
        notes = self._redaction.notes() if self._redaction else []
        if self._redaction and self._blanked:
            notes.append(f"--redact blanked {plural(self._blanked, 'byte')} outside the selected messages")
        if not self._anonymity:
            return notes
        counts = {}
        if not self._redaction:
            unexplained = self._anonymity.unexplained
            counts[f"blanked {plural(unexplained, 'byte')} in no known field"] = unexplained
            counts[f"blanked {plural(self._blanked, 'byte')} in no whole message"] = self._blanked
        if self._keeps_connections:
            others = self._reading.packets - self._written
            counts[f"left out {plural(others, 'other packet')}"] = others
        done = listed(["replaced the names", *(words for words, count in counts.items() if count)])
        return [
            *notes,
            f"--anonymize {done}; times, prices, instruments, OrderIDs and ports are as they were",
        ]
