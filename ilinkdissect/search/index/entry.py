"""The bytes of an entry: a head, the summary's messages, and the key filters. Each part has a checksum.

The head is JSON and the messages are plain tables, so that reading an entry can run no code.
"""

import json
import os
import struct
import zlib
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial
from typing import Any

import numpy as np

from ilinkdissect.model.packets import Stamp
from ilinkdissect.search.index.key_filter import (
    DamagedError,
    Hashes,
    KeyFilters,
    Probe,
    pack_filters,
    page_counts,
    with_checksums,
)
from ilinkdissect.search.summary import (
    NO_MESSAGES,
    FileSummary,
    Group,
    Range,
    SummaryContents,
    Track,
    contents_of,
)
from ilinkdissect.store.batch import Batch
from ilinkdissect.wire.columns import NO_TIME, MessageCol, PacketCol
from ilinkdissect.wire.connection import Connection, ConnectionKind
from ilinkdissect.wire.notices import Notice

PREFIX = struct.Struct("<II")  # the head's size and checksum
FIRST_READ = 2048  # bytes, which hold most heads
KINDS = {kind.value: kind for kind in ConnectionKind}
UNMARKED = np.zeros(0, np.bool_)


def pack_entry(
    label: list[Any], start: int, summary: FileSummary, hashes: Hashes, order_ids: Range, room: int
) -> bytes:
    """`label` says what it is an entry of. The filters get what is left of `room` bytes, if that will do."""
    batch = summary.messages
    tables = np.vstack([batch.messages.T, batch.packets.T, summary.is_candidate]).astype("<i8", order="C")
    # Each byte of a column lies beside the same byte of its neighbours, where it compresses best.
    planes = np.diff(tables, prepend=0).view(np.uint8).reshape(-1, 8).T
    messages = zlib.compress(planes.tobytes() + batch.data, 6)
    head = {
        "label": label,
        "start": start,
        "span": summary.span,
        "order_ids": order_ids,
        "connections": [_connection_fields(connection) for connection in summary.connections],
        "tracks": [
            (stream, track.framed, track.loose, track.gaps, track.has_late_bytes)
            for stream, track in summary.tracks.items()
        ],
        "notices": [_notice_fields(notice) for notice in summary.notices],
        "warnings": summary.warnings,
        "contents": contents_of(summary),
        "messages": (len(batch), len(messages), zlib.crc32(messages)),
    }
    counts = page_counts(hashes, room - len(messages) - len(_packed(head)))
    filters = pack_filters(hashes, counts)
    packed = _packed(head | {"pages": counts, "filters": zlib.crc32(filters)})
    salt = zlib.crc32(packed)
    return b"".join([PREFIX.pack(len(packed), salt), packed, messages, with_checksums(filters, salt)])


def _packed(head: dict[str, Any]) -> bytes:
    return zlib.compress(json.dumps(head, separators=(",", ":")).encode())


def _connection_fields(given: Connection) -> list[Any]:
    """Return what `Stitcher` uses of it."""
    addresses = [address.hex() for address in given.addresses]
    opening = [given.first, given.opener, given.client, given.index]
    ending = [given.ended, given.ended_by, given.was_reset]
    return [*addresses, *given.ports, *opening, *ending, given.is_heard, given.kind.value]


def _connection(fields: list[Any], group: Group) -> Connection:
    one, two, port, other_port, first, opener, client, index, ended, by, was_reset, is_heard, kind = fields
    return Connection(
        -1, (bytes.fromhex(one), bytes.fromhex(two)), (port, other_port), _stamp(first, group), opener,
        client, index, ended and _stamp(ended, group), by, was_reset, is_heard, KINDS[kind],
    )  # fmt: skip


def _stamp(fields: list[int], group: Group) -> Stamp:
    """An entry numbers its files from 0, since each search has its own numbers for them."""
    return Stamp(fields[0], group[fields[1]], fields[2], fields[3])


def _ranges(pairs: list[list[int]]) -> list[Range]:
    return [(low, high) for low, high in pairs]


