"""What a scan is given: a decoded batch, or the fields that it asked for as columns."""

from collections.abc import Sequence
from functools import cached_property

import numpy as np

from ilinkdissect.decode.columns import EventCol
from ilinkdissect.decode.decoder import Decoder
from ilinkdissect.decode.events import Events
from ilinkdissect.decode.facts import FactReader
from ilinkdissect.decode.values import text_key
from ilinkdissect.model.arrays import Ints, Mask
from ilinkdissect.native.constants import NONE
from ilinkdissect.schema.role_table import roles_of
from ilinkdissect.schema.roles import Role
from ilinkdissect.store.batch import Batch
from ilinkdissect.wire.columns import MessageCol

ROW = 0  # A picker's first column is the message's row among those that it was given.


class EventBatch:
    """A batch of messages, with the events that the analysis has read from it."""

    def __init__(self, batch: Batch, events: Events, first: int, epochs: Ints) -> None:
        self.batch = batch
        self.events = events.messages  # EventCol columns, a row for each message
        self.entries = events.entries  # likewise, for each entry of a repeating group
        self.short_rows = events.short_rows  # messages that lack fields which their version requires
        self.first = first  # the number of the message in row 0, counted through the whole capture
        self.epochs = epochs  # each message's run of sequence numbers

    def numbers(self, rows: Ints) -> list[int]:
        """Return the numbers by which `Evidence` knows the messages in these rows."""
        numbers: list[int] = (self.first + rows).tolist()
        return numbers

    def rows_of_kind(self, kind: int) -> Ints:
        return np.flatnonzero(self.events[:, EventCol.KIND] == kind)

    def rows_with_roles(self, roles: Sequence[int]) -> Ints:
        is_wanted = np.zeros(Role.END, np.bool_)
        is_wanted[list(roles)] = True
        if not self._role_counts[is_wanted].any():
            return np.zeros(0, np.int64)
        return np.flatnonzero(is_wanted.take(self.roles))

    @cached_property
    def roles(self) -> Ints:
        messages = self.batch.messages
        return roles_of(messages[:, MessageCol.PROTOCOL], messages[:, MessageCol.TEMPLATE])

    @cached_property
    def _role_counts(self) -> Ints:
        return np.bincount(self.roles, minlength=Role.END)


class NamedColumns:
    """Fields by name, each an array of int64 with a row for each message or group entry.

    A price is in billionths and a time in nanoseconds. A field that is null or absent is NONE, the lowest
    int64. Text is a key, which can only be compared for equality.
    """

    def __init__(self, slots: dict[str, int], table: Ints, messages: Ints) -> None:
        self._slots = slots
        self._table = table
        self.messages = messages  # the number of each row's message, as `Evidence.at` takes it

    def __getitem__(self, name: str) -> Ints:
        return self._table[:, self._slots[name]]

    def has(self, name: str) -> Mask:
        """Tell which rows have a value in a field."""
        has_value: Mask = self[name] != NONE
        return has_value

    def equals(self, name: str, text: str) -> Mask:
        """Tell which rows have this text, or this one-letter code, in a field."""
        is_equal: Mask = self[name] == text_key(text)
        return is_equal

    def where(self, is_chosen: Mask) -> list[list[int]]:
        """Return the chosen rows, each as its message and then its fields in the scan's order."""
        table = self._table[is_chosen]
        table[:, ROW] = self.messages[is_chosen]
        rows: list[list[int]] = table.tolist()
        return rows


class Picked(NamedColumns):
    """The root fields of those messages of one batch that a scan asked for."""

    def __init__(self, reader: "FieldReader", batch: Batch, messages: Ints) -> None:
        table, entries, _ = reader.picker.columns(batch, len(reader.slots) + 1)
        super().__init__(reader.slots, table, messages)
        self._reader = reader
        self.batch = batch  # these messages alone; `batch.wire(row)` gives the bytes of one
        self.entries = NamedColumns(reader.slots, entries, messages[entries[:, ROW]])  # of repeating groups

    def texts(self, name: str, is_chosen: Mask) -> list[str | None]:
        """Return a root field of the chosen messages as records spell it, with credentials masked."""
        if not is_chosen.any():
            return []
        chosen = self.batch.view(np.flatnonzero(is_chosen))
        return [facts.get(name) for facts in self._reader.facts.read(chosen)]


class FieldReader:
    """Reads one scan's fields, batch after batch."""

    def __init__(self, decoder: Decoder, names: Sequence[str]) -> None:
        self._decoder = decoder
        self.slots = {name: slot for slot, name in enumerate(names, ROW + 1)}
        self.picker = decoder.pick(decoder.slots(self.slots))

    @cached_property
    def facts(self) -> FactReader:
        return FactReader(self._decoder, self.slots)
