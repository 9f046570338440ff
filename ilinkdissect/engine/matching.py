"""A selection's filter and times, checked and ready to apply."""

from collections.abc import Callable, Iterable
from typing import TYPE_CHECKING

import numpy as np

from ilinkdissect.decode.decoder import Decoder
from ilinkdissect.decode.envelope import Envelope
from ilinkdissect.model.arrays import Mask
from ilinkdissect.model.errors import UsageError
from ilinkdissect.model.selection import Selection
from ilinkdissect.native.constants import LARGEST
from ilinkdissect.store.batch import Batch, pooled
from ilinkdissect.wire.columns import PacketCol

if TYPE_CHECKING:
    from ilinkdissect.query.evaluate import Analysed, Filter


class Matcher:
    """Tests messages against a selection's filter and times. It is false if there are neither."""

    def __init__(self, selection: Selection, decoder: Decoder, read_time: Callable[[int | str], int]) -> None:
        self.filter: Filter | None = None
        self.analysed: Analysed | None = None  # to be set, if the filter needs it
        if selection.filter is not None and selection.filter.strip():
            from ilinkdissect.query import evaluate

            self.filter = evaluate.Filter(selection.filter, decoder, read_time)
        # Only what the filter may match need be masked, unless it may spell the mask's own stars.
        self.screens_unmasked = self.filter is not None and set("*\\").isdisjoint(selection.filter or "")
        self.times: tuple[int, int] | None = None
        if selection.start is not None or selection.end is not None:
            start = 0 if selection.start is None else read_time(selection.start)
            self.times = start, LARGEST if selection.end is None else read_time(selection.end)
            if self.times[0] > self.times[1]:
                raise UsageError(f"the selection ends ({selection.end}) before it starts ({selection.start})")

    def __bool__(self) -> bool:
        return bool(self.filter or self.times)

    def matches(self, batch: Batch, envelope: Envelope) -> Mask:
        found = np.ones(len(batch), np.bool_)
        if self.times:
            times = batch.of_packets(PacketCol.TIME)
            found = (times >= self.times[0]) & (times <= self.times[1])
        if self.filter and found.any():
            found &= self.filter.matches(batch, envelope, self.analysed)
        return found

    def pooled(self, batches: Iterable[Batch]) -> Iterable[Batch]:
        """Return fewer batches with all the messages that may match. They come too late for a pipe."""
        return pooled(map(self.filter.screened, batches)) if self.filter else batches

    def narrow(self, batch: Batch, envelope: Envelope) -> Batch:
        return batch.view(np.flatnonzero(self.matches(batch, envelope))) if self else batch


def order_texts(selection: Selection) -> list[str]:
    return [str(order_id).strip() for order_id in selection.order_ids]
