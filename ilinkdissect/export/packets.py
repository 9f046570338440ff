"""The original packets behind some messages, made fit to leave the firm.

A selection knows only its own messages. So the capture is read once more, to learn what else is in their
packets and where each stream has credentials.
"""

import sqlite3
from collections.abc import Iterable, Iterator
from contextlib import closing, contextmanager
from pathlib import PurePath
from typing import Any

import numpy as np

from ilinkdissect.decode.columns import EventCol, EventKind
from ilinkdissect.engine.blocks import Block
from ilinkdissect.engine.engine import Engine
from ilinkdissect.export.packet_store import MessagePart, PacketStore
from ilinkdissect.export.redaction import Redactor
from ilinkdissect.model.arrays import Ints, Mask
from ilinkdissect.model.errors import InputError, OutputError, UsageError
from ilinkdissect.model.packets import Packet
from ilinkdissect.model.values import plural, visible
from ilinkdissect.store.batch import Batch, without_market
from ilinkdissect.wire.chunk import Chunk
from ilinkdissect.wire.columns import FIRST_MARKET_ID, MessageCol, PacketCol, SegmentCol
from ilinkdissect.wire.containers.fcs import resealed
from ilinkdissect.wire.links.layers import Layer
from ilinkdissect.wire.links.link_types import LINK_LOG
from ilinkdissect.wire.stream_numbers import connection_of

LABELS = ("name", "OrderID", "ClOrdID")
NOT_OF_ORDERS = (EventKind.NOTHING, EventKind.SESSION, EventKind.PARTY, EventKind.PARTY_REPORT)
SHOWN_ORDERS = 3
# The columns of `_pieces`. A piece is the part of a message that one packet brought.
MESSAGE_ROW, ORDINAL, START, SIZE, OFFSET = range(5)


class NumberSet:
    """A bit for each number."""

    def __init__(self) -> None:
        self.bits = np.zeros(1, np.uint8)  # The last byte stays empty, and answers for larger numbers.

    def add(self, numbers: Ints | list[int]) -> None:
        numbers = np.asarray(numbers, np.int64)
        needed = (int(numbers.max(initial=0)) >> 3) + 2
        if needed > len(self.bits):
            self.bits = np.append(self.bits, np.zeros(needed, np.uint8))
        np.bitwise_or.at(self.bits, numbers >> 3, (1 << (numbers & 7)).astype(np.uint8))

    def has(self, numbers: Ints | list[int]) -> Mask:
        numbers = np.asarray(numbers, np.int64)
        found: Mask = self.bits.take(numbers >> 3, mode="clip") >> (numbers & 7) & 1 != 0
        return found


@contextmanager
def extract(engine: Engine, blocks: Iterable[Block]) -> Iterator["PacketExtractor"]:
    try:
        store = PacketStore()
        with closing(store.database):
            extracted = PacketExtractor(engine, store)
            for block in blocks:
                extracted.choose(block)
            if extracted.count:
                extracted.read()
            yield extracted
    except sqlite3.OperationalError as error:
        raise OutputError(f"a temporary file can't be written ({error}); set TMPDIR to move it") from None


