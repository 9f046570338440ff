"""The original packets behind some messages, without their credentials.

A selection knows only its own messages. So the capture is read once more, to learn what else is in their
packets and where each stream has credentials.

Most packets hold whole messages and nothing else, and need no change. These take a fast lane: they become
pcapng blocks a chunk at a time. The others wait in a `PacketStore`, and are put among them at the end.
"""

from collections.abc import Iterator
from pathlib import PurePath
from typing import IO, NamedTuple

import numpy as np

from ilinkdissect.engine.engine import Engine
from ilinkdissect.export.choice import MESSAGE_ROW, OFFSET, ORDINAL, SIZE, START, Choice, pieces_of
from ilinkdissect.export.credentials import CredentialBlanker
from ilinkdissect.export.labels import SEPARATOR, LabelReader, Labels
from ilinkdissect.export.neighbours import Neighbours
from ilinkdissect.export.packet_store import MessagePart, PacketStore
from ilinkdissect.export.pcapng_blocks import MAX_OPTION, BlockWriter, packet_blocks
from ilinkdissect.export.splicing import Texts, decimals, from_list, spliced
from ilinkdissect.model.arrays import Ints, Mask
from ilinkdissect.model.packets import Packet
from ilinkdissect.model.selection import Selection
from ilinkdissect.model.values import plural, visible
from ilinkdissect.store.batch import Batch, without_market
from ilinkdissect.wire.chunk import Chunk
from ilinkdissect.wire.columns import FIRST_MARKET_ID, MessageCol, PacketCol, SegmentCol
from ilinkdissect.wire.containers.fcs import resealed
from ilinkdissect.wire.links.layers import Layer

STORED_COLUMNS = [
    PacketCol.ORDINAL, PacketCol.FILE, PacketCol.NUMBER, PacketCol.TIME, PacketCol.LINK,
    PacketCol.WIRE_LENGTH,
]  # fmt: skip
LONGEST_LABELS = MAX_OPTION // 2  # A comment that may need cutting is left to the slow way.


class Waiting(NamedTuple):
    """The chosen segments of a chunk whose messages are yet to come."""

    data: bytearray
    segments: Ints
    packets: Ints  # a row for each segment


