"""What the order engine noticed on its way, as named records.

The engine writes a note as a row of integers, in the order of the messages. Findings, timelines and trees
read the notes through `Notes`. In every record, `message` is the message that gave rise to it, and `order` is
a row of the order table, or 0 if the message names no order.
"""

from bisect import bisect_left, bisect_right
from typing import NamedTuple, TypeVar, cast

import numpy as np

from ilinkdissect.analysis.index import Index
from ilinkdissect.analysis.orders.columns import (
    AmendmentCol,
    MismatchCol,
    NotAppliedCol,
    NoteCol,
    NoteKind,
    OverfillCol,
    RestatementCol,
    UnseenCol,
)
from ilinkdissect.analysis.orders.tables import OrderTables
from ilinkdissect.decode.columns import EventKind
from ilinkdissect.model.arrays import Ints, distinct
from ilinkdissect.native.constants import NONE


class Refusal(NamedTuple):
    """CME refused a request. The message's own `EventKind` tells which sort of reject it is."""

    message: int
    order: int


class NotAppliedRange(NamedTuple):
    """CME did not apply `message_count` messages, from the number `first_seq` on."""

    message: int
    order: int  # always 0
    first_seq: int
    message_count: int


class Duplicate(NamedTuple):
    """A report came again from the same side, its own session or its Drop Copy, and was counted once."""

    message: int
    order: int


class UnseenQuantity(NamedTuple):
    """A report's CumQty proves fills that the capture has no report of."""

    message: int
    order: int
    qty: int  # what is still unseen, which is 0 if replays have brought all of it
    is_before_first_report: bool  # It had filled before the order's first report in the capture.


class Amendment(NamedTuple):
    """A bust or a correction of a fill."""

    message: int
    order: int
    fill: int  # a row of the fill table; 0 only in a repeat whose fill was not found
    is_bust: bool
    old_price: int | None  # in billionths
    new_price: int | None
    is_repeat: bool  # It is a replay or a copy of one that was applied before.


class Overfill(NamedTuple):
    """A fill of `qty` came when only `leaves_qty` was left."""

    message: int
    order: int
    qty: int
    leaves_qty: int


class StatusMismatch(NamedTuple):
    """A status report gave another `OrderStatus` than the order's reports had left it with."""

    message: int
    order: int
    ours: int
    theirs: int


class Restatement(NamedTuple):
    """CME ended an order of its own accord."""

    message: int
    order: int
    reason: int  # ExecRestatementReason


Note = (
    Refusal
    | NotAppliedRange
    | Duplicate
    | UnseenQuantity
    | Amendment
    | Overfill
    | StatusMismatch
    | Restatement
)
SomeNote = TypeVar("SomeNote", bound=Note)

# The kinds of row that each type of record is made from.
ROW_KINDS: dict[type, tuple[int, ...]] = {
    Refusal: (NoteKind.REFUSAL,),
    NotAppliedRange: (NoteKind.REFUSAL,),
    Duplicate: (NoteKind.DUPLICATE,),
    UnseenQuantity: (NoteKind.UNSEEN, NoteKind.UNSEEN_EARLIER),
    Amendment: (NoteKind.AMENDED_FILL, NoteKind.AMENDED_AGAIN),
    Overfill: (NoteKind.OVERFILL,),
    StatusMismatch: (NoteKind.STATUS_DIFFERS,),
    Restatement: (NoteKind.RESTATED,),
}


