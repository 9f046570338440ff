"""What a list shows of each message, column by column."""

import numpy as np

from ilinkdissect.decode.columns import EventCol, EventKind
from ilinkdissect.decode.envelope import DIRECTIONS, Envelope, kinds, split_type_key
from ilinkdissect.engine.decoders import Decoders
from ilinkdissect.model.arrays import Ints
from ilinkdissect.model.text_column import TextColumn, column_of
from ilinkdissect.schema.dialects import ILINK3, type_text
from ilinkdissect.schema.roles import Role
from ilinkdissect.store.batch import Batch
from ilinkdissect.wire.columns import Direction, MessageCol, PacketCol
from ilinkdissect.wire.protocols import is_fix, is_market
from ilinkdissect.wire.stream_numbers import peer_of, side_of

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


class LineColumns:
    """The parts of some messages' lines. Those that recur are codes, which a method spells."""

    def __init__(self, decoders: Decoders, envelope: Envelope, batch: Batch) -> None:
        self._decoders, self._envelope, self._batch = decoders, envelope, batch
        self.file_names = envelope.files
        self.files = batch.of_packets(PacketCol.FILE)
        self.packets = batch.of_packets(PacketCol.NUMBER)
        self.times = batch.of_packets(PacketCol.TIME)  # negative for none
        streams, directions = batch.messages[:, MessageCol.STREAM], batch.messages[:, MessageCol.DIRECTION]
        own = np.where(directions == Direction.FROM_CME, peer_of(streams), streams)
        self.routes = own * Direction.END + directions

    def route(self, code: int) -> tuple[str | None, str]:
        """Return the direction and the session."""
        stream, direction = divmod(code, Direction.END)
        return DIRECTIONS[direction], self._envelope.connection(stream).endpoint(side_of(stream)) or ""

    def types(self, has_categories: bool = True) -> Ints:
        """A FIX report's category is in its fields, so it is worth leaving out where nothing shows it."""
        return kinds(self._batch) * EventKind.END + (self._event_kinds() if has_categories else 0)

    def type(self, code: int) -> tuple[str, str]:
        """Return the name and the category."""
        key, kind = divmod(code, EventKind.END)
        protocol, template = split_type_key(key)
        name = self._envelope.catalog.message_name(protocol, template) or _unknown_name(protocol, template)
        return name, "market" if is_market(protocol) else CATEGORIES.get(kind, "session")

    def _event_kinds(self) -> Ints:
        events, messages = self._decoders.events, self._batch.messages
        if is_fix(messages[:, MessageCol.PROTOCOL]).any():
            found = events.read(self._batch).messages[:, EventCol.KIND]
        else:
            found = events.kinds(self._batch)
        return np.where(np.isin(messages[:, MessageCol.TEMPLATE], SESSION_REJECTS), EventKind.REJECTED, found)

    def summaries(self) -> TextColumn:
        summaries = self._decoders.summaries.of(self._batch)
        rows = np.array(list(self._decoders.decoder.stray_spans(self._batch)), np.int64)
        marked = [f"{summary}  [{STRAYS_MASKED}]".lstrip() for summary in summaries.take(rows).strings()]
        return summaries.replaced(rows, column_of(marked))


def _unknown_name(protocol: int, template: int) -> str:
    return f"35={type_text(template)}" if is_fix(protocol) else f"template {template}"
