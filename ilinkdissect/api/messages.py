"""Messages as users get them: one at a time, or a block at a time for speed."""

import json
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np

from ilinkdissect.decode.catalog import type_text
from ilinkdissect.decode.columns import EventCol, EventKind
from ilinkdissect.decode.envelope import DIRECTIONS
from ilinkdissect.decode.summary import summary
from ilinkdissect.engine.toolkit import Origin
from ilinkdissect.model.table import Record, Table
from ilinkdissect.model.tree import Tree
from ilinkdissect.model.values import plural
from ilinkdissect.results.tag_value import tag_value_lines
from ilinkdissect.results.trees import message_node
from ilinkdissect.store.batch import Batch
from ilinkdissect.wire.columns import NO_TIME, Direction, MessageCol, ProtocolId

CATEGORIES = {
    **dict.fromkeys(range(EventKind.NEW, EventKind.OTHER_REQUEST + 1), "request"),
    **dict.fromkeys(range(EventKind.ACCEPTED, EventKind.OTHER_REPORT + 1), "ack"),
    **dict.fromkeys((EventKind.FILL, EventKind.BUST, EventKind.CORRECTION), "fill"),
    **dict.fromkeys(
        (
            EventKind.REJECTED,
            EventKind.CANCEL_REJECTED,
            EventKind.REPLACE_REJECTED,
            EventKind.BUSINESS_REJECT,
            EventKind.NOT_APPLIED,
        ),
        "reject",
    ),
}
SESSION_REJECTS = (502, 505, 510)
STRAYS_MASKED = "possible credentials masked"


class Line(NamedTuple):
    """A message in a list."""

    file: str
    packet: int
    time: int | None
    direction: str | None
    session: str  # the customer's end of its connection
    name: str
    category: str  # "request", "ack", "fill", "reject" or "session"
    summary: str  # may hold any wire text


class Block:
    """Consecutive messages of a selection, which are decoded together."""

    def __init__(self, origin: Origin, batch: Batch) -> None:
        self._origin, self._batch = origin, batch
        self._json: list[bytes] | None = None

    def __len__(self) -> int:
        return len(self._batch)

    def __iter__(self) -> Iterator["Message"]:
        return (Message(self, row) for row in range(len(self._batch)))

    def __getitem__(self, row: int) -> "Message":
        return Message(self, range(len(self._batch))[row])

    def json_lines(self) -> bytearray:
        """Return the records, as `-T jsonl` prints them."""
        return self._origin.json.write(self._batch)

    def tag_value_lines(self) -> list[str]:
        return list(tag_value_lines(self._origin.toolkit.decoder, self._batch))

    def table(self, columns: Sequence[str] = ()) -> Table:
        """Return a row for each message. Columns are named as in filters; by default, the most used."""
        reader = self._origin.toolkit.columns(tuple(columns))
        return reader.table(
            self._batch, self._origin.envelope, self._origin.sessions() if reader.needs_sessions else None
        )

    def to_arrow(self, columns: Sequence[str] = ()) -> Any:
        """Return a `pyarrow.Table` with exact types: of every field, or of columns named as in filters."""
        from ilinkdissect.engine.arrow import to_arrow

        return to_arrow([self], self, columns)

    def lines(self) -> list[Line]:
        toolkit, envelope, batch = self._origin.toolkit, self._origin.envelope, self._batch
        is_fix = batch.messages[:, MessageCol.PROTOCOL].any()  # A FIX report's kind is in its fields.
        kinds = (
            toolkit.events.read(batch).messages[:, EventCol.KIND] if is_fix else toolkit.events.kinds(batch)
        )
        kinds = np.where(
            np.isin(batch.messages[:, MessageCol.TEMPLATE], SESSION_REJECTS), EventKind.REJECTED, kinds
        )
        known = (envelope.values(batch, key) for key in ("file", "packet", "time", "src", "dst", "name"))
        heads = batch.messages[:, [MessageCol.DIRECTION, MessageCol.PROTOCOL, MessageCol.TEMPLATE]].tolist()
        strays = toolkit.decoder.stray_spans(batch)
        summaries = [summary(facts, toolkit.instruments) for facts in toolkit.facts.read(batch)]
        for row in strays:
            summaries[row] = f"{summaries[row]}  [{STRAYS_MASKED}]".lstrip()
        return [
            Line(
                file,
                packet,
                time,
                DIRECTIONS[direction],
                (target if direction == Direction.FROM_CME else source) or "",
                name
                or (f"template {template}" if protocol == ProtocolId.ILINK3 else f"35={type_text(template)}"),
                CATEGORIES.get(kind, "session"),
                words,
            )
            for file, packet, time, source, target, name, (direction, protocol, template), kind, words in zip(
                *known, heads, kinds.tolist(), summaries, strict=True
            )
        ]

    def _record(self, row: int) -> Record:
        if self._json is None:
            self._json = bytes(self.json_lines()).split(b"\n")
        record: Record = json.loads(self._json[row])
        return record


class Message:
    """One whole message. It holds on to its block, so keep records rather than many messages."""

    __slots__ = ("_block", "_row")

    def __init__(self, block: Block, row: int) -> None:
        self._block, self._row = block, row

    def __repr__(self) -> str:
        return f"<Message {self.name} in packet {self.packet}>"

    @property
    def _alone(self) -> Batch:
        return self._block._batch.view(slice(self._row, self._row + 1))

    @property
    def index(self) -> int:
        """Its place among all the capture's messages, from 0."""
        return int(self._block._batch.messages[self._row, MessageCol.ID])

    @property
    def file(self) -> str:
        return self._block._origin.envelope.files[self._block._batch.stamp(self._row).file]

    @property
    def packet(self) -> int:
        return self._block._batch.stamp(self._row).number

    @property
    def time(self) -> int | None:
        """Nanoseconds since the epoch."""
        time = self._block._batch.stamp(self._row).time
        return None if time == NO_TIME else time

    @property
    def name(self) -> str | None:
        protocol, template = self._block._batch.messages[
            self._row, MessageCol.PROTOCOL : MessageCol.TEMPLATE + 1
        ].tolist()
        return self._block._origin.toolkit.decoder.catalog.message_name(protocol, template)

    @property
    def wire(self) -> bytes:
        """Its bytes, with credentials blanked unless the capture shows secrets."""
        return self._block._origin.toolkit.decoder.masked_wire(self._block._batch, self._row)

    def record(self) -> Record:
        """Return what `-T jsonl` prints."""
        return self._block._record(self._row)

    def tree(self) -> Tree:
        origin, batch = self._block._origin, self._alone
        layers, headers = origin.toolkit.layers.nodes(batch.pieces(0), origin.envelope.files)
        root = message_node(origin.toolkit.decoder, batch, origin.context(batch))
        for start, end in origin.toolkit.decoder.stray_spans(batch).get(0, ()):
            root.remarks.append(
                f"{plural(end - start, 'byte')} from offset {start} may be credentials out of place;"
                " masked unless --show-secrets"
            )
        return Tree([*layers, root], self.wire, headers)