class PacketExtractor:
    """Is shown the selected messages, then reads the capture again to collect their packets."""

    def __init__(self, engine: Engine, store: PacketStore) -> None:
        self.engine = engine
        self.files = engine.files
        self.store = store
        # Nothing is masked on the way in: the redactor keeps checksums right by the bytes as sent.
        self.reading, self._batches = engine.source.read_packets(
            engine.decoder, engine.progress, self._keep_segments
        )
        self.envelope = engine.decoders.envelope(self.reading)
        self.redactor = Redactor(self.engine.decoder)
        self.messages, self.ordinals = NumberSet(), NumberSet()
        self.connections: dict[frozenset[str | None], int] = {}  # the first on each pair of ports
        self.count = self.blanked = self.with_strays = 0

    def choose(self, block: Block) -> None:
        batch = block.batch
        logged = np.flatnonzero(batch.of_packets(PacketCol.LINK) == LINK_LOG)
        if len(logged):
            raise UsageError(
                f"{block[int(logged[0])].file}: a FIX log has no packets to write; -T fix prints its messages"
            )
        self.count += len(batch)
        self.messages.add(_numbers(batch))
        self.ordinals.add(_pieces(batch)[:, ORDINAL])
        for index in np.unique(connection_of(without_market(batch).messages[:, MessageCol.STREAM])).tolist():
            connection = block.context.reading.connections[index]
            ends = frozenset(map(connection.endpoint, (0, 1)))
            first = self.connections.setdefault(ends, connection.first.ordinal)
            if first != connection.first.ordinal and connection.opener >= 0:
                # Without its SYN, it would be read as more of the other connection.
                self.ordinals.add([max(first, connection.first.ordinal)])

    def read(self) -> None:
        found = 0
        for batch in self._batches:
            if self.engine.decoder.masks and len(order_entry := without_market(batch)):
                self.redactor.feed(order_entry)
            pieces = _pieces(batch)
            is_selected = self.messages.has(_numbers(batch))
            is_kept = self.ordinals.has(pieces[:, ORDINAL])
            found += int(is_selected.sum()) - int((is_selected[pieces[:, MESSAGE_ROW]] & ~is_kept).sum())
            if is_kept.any():
                self._keep_parts(batch, pieces[is_kept], is_selected)
        self.redactor.finish()
        if found != self.count:
            raise InputError(f"{self.files[0]}: the capture changed while it was being read")

    def _keep_segments(self, chunk: Chunk, segments: Ints) -> None:
        packets, rows = chunk.packets.array(), segments[:, SegmentCol.PACKET]
        is_joined = np.isin(rows, list(chunk.joined))
        for row, start, size in segments[is_joined][
            :, [SegmentCol.PACKET, SegmentCol.START, SegmentCol.LENGTH]
        ].tolist():
            self._keep_fragments(chunk, row, start, size)
        segments = segments[~is_joined & self.ordinals.has(packets[:, PacketCol.ORDINAL][rows])]
        packets = packets[segments[:, SegmentCol.PACKET]]
        starts = segments[:, SegmentCol.START] - packets[:, PacketCol.START]
        heads = packets[
            :,
            [
                PacketCol.ORDINAL,
                PacketCol.FILE,
                PacketCol.NUMBER,
                PacketCol.TIME,
                PacketCol.LINK,
                PacketCol.WIRE_LENGTH,
            ],
        ].T.tolist()
        data = [
            chunk.data[at : at + size]
            for at, size in packets[:, [PacketCol.START, PacketCol.LENGTH]].tolist()
        ]
        ends = starts + segments[:, SegmentCol.LENGTH]
        self.store.add_packets(zip(*heads, starts.tolist(), ends.tolist(), data, strict=True))

    def _keep_fragments(self, chunk: Chunk, row: int, start: int, size: int) -> None:
        """No fragment can be read without the rest of its datagram."""
        fragments = dict.fromkeys(piece.packet for piece in chunk.joined[row])
        ordinals = [packet.stamp.ordinal for packet in fragments]
        if not self.ordinals.has(ordinals).any():
            return
        self.ordinals.add(ordinals)
        first = int(chunk.packets.array()[row, PacketCol.START])
        headers = {
            piece.packet: piece.start + piece.size for piece in chunk.pieces(row, first, start - first)
        }
        for packet in fragments:  # Its own header says where it is, even where another overlaps it.
            layers = self.engine.decoders.layers.layers(packet)
            low, high = [part[1:3] for part in layers if part[0] not in (Layer.METAMAKO, Layer.EXABLAZE)][-1]
            low = min(headers.get(packet, low), high)
            self.store.add_packets([(*packet.stamp, packet.link, packet.wire_length, low, high, packet.data)])

    def _keep_parts(self, batch: Batch, pieces: Ints, is_selected: Mask) -> None:
        rows, places = np.unique(pieces[:, MESSAGE_ROW], return_inverse=True)
        kept, decoders = self.engine.decoder.blank_strays(batch.view(rows)), self.engine.decoders
        table = decoders.columns(LABELS).table(kept, self.envelope, None)
        is_order = ~np.isin(decoders.events.read(kept).messages[:, EventCol.KIND], NOT_OF_ORDERS)
        is_order &= kept.messages[:, MessageCol.ID] < FIRST_MARKET_ID
        messages = kept.messages[places]
        positions = messages[:, MessageCol.POSITION] + pieces[:, OFFSET]
        numbers = (
            messages[:, MessageCol.STREAM],
            positions,
            messages[:, MessageCol.ID],
            is_selected[pieces[:, MESSAGE_ROW]],
        )
        columns = [
            column.tolist() for column in (*pieces[:, [ORDINAL, START, SIZE]].T, *numbers, is_order[places])
        ]
        for values in map(table.column, LABELS):
            columns.append([_label(values[place]) for place in places.tolist()])
        self.store.add_parts(zip(*columns, strict=True))

    def packets(self) -> Iterator[tuple[Packet, str]]:
        """Yield each packet once, in capture order, with a comment."""
        names = [visible(PurePath(name).name) for name in self.files]
        conflicts = {n.stamp.ordinal for n in self.reading.notices.all if n.code == "retransmission-conflict"}
        for packet, start, end, parts in self.store:
            comment = f"{names[packet.stamp.file]} packet {packet.stamp.number}: {_describe(parts)}"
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
            payload = self.redactor.blank(
                payload, parts[0].stream, parts[0].position - parts[0].start + start
            )
        if is_conflict or not parts:  # Nothing tells what its other bytes are.
            lows = [0, *(part.start + part.size - start for part in parts)]
            for low, high in zip(lows, [*(part.start - start for part in parts), len(payload)], strict=True):
                payload = self.redactor.blank_unframed(payload, low, high)
        return payload

    def notes(self) -> list[str]:
        """Say what else the packets hold. Call it after `packets`."""
        notes = []
        if neighbours := self.store.neighbours():
            notes.append(
                f"the packets also carry all or part of {plural(neighbours, 'message')} outside the selection"
                + self._other_orders()
            )
        if self.with_strays and self.count + neighbours < self.reading.messages:
            notes.append(
                f"in {plural(self.with_strays, 'packet')}, there are also resent bytes or scraps of messages,"
                " which may be of other orders"
            )
        if self.blanked and self.redactor.malformed:
            notes.append("whatever might be a credential in a malformed logon is blanked too")
        if self.blanked:
            scraps = f", or {plural(self.redactor.unframed, 'byte')} in no whole message that may hide some,"
            notes.append(
                f"credentials{scraps if self.redactor.unframed else ''} are blanked"
                f" in {plural(self.blanked, 'packet')}; --show-secrets keeps them"
            )
        return notes

    def _other_orders(self) -> str:
        total, labels = 0, list[str]()
        for count, label in self.store.other_orders():
            total += count
            if label and len(labels) <= SHOWN_ORDERS:
                labels.append(label)
        shown = ", ".join(labels[:SHOWN_ORDERS]) + (" and more" if len(labels) > SHOWN_ORDERS else "")
        return f", {total:,} of other orders{shown and f' ({shown})'}" if total else ""


