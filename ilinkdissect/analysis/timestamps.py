"""The timestamps that a latency's parts need, and that the order engine does not keep."""

import numpy as np

from ilinkdissect.decode.columns import EventCol, EventKind
from ilinkdissect.model.arrays import Ints, Mask
from ilinkdissect.native.constants import NONE
from ilinkdissect.native.rows import Rows

# Each table has a row for some of the messages, in their order.
MESSAGE = 0
DELAY, SPLIT = 1, 2  # of a response that was held: DelayToTime and SplitMsg
SENDING_TIME, REQUEST_TIME = 1, 2  # of a quote message
WIDTH = 3


class Timestamps:
    """Keeps them for the rare responses that CME held back, and for quote messages."""

    def __init__(self) -> None:
        self._holds = Rows(WIDTH)
        self._of_quotes = Rows(WIDTH)

    def keep_holds(self, events: Ints, first: int) -> None:
        _keep(self._holds, events, first, events[:, EventCol.DELAY] > 0, [EventCol.DELAY, EventCol.SPLIT])

    def keep_of_quotes(self, events: Ints, first: int) -> None:
        kinds = events[:, EventCol.KIND]
        is_kept = (kinds == EventKind.QUOTE) | (kinds == EventKind.OTHER_REQUEST)
        is_kept |= kinds == EventKind.OTHER_REPORT
        _keep(self._of_quotes, events, first, is_kept, [EventCol.SENDING_TIME, EventCol.TRANSACT_TIME])

    def held(self, responses: Ints) -> Ints:
        """Return for how long CME held each one's request back, or 0."""
        return np.maximum(_look_up(self._holds, responses, DELAY), 0)

    def was_split(self, responses: Ints) -> Mask:
        """Tell whether CME held the request because it came in pieces."""
        return _look_up(self._holds, responses, SPLIT) >= 0

    def of_quotes(self, messages: Ints, column: int) -> Ints:
        """Return the SENDING_TIME or the REQUEST_TIME of some quote messages, or NONE."""
        return _look_up(self._of_quotes, messages, column)


def _keep(table: Rows, events: Ints, first: int, is_kept: Mask, columns: list[int]) -> None:
    rows = np.flatnonzero(is_kept)
    if len(rows):
        table.extend(np.stack([first + rows, *(events[:, column][rows] for column in columns)], axis=1))


def _look_up(table: Rows, messages: Ints, column: int) -> Ints:
    rows = table.array()
    if not len(rows):
        return np.full(len(messages), NONE)
    places = rows[:, MESSAGE].searchsorted(messages).clip(max=len(rows) - 1)
    return np.where(rows[places, MESSAGE] == messages, rows[places, column], NONE)