class Notes:
    """Reads the engine's notes, as they stand at each call. It keeps nothing, so it is free to make."""

    def __init__(self, tables: OrderTables, index: Index) -> None:
        self._tables = tables
        self._index = index

    def all(self) -> list[Note]:
        """Return every note, in the order of their messages."""
        return self._records(self._rows())

    def of_type(self, wanted: type[SomeNote]) -> list[SomeNote]:
        """Return the notes of one type, in the order of their messages."""
        return cast(list[SomeNote], self._records(self._of_type(wanted)))

    def messages_of(self, wanted: type[Note]) -> Ints:
        """Return the message of each note of one type."""
        return self._of_type(wanted)[:, NoteCol.MESSAGE]

    def _of_type(self, wanted: type) -> Ints:
        rows = _of_kinds(self._rows(), ROW_KINDS[wanted])
        if wanted in (Refusal, NotAppliedRange):
            is_range = self._index["kind"][rows[:, NoteCol.MESSAGE]] == EventKind.NOT_APPLIED
            rows = rows[is_range == (wanted is NotAppliedRange)]
        return rows

    def at(self, message: int) -> list[Note]:
        """Return the notes that one message gave rise to."""
        rows = self._rows()
        messages = rows[:, NoteCol.MESSAGE]
        return self._records(rows[bisect_left(messages, message) : bisect_right(messages, message)])

    def messages_with_reasons(self, first_message: int) -> Ints:
        """Return the refusals, restatements and first tellings of amendments, from a message on.

        Findings quote these messages, so their words must be kept while their batch is at hand.
        """
        rows = self._rows()
        rows = rows[bisect_left(rows[:, NoteCol.MESSAGE], first_message) :]
        kinds = (NoteKind.REFUSAL, NoteKind.AMENDED_FILL, NoteKind.RESTATED)
        return distinct(_of_kinds(rows, kinds)[:, NoteCol.MESSAGE])

    def first_telling(self, amendment: Amendment) -> Amendment:
        """Return the bust or correction that this one repeats, which has the old price, or else itself."""
        if not amendment.is_repeat:
            return amendment
        rows = _of_kinds(self._rows(), (NoteKind.AMENDED_FILL,))
        is_candidate = rows[:, NoteCol.MESSAGE] < amendment.message
        is_candidate &= rows[:, NoteCol.ORDER] == amendment.order
        is_candidate &= rows[:, AmendmentCol.FILL] == amendment.fill
        for row in reversed(rows[is_candidate].tolist()):
            earlier = self._amendment(row)
            if earlier.is_bust == amendment.is_bust and earlier.new_price == amendment.new_price:
                return earlier
        return amendment

    def _rows(self) -> Ints:
        return self._tables.notes.array()[1:]

    def _records(self, rows: Ints) -> list[Note]:
        return [self._record(row) for row in rows.tolist()]

    def _record(self, row: list[int]) -> Note:
        kind, message, order = row[NoteCol.KIND], row[NoteCol.MESSAGE], row[NoteCol.ORDER]
        match kind:
            case NoteKind.REFUSAL if self._index["kind"][message] == EventKind.NOT_APPLIED:
                return NotAppliedRange(
                    message, order, row[NotAppliedCol.FIRST_SEQ], row[NotAppliedCol.MESSAGE_COUNT]
                )
            case NoteKind.REFUSAL:
                return Refusal(message, order)
            case NoteKind.DUPLICATE:
                return Duplicate(message, order)
            case NoteKind.UNSEEN | NoteKind.UNSEEN_EARLIER:
                return UnseenQuantity(message, order, row[UnseenCol.QTY], kind == NoteKind.UNSEEN_EARLIER)
            case NoteKind.AMENDED_FILL | NoteKind.AMENDED_AGAIN:
                return self._amendment(row)
            case NoteKind.OVERFILL:
                return Overfill(message, order, row[OverfillCol.QTY], row[OverfillCol.LEAVES_QTY])
            case NoteKind.STATUS_DIFFERS:
                return StatusMismatch(message, order, row[MismatchCol.OURS], row[MismatchCol.THEIRS])
            case NoteKind.RESTATED:
                return Restatement(message, order, row[RestatementCol.REASON])
        raise ValueError(f"no record is declared for a note of kind {kind}")

    def _amendment(self, row: list[int]) -> Amendment:
        message = row[NoteCol.MESSAGE]
        return Amendment(
            message,
            row[NoteCol.ORDER],
            fill=row[AmendmentCol.FILL],
            is_bust=bool(self._index["kind"][message] == EventKind.BUST),
            old_price=_price(row[AmendmentCol.OLD_PRICE]),
            new_price=_price(row[AmendmentCol.NEW_PRICE]),
            is_repeat=row[NoteCol.KIND] == NoteKind.AMENDED_AGAIN,
        )


def _of_kinds(rows: Ints, kinds: tuple[int, ...]) -> Ints:
    is_wanted = np.zeros(NoteKind.END, np.bool_)
    is_wanted[list(kinds)] = True
    found: Ints = rows[is_wanted[rows[:, NoteCol.KIND]]]
    return found


def _price(value: int) -> int | None:
    return None if value == NONE else value