def _numbers(batch: Batch) -> Ints:
    """Return a small number for each message: even for iLink and FIX, and odd for market data."""
    is_market, place = np.divmod(batch.messages[:, MessageCol.ID], FIRST_MARKET_ID)
    return 2 * place + is_market  # type: ignore[no-any-return]


def _pieces(batch: Batch) -> Ints:
    """For each piece: its message, its packet's ordinal, its start and size, and its offset."""
    messages = batch.messages
    starts = messages[:, MessageCol.START] - batch.of_packets(PacketCol.START)
    rows = np.arange(len(batch))
    plain = np.stack(
        [
            rows,
            batch.of_packets(PacketCol.ORDINAL),
            starts,
            messages[:, MessageCol.LENGTH],
            np.zeros_like(rows),
        ],
        axis=1,
    )
    is_joined, joined = np.isin(messages[:, MessageCol.PACKET], list(batch.joined)), []
    for row in rows[is_joined].tolist():
        offset = 0
        for packet, start, size in batch.pieces(row):
            joined.append((row, packet.stamp.ordinal, start, size, offset))
            offset += size
    return np.concatenate([plain[~is_joined], np.array(joined, np.int64).reshape(-1, 5)])


def _label(value: Any) -> str | None:
    return ",".join(map(str, value)) if isinstance(value, list) else value


def _describe(parts: list[MessagePart]) -> str:
    if not parts:
        return "no message, but needed to read the others"
    words = []
    for part in {part.message: part for part in parts}.values():
        text = part.name or "unknown message"
        if not part.is_selected:
            text += " (not selected)"
        else:
            text += f" OrderID={part.order_id}" if part.order_id else ""
            text += f" ClOrdID={part.clordid}" if part.clordid else ""
        words.append(text)
    return visible(", ".join(words))