def _notice_fields(notice: Notice) -> list[Any]:
    """A detail may quote the capture, and a search shows only that of a file that ends too soon."""
    detail = notice.detail if notice.code == "capture-truncated" else ""
    return [notice.code, notice.stamp.number, notice.size, detail, notice.repeats]


def _checked(data: bytes, checksum: int) -> bytes:
    if not data or zlib.crc32(data) != checksum:
        raise DamagedError
    return zlib.decompress(data)


class IndexEntry:
    """An entry's head. The rest is read when it is needed, so any method can raise `DamagedError`."""

    def __init__(self, path: str) -> None:
        self.path = path
        with self._opened() as read:
            data = read(FIRST_READ, 0)
            size, self._salt = PREFIX.unpack_from(data)
            self._end = PREFIX.size + size  # of the head
            if self._end > len(data):
                data = read(min(self._end, os.path.getsize(path)), 0)  # noqa: PTH202
            self._head = head = json.loads(_checked(data[PREFIX.size : self._end], self._salt))
            self.label: list[Any] = head["label"]
            self.start: int = head["start"]  # as `File.start`
            self.span: Range = tuple(head["span"])
            self.contents = SummaryContents(*head["contents"])

    @contextmanager
    def _opened(self) -> Iterator[Callable[[int, int], bytes]]:
        try:
            descriptor = os.open(self.path, os.O_RDONLY | os.O_NONBLOCK)
            try:
                yield partial(os.pread, descriptor)
            finally:
                os.close(descriptor)
        except (OSError, ValueError, LookupError, TypeError, struct.error, zlib.error):
            raise DamagedError from None

    def _filters(self, read: Callable[[int, int], bytes]) -> KeyFilters:
        return KeyFilters(read, self._end + self._head["messages"][1], self._head["pages"], self._salt)

    def may_hold(self, probes: list[Probe]) -> bool:
        """OrderIDs grow with time, so their range spares most files even a filter's false claims."""
        least, greatest = self._head["order_ids"]
        probes = [probe for probe in probes if probe.order_id <= 0 or least <= probe.order_id <= greatest]
        if not probes:
            return False
        with self._opened() as read:
            return self._filters(read).may_hold(probes)

    def verify(self) -> None:
        with self._opened() as read:
            self._message_bytes(read)
            self._filters(read).whole()

    def summary(self, group: Group) -> FileSummary:
        """Return it without messages, for the files that have these numbers."""
        head, nowhere = self._head, Stamp(-1, 0, 0, NO_TIME)
        connections = [_connection(fields, group) for fields in head["connections"]]
        tracks = {
            stream: Track(framed and tuple(framed), loose and _ranges(loose), gaps and _ranges(gaps), is_late)
            for stream, framed, loose, gaps, is_late in head["tracks"]
        }
        notices = [
            Notice(code, nowhere._replace(number=number), size=size, detail=detail, repeats=repeats)
            for code, number, size, detail, repeats in head["notices"]
        ]
        return FileSummary(
            self.span, NO_MESSAGES, UNMARKED, False, set(), connections, tracks, notices, head["warnings"]
        )

    def _message_bytes(self, read: Callable[[int, int], bytes]) -> bytes:
        _, size, checksum = self._head["messages"]
        return _checked(read(size, self._end), checksum)

    def add_messages(self, summary: FileSummary, group: Group) -> None:
        with self._opened() as read:
            data, count = self._message_bytes(read), self._head["messages"][0]
        width = MessageCol.WIDTH + PacketCol.WIDTH + 1
        planes = np.frombuffer(data, np.uint8, 8 * width * count).reshape(8, -1)
        tables = planes.T.copy().view("<i8").reshape(width, count).cumsum(axis=1, dtype=np.int64)
        messages, packets = tables[: MessageCol.WIDTH].T.copy(), tables[MessageCol.WIDTH : -1].T.copy()
        packets[:, PacketCol.FILE] = np.array(group)[packets[:, PacketCol.FILE]]
        summary.messages = Batch(bytearray(data[planes.size :]), packets, messages)
        summary.is_candidate = tables[-1] != 0
