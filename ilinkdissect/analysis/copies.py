"""What is kept of each Drop Copy, so that it can be held against its source session."""

from functools import cached_property

import numpy as np

from ilinkdissect.analysis.sessions.comp_ids import name_and_firm
from ilinkdissect.decode.columns import EventCol
from ilinkdissect.decode.decoder import Decoder, Picker
from ilinkdissect.decode.pivot import span_text
from ilinkdissect.model.arrays import Ints
from ilinkdissect.native.constants import NONE
from ilinkdissect.store.batch import Batch

# The columns of a copy. Its SENDING_TIME is the wrapper's, and its SOURCE the key of the inner TargetCompID.
MESSAGE, TRANSACT_TIME, SENDING_TIME, SOURCE = range(4)
WIDTH = 4
KEY, SPAN = 1, 2  # the columns that are picked


class DropCopies:
    """A row for each copy, in the order of their messages."""

    def __init__(self, decoder: Decoder) -> None:
        self._decoder = decoder
        self._parts = [np.zeros((0, WIDTH), np.int64)]
        self.sources: dict[int, tuple[str, str]] = {}  # the Session ID and the firm, by SOURCE

    @cached_property
    def _picker(self) -> Picker:
        catalog = self._decoder.catalog
        rows = filter(catalog.is_inner, catalog.by_name["targetcompid"])
        return self._decoder.pick(dict.fromkeys(rows, KEY), spans=(KEY,))

    def feed(self, batch: Batch, events: Ints, first: int) -> None:
        rows = np.flatnonzero(events[:, EventCol.COPIED_TYPE] != NONE)
        if not len(rows):
            return
        picked = self._picker.columns(batch.view(rows), SPAN + 1)[0]
        keys, firsts = np.unique(picked[:, KEY], return_index=True)
        for key, span in zip(keys.tolist(), picked[firsts, SPAN].tolist(), strict=True):
            if key != NONE and key not in self.sources:
                self.sources[key] = name_and_firm(span_text(batch.data, span))
        times = (events[rows, column] for column in (EventCol.TRANSACT_TIME, EventCol.SENDING_TIME))
        self._parts.append(np.stack([first + rows, *times, picked[:, KEY]], axis=1))

    def array(self) -> Ints:
        if len(self._parts) > 1:
            self._parts = [np.concatenate(self._parts)]
        return self._parts[0]
