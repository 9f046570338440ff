"""Selected messages, a block at a time for speed, or one at a time. `api` makes these classes public.

Each form of output imports its own module, so that a command loads only the form that it prints.
"""

import json
from collections.abc import Callable, Iterator, Sequence
from functools import cached_property
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from ilinkdissect.decode.columns import EventCol, EventKind
from ilinkdissect.decode.envelope import DIRECTIONS, Coded, sessions
from ilinkdissect.engine.decoders import Decoders
from ilinkdissect.model.arrays import Ints
from ilinkdissect.model.table import Record, Table
from ilinkdissect.model.values import plural
from ilinkdissect.schema.dialects import ILINK3, type_text
from ilinkdissect.schema.roles import Role
from ilinkdissect.store.batch import Batch
from ilinkdissect.store.reading import Reading
from ilinkdissect.wire.columns import NO_TIME, Direction, MessageCol
from ilinkdissect.wire.protocols import is_fix, is_market

if TYPE_CHECKING:
    from ilinkdissect.model.tree import Tree
    from ilinkdissect.results.json_lines import JsonWriter
    from ilinkdissect.results.trees import Context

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
SESSION_REJECTS = ILINK3.type_codes(
    Role.NEGOTIATE_REJECTED, Role.ESTABLISH_REJECTED, Role.RETRANSMIT_REJECTED
)
STRAYS_MASKED = "possible credentials masked"


class Line(NamedTuple):
    """A message in a list."""

    file: str
    packet: int
    time: int | None
    direction: str | None
    session: str  # the customer's end of its connection; of market data, its line
    name: str
    category: str  # "request", "ack", "fill", "reject", "session" or "market"
    summary: str  # may hold any wire text


class BlockContext:
    """What the blocks of one reading share: its files and connections, and a way to its analysis."""

    def __init__(
        self,
        decoders: Decoders,
        reading: Reading,
        annotate: "Callable[[Batch], Context]",
        session_ids: Callable[[], Ints],
        order_column: Callable[[str, Ints], Coded],
    ) -> None:
        """`annotate` is given a batch of one message. `session_ids` returns each connection's session.

        `order_column` is given a name such as `order.account`, and the MessageCol.ID of some messages.
        """
        self.decoders = decoders
        self.reading = reading
        self.annotate = annotate
        self.session_ids = session_ids
        self._order_column = order_column
        self.envelope = decoders.envelope(reading)

    def analysed_column(self, batch: Batch, key: str) -> Coded:
        """Return `session.id` or one of the `order.` names."""
        if key == "session.id":
            return sessions(self.session_ids(), batch)
        return self._order_column(key, batch.messages[:, MessageCol.ID])

    @cached_property
    def json(self) -> "JsonWriter":
        from ilinkdissect.results.json_lines import JsonWriter

        return JsonWriter(self.decoders.decoder, self.envelope)


