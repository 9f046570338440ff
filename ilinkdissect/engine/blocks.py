"""Selected messages, a block at a time for speed, or one at a time. `api` makes these classes public.

Each form of output imports its own module, so that a command loads only the form that it prints.
"""

import json
from collections.abc import Callable, Iterator, Sequence
from functools import cache, cached_property
from typing import TYPE_CHECKING, Any, NamedTuple

from ilinkdissect.decode.envelope import Coded, sessions
from ilinkdissect.engine.decoders import Decoders
from ilinkdissect.model.arrays import Ints
from ilinkdissect.model.table import Record, Table
from ilinkdissect.store.batch import Batch
from ilinkdissect.store.reading import Reading
from ilinkdissect.wire.columns import NO_TIME, MessageCol

if TYPE_CHECKING:
    from ilinkdissect.engine.lines import LineColumns
    from ilinkdissect.model.text_column import TextColumn
    from ilinkdissect.model.tree import Tree
    from ilinkdissect.results.json_lines import JsonWriter
    from ilinkdissect.results.trees import Context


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
        annotate: "Callable[[Batch], list[Context]]",
        session_ids: Callable[[], Ints],
        order_column: Callable[[str, Ints], Coded],
    ) -> None:
        """`annotate` is never given market data. `session_ids` returns each connection's session.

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
        return tag_value_column(self).strings()

    def table(self, columns: Sequence[str] = ()) -> Table:
        """Return a row for each message. Columns are named as in filters; by default, the most used."""
        reader = self.context.decoders.columns(tuple(columns))
        return reader.table(self.batch, self.context.envelope, self.context.analysed_column)

    def to_arrow(self, columns: Sequence[str] = ()) -> Any:
        """Return a `pyarrow.Table` with exact types: of every field, or of columns named as in filters."""
        from ilinkdissect.engine.arrow import to_arrow

        return to_arrow([self], self, columns)

    def lines(self) -> list[Line]:
        columns = line_columns(self)
        route, type_of = cache(columns.route), cache(columns.type)
        codes = (columns.files, columns.packets, columns.times, columns.routes, columns.types())
        rows = zip(*(column.tolist() for column in codes), columns.summaries().strings(), strict=True)
        return [
            Line(
                columns.file_names[file],
                packet,
                None if time == NO_TIME else time,
                *route(way),
                *type_of(kind),
                words,
            )
            for file, packet, time, way, kind, words in rows
        ]

    def _record(self, row: int) -> Record:
        if self._json is None:
            self._json = bytes(self.json_lines()).split(b"\n")
        record: Record = json.loads(self._json[row])
        return record


def line_columns(block: Block) -> "LineColumns":
    from ilinkdissect.engine.lines import LineColumns

    return LineColumns(block.context.decoders, block.context.envelope, block.batch)


def tag_value_column(block: Block) -> "TextColumn":
    return block.context.decoders.tag_values.lines(block.batch)


def trees_of(block: Block) -> "Iterator[Tree]":
    """Yield each message's tree. That is several times quicker than asking each message for its own."""
    from ilinkdissect.engine.trees import trees

    context = block.context
    return trees(context.decoders, context.envelope.files, context.annotate, block.batch)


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
        return next(trees_of(Block(self._block.context, self._alone)))