class OriginalPackets:
    """Reads the capture again to collect the packets of a choice."""

    def __init__(
        self,
        engine: Engine,
        choice: Choice,
        selection: Selection | None,
        store: PacketStore,
        spool: IO[bytes],
    ) -> None:
        self.engine = engine
        self.choice = choice
        self.store = store
        # Nothing is masked on the way in: the blanker keeps checksums right by the bytes as sent.
        self.reading, self._batches = engine.source.read_packets(
            engine.decoder, engine.progress, self._see_segments
        )
        self.credentials = CredentialBlanker(engine.decoder)
        self.neighbours = Neighbours(engine, selection)
        self.blanked = self.with_strays = 0
        self._labels = LabelReader(engine.decoder)
        self._heads = [f"{visible(PurePath(name).name)} packet " for name in engine.files]
        self._waiting: Waiting | None = None
        self._spool, self._spooled = spool, 0  # the fast lane's blocks, and of how many chunks

    def write(self, writer: BlockWriter) -> None:
        """Write each packet once, in capture order, with a comment."""
        self._read(writer)
        self._spool.seek(0)
        stored = self._stored_packets()
        following = next(stored, None)
        for _ in range(self._spooled):
            ordinals, ends = np.load(self._spool)
            blocks, at = memoryview(self._spool.read(ends[-1])), 0
            while following and following[0].stamp.ordinal < ordinals[-1]:
                before = ordinals.searchsorted(following[0].stamp.ordinal)
                end = ends[before - 1] if before else 0
                writer.write_blocks(blocks[at:end])
                writer.write_packet(*following)
                at, following = end, next(stored, None)
            writer.write_blocks(blocks[at:])
        while following:
            writer.write_packet(*following)
            following = next(stored, None)

    def _read(self, writer: BlockWriter) -> None:
        for batch in self._batches:
            is_secret = np.zeros(len(batch), np.bool_)
            if self.engine.decoder.masks and len(order_entry := without_market(batch)):
                rows = np.flatnonzero(batch.messages[:, MessageCol.ID] < FIRST_MARKET_ID)
                is_secret[rows[self.credentials.feed(order_entry)]] = True
            pieces = pieces_of(batch)
            is_selected = self.choice.recognise(batch, pieces)
            pieces = pieces[self.choice.ordinals.has(pieces[:, ORDINAL])]
            if not len(pieces):
                continue
            is_carried = np.zeros(len(batch), np.bool_)
            is_carried[pieces[:, MESSAGE_ROW]] = True
            pieces[:, MESSAGE_ROW] = (np.cumsum(is_carried) - 1)[pieces[:, MESSAGE_ROW]]
            carried = batch if is_carried.all() else batch.view(np.flatnonzero(is_carried))
            is_selected, is_secret = is_selected[is_carried], is_secret[is_carried]
            masked = self.engine.decoder.blank_strays(carried) if is_secret.any() else carried
            ids = self._labels.ids(masked)
            labels = self._labels.labels(masked, ids, is_selected)
            self.neighbours.feed(masked, ids, is_selected)
            is_done = self._spool_plain(carried, labels, is_secret, writer)
            self._store_parts(carried, pieces[~is_done[pieces[:, MESSAGE_ROW]]], labels)
        self._store_waiting()
        self.credentials.finish()
        self.choice.check_all_found(self.engine.files[0])

    def _see_segments(self, chunk: Chunk, segments: Ints) -> None:
        self._store_waiting()
        if chunk.joined:
            is_joined = np.isin(segments[:, SegmentCol.PACKET], list(chunk.joined))
            columns = [SegmentCol.PACKET, SegmentCol.START, SegmentCol.LENGTH]
            for row, start, size in segments[is_joined][:, columns].tolist():
                self._keep_fragments(chunk, row, start, size)
            segments = segments[~is_joined]
        packets = chunk.packets.array()
        segments = segments[
            self.choice.ordinals.has(packets[:, PacketCol.ORDINAL][segments[:, SegmentCol.PACKET]])
        ]
        self._waiting = Waiting(chunk.data, segments, packets.take(segments[:, SegmentCol.PACKET], axis=0))

    def _spool_plain(self, batch: Batch, labels: Labels, is_secret: Mask, writer: BlockWriter) -> Mask:
        """Take the waiting packets that the batch's messages fill, and tell which messages those are."""
        if self._waiting is None or self._waiting.data is not batch.data:
            return np.zeros(len(batch), np.bool_)
        data, segments, packets = self._waiting
        owners = batch.messages[:, MessageCol.PACKET]
        firsts = np.flatnonzero(np.append(True, owners[1:] != owners[:-1]))  # of each run from one packet
        lasts = np.append(firsts[1:], len(batch)) - 1
        filled, runs = np.full((2, len(batch.packets)), -1)
        sizes = np.where(is_secret, 0, batch.messages[:, MessageCol.LENGTH])
        filled[owners[firsts]], runs[owners[firsts]] = np.add.reduceat(sizes, firsts), np.arange(len(firsts))
        rows = segments[:, SegmentCol.PACKET]
        starts = labels.starts[firsts]
        lengths = labels.starts[lasts] + labels.lengths[lasts] - starts
        is_plain = (filled[rows] == segments[:, SegmentCol.LENGTH]) & (filled[rows] > 0)
        is_plain &= lengths[runs[rows]] < LONGEST_LABELS
        self._waiting = Waiting(data, segments[~is_plain], packets[~is_plain])
        rows, packets = rows[is_plain], packets[is_plain]
        if len(rows):
            comments = [
                from_list(
                    [head.encode(errors="backslashreplace") for head in self._heads],
                    packets[:, PacketCol.FILE],
                ),
                decimals(packets[:, PacketCol.NUMBER]),
                from_list([b": "], np.zeros_like(rows)),
                Texts(labels.data, starts[runs[rows]], lengths[runs[rows]]),
            ]
            blocks = spliced(
                packet_blocks(data, packets, writer.interfaces(packets[:, PacketCol.LINK]), comments)
            )
            np.save(self._spool, np.stack([packets[:, PacketCol.ORDINAL], blocks.starts + blocks.lengths]))
            self._spool.write(blocks.data)
            self._spooled += 1
        is_taken = np.zeros(len(batch.packets), np.bool_)
        is_taken[rows] = True
        return is_taken[owners]

    def _store_waiting(self) -> None:
        if self._waiting is None:
            return
        (data, segments, packets), self._waiting = self._waiting, None
        starts = segments[:, SegmentCol.START] - packets[:, PacketCol.START]
        ends = starts + segments[:, SegmentCol.LENGTH]
        frames = [
            data[at : at + size] for at, size in packets[:, [PacketCol.START, PacketCol.LENGTH]].tolist()
        ]
        heads = packets[:, STORED_COLUMNS].T.tolist()
        self.store.add_packets(zip(*heads, starts.tolist(), ends.tolist(), frames, strict=True))

    def _keep_fragments(self, chunk: Chunk, row: int, start: int, size: int) -> None:
        """No fragment can be read without the rest of its datagram."""
        fragments = dict.fromkeys(piece.packet for piece in chunk.joined[row])
        ordinals = [packet.stamp.ordinal for packet in fragments]
        if not self.choice.ordinals.has(ordinals).any():
            return
        self.choice.ordinals.add(ordinals)
        first = int(chunk.packets.array()[row, PacketCol.START])
        headers = {
            piece.packet: piece.start + piece.size for piece in chunk.pieces(row, first, start - first)
        }
        for packet in fragments:  # Its own header says where it is, even where another overlaps it.
            layers = self.engine.decoders.layers.layers(packet)
            low, high = [part[1:3] for part in layers if part[0] not in (Layer.METAMAKO, Layer.EXABLAZE)][-1]
            low = min(headers.get(packet, low), high)
            self.store.add_packets([(*packet.stamp, packet.link, packet.wire_length, low, high, packet.data)])

    def _store_parts(self, batch: Batch, pieces: Ints, labels: Labels) -> None:
        rows = pieces[:, MESSAGE_ROW]
        messages = batch.messages[rows]
        positions = messages[:, MessageCol.POSITION] + pieces[:, OFFSET]
        numbers = (*pieces[:, [ORDINAL, START, SIZE]].T, messages[:, MessageCol.STREAM], positions)
        columns = [column.tolist() for column in (*numbers, messages[:, MessageCol.ID])]
        self.store.add_parts(zip(*columns, labels.decoded(rows), strict=True))

    def _stored_packets(self) -> Iterator[tuple[Packet, str]]:
        conflicts = {n.stamp.ordinal for n in self.reading.notices.all if n.code == "retransmission-conflict"}
        for packet, start, end, parts in self.store:
            labels = SEPARATOR.join({part.message: part.label for part in parts}.values())
            comment = f"{self._heads[packet.stamp.file]}{packet.stamp.number}: "
            comment += labels or "no message, but needed to read the others"
            if parts and parts[0].message >= FIRST_MARKET_ID:  # It is public, and holds no credentials.
                yield packet, comment
                continue
            if sum([part.size for part in parts]) < end - start:
                self.with_strays += 1
            if self.engine.decoder.masks:
                payload = self._blank(packet.data[start:end], start, parts, packet.stamp.ordinal in conflicts)
                if payload != packet.data[start:end]:
                    blanked = packet.data[:start] + payload + packet.data[end:]
                    packet = packet._replace(data=resealed(packet.data, blanked))
                    comment += "; some bytes are blanked"
                    self.blanked += 1
            yield packet, comment

    def _blank(self, payload: bytes, start: int, parts: list[MessagePart], is_conflict: bool) -> bytes:
        if parts:
            payload = self.credentials.blank(
                payload, parts[0].stream, parts[0].position - parts[0].start + start
            )
        if is_conflict or not parts:  # Nothing tells what its other bytes are.
            lows = [0, *(part.start + part.size - start for part in parts)]
            for low, high in zip(lows, [*(part.start - start for part in parts), len(payload)], strict=True):
                payload = self.credentials.blank_unframed(payload, low, high)
        return payload

    def notes(self) -> list[str]:
        """Say what else the packets hold. Call it after `write`."""
        is_everything = self.choice.count == self.reading.messages
        notes = [] if is_everything else self.neighbours.notes(self.choice)
        if self.with_strays and self.choice.count + self.neighbours.count < self.reading.messages:
            notes.append(
                f"in {plural(self.with_strays, 'packet')}, there are also resent bytes or scraps of messages,"
                " which may be of other orders"
            )
        if notes:
            notes[-1] += "; --redact blanks them"
        if self.blanked and self.credentials.malformed:
            notes.append("whatever might be a credential in a malformed logon is blanked too")
        if self.blanked:
            scraps = (
                f", or {plural(self.credentials.unframed, 'byte')} in no whole message that may hide some,"
            )
            notes.append(
                f"credentials{scraps if self.credentials.unframed else ''} are blanked"
                f" in {plural(self.blanked, 'packet')}; --show-secrets keeps them"
            )
        return notes
