"""Lists of messages, which grow while they are looked at."""

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from ilinkdissect.model.arrays import Ints
from ilinkdissect.model.table import Record
from ilinkdissect.store.spill import Spill
from ilinkdissect.ui.viewer.backend.tasks import Task


@dataclass(eq=False)
class Story:
    """The orders that a listing follows."""

    count: int
    orders: list[Record]  # the first few, as `orders` gives them
    events: dict[int, Record] = field(default_factory=dict)  # their timelines, by message


class Listing:
    """Some messages, in the capture's order. A row is a place among them."""

    def __init__(self, ids: Sequence[int] | Ints = ()) -> None:
        self.task: Task[None] | None = None  # what fills it
        self.story: Story | None = None
        self._room: Ints = np.array(ids, np.int64)
        self._ids = self._room

    def __len__(self) -> int:
        return len(self._ids)

    @property
    def is_complete(self) -> bool:
        return self.task is None or self.task.is_done

    def cancel(self) -> None:
        if self.task:
            self.task.cancel()

    def extend(self, ids: Ints) -> None:
        end = len(self) + len(ids)
        if end > len(self._room):
            self._room = np.empty(2 * end, np.int64)
            self._room[: len(self)] = self._ids
        self._room[len(self) : end] = ids
        self._ids = self._room[:end]

    def replace(self, ids: Ints) -> None:
        self._room = self._ids = ids

    def ids(self, start: int = 0, end: int | None = None) -> Ints:
        return self._ids[start:end]

    def row_from(self, message: int) -> int:
        """Return the row of a message, or else of the first after it, which may be past the end."""
        return int(self._ids.searchsorted(message))

    def holds(self, messages: Ints) -> Ints:
        """Return those of these messages that are listed."""
        ids = self._ids
        return messages[ids.searchsorted(messages, "right") > ids.searchsorted(messages)]


class Everything(Listing):
    """Every message that has been read so far."""

    def __init__(self, spill: Spill) -> None:
        super().__init__()
        self._spill = spill

    def __len__(self) -> int:
        return len(self._spill)

    def ids(self, start: int = 0, end: int | None = None) -> Ints:
        return np.arange(*slice(start, end).indices(len(self)))

    def row_from(self, message: int) -> int:
        return message

    def holds(self, messages: Ints) -> Ints:
        return messages