class Block:
    """Consecutive messages of a selection, which are decoded together."""

    def __init__(self, context: BlockContext, batch: Batch) -> None:
        self.context = context
        self.batch = batch
        self._json: list[bytes] | None = None

    def __len__(self) -> int:
        return len(self.batch)

    def __iter__(self) -> Iterator["Message"]:
        return (Message(self, row) for row in range(len(self.batch)))

    def __getitem__(self, row: int) -> "Message":
        return Message(self, range(len(self.batch))[row])

    def json_lines(self) -> bytearray:
        """Return the records, as `-T jsonl` prints them."""
        return self.context.json.write(self.batch)

    def tag_value_lines(self) -> list[str]:
        from ilinkdissect.results.tag_value import tag_value_lines

        return list(tag_value_lines(self.context.decoders.decoder, self.batch))

    def table(self, columns: Sequence[str] = ()) -> Table:
        """Return a row for each message. Columns are named as in filters; by default, the most used."""
        reader = self.context.decoders.columns(tuple(columns))
        return reader.table(self.batch, self.context.envelope, self.context.analysed_column)

    def to_arrow(self, columns: Sequence[str] = ()) -> Any:
        """Return a `pyarrow.Table` with exact types: of every field, or of columns named as in filters."""
        from ilinkdissect.engine.arrow import to_arrow

        return to_arrow([self], self, columns)

    def lines(self) -> list[Line]:
        envelope, batch = self.context.envelope, self.batch
        known = (envelope.values(batch, key) for key in ("file", "packet", "time", "src", "dst", "name"))
        heads = batch.messages[:, [MessageCol.DIRECTION, MessageCol.PROTOCOL, MessageCol.TEMPLATE]].tolist()
        rows = zip(*known, heads, self._kinds().tolist(), self._summaries(), strict=True)
        return [
            Line(
                file,
                packet,
                time,
                DIRECTIONS[direction],
                (target if direction == Direction.FROM_CME else source) or "",
                name or _unknown_name(protocol, template),
                "market" if is_market(protocol) else CATEGORIES.get(kind, "session"),
                words,
            )
            for file, packet, time, source, target, name, (direction, protocol, template), kind, words in rows
        ]

    def _kinds(self) -> Ints:
        events, messages = self.context.decoders.events, self.batch.messages
        if is_fix(messages[:, MessageCol.PROTOCOL]).any():  # A FIX report's kind is in its fields.
            kinds = events.read(self.batch).messages[:, EventCol.KIND]
        else:
            kinds = events.kinds(self.batch)
        return np.where(np.isin(messages[:, MessageCol.TEMPLATE], SESSION_REJECTS), EventKind.REJECTED, kinds)

    def _summaries(self) -> list[str]:
        decoders = self.context.decoders
        strays = decoders.decoder.stray_spans(self.batch)
        summaries = decoders.summaries.of(self.batch)
        for row in strays:
            summaries[row] = f"{summaries[row]}  [{STRAYS_MASKED}]".lstrip()
        return summaries

    def _record(self, row: int) -> Record:
        if self._json is None:
            self._json = bytes(self.json_lines()).split(b"\n")
        record: Record = json.loads(self._json[row])
        return record


def _unknown_name(protocol: int, template: int) -> str:
    return f"35={type_text(template)}" if is_fix(protocol) else f"template {template}"


class Message:
    """One whole message. It holds on to its block, so keep records rather than many messages."""

    __slots__ = ("_block", "_row")

    def __init__(self, block: Block, row: int) -> None:
        self._block, self._row = block, row

    def __repr__(self) -> str:
        return f"<Message {self.name} in packet {self.packet}>"

    @property
    def _alone(self) -> Batch:
        return self._block.batch.view(slice(self._row, self._row + 1))

    @property
    def index(self) -> int:
        """Its place among the capture's iLink and FIX messages, from 0. Market data counts from 2**40."""
        return int(self._block.batch.messages[self._row, MessageCol.ID])

    @property
    def file(self) -> str:
        return self._block.context.envelope.files[self._block.batch.stamp(self._row).file]

    @property
    def packet(self) -> int:
        return self._block.batch.stamp(self._row).number

    @property
    def time(self) -> int | None:
        """Nanoseconds since the epoch."""
        time = self._block.batch.stamp(self._row).time
        return None if time == NO_TIME else time

    @property
    def name(self) -> str | None:
        protocol, template = self._block.batch.messages[
            self._row, MessageCol.PROTOCOL : MessageCol.TEMPLATE + 1
        ].tolist()
        return self._block.context.decoders.decoder.catalog.message_name(protocol, template)

    @property
    def wire(self) -> bytes:
        """Its bytes, with credentials blanked unless the capture shows secrets."""
        return self._block.context.decoders.decoder.masked_wire(self._block.batch, self._row)

    def record(self) -> Record:
        """Return what `-T jsonl` prints."""
        return self._block._record(self._row)

    def tree(self) -> "Tree":
        """Return its packet's layers and its own fields, annotated."""
        from ilinkdissect.model.tree import Tree
        from ilinkdissect.results.packet_tree import add_packet_header
        from ilinkdissect.results.trees import Context, message_node

        context, batch = self._block.context, self._alone
        layers, headers = context.decoders.layers.nodes(batch.pieces(0), context.envelope.files)
        if is_market(batch.messages[0, MessageCol.PROTOCOL]):  # The analysis has nothing to say of it.
            headers = add_packet_header(layers, headers, batch)
            told = Context(instruments=context.decoders.instruments)
        else:
            told = context.annotate(batch)
        root = message_node(context.decoders.decoder, batch, told)
        for start, end in context.decoders.decoder.stray_spans(batch).get(0, ()):
            root.remarks.append(
                f"{plural(end - start, 'byte')} from offset {start} may be credentials out of place;"
                " masked unless --show-secrets"
            )
        return Tree([*layers, root], self.wire, headers)
