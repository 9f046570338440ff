"""One feed as the books see it: where it has got to, its unfinished event, and its breaks."""

from __future__ import annotations

import cython  # noqa: F401

from ilinkdissect.analysis.market.columns import (
    LONGEST_SILENCE,
    SEQUENCE_RANGE,
    BreakCol,
    BreakKind,
    MarketClock,
    MatchCol,
    PublicFillCol,
    UpdateCol,
)
from ilinkdissect.native import c
from ilinkdissect.native.constants import NONE
from ilinkdissect.native.rows import Rows


class Channel:
    """A break is kept here, and reaches each book when that is next used, so it costs idle books nothing."""

    def __init__(self, index: c.i64, number: c.i64) -> None:
        self.index = index
        self.number = number  # CME's, which a channel's incremental, snapshot and definition feeds share
        self.is_incremental = False
        self.is_ahead = False  # It has had a packet from after the time that was asked for.
        self.sequence = NONE
        self.ordinal = NONE
        self.time = NONE
        self.transact_time = NONE
        self.pending = Rows(UpdateCol.WIDTH)
        self.breaks = Rows(BreakCol.WIDTH)
        self.last_reset = -1  # a row of `breaks`
        # The trade summary that is being read, which can span packets.
        self.matches = Rows(MatchCol.WIDTH)
        self.own_fills = Rows(PublicFillCol.WIDTH)
        self.summary_orders = 0
        self._restarts = 0
        self._is_losing = False

    def place(self, sequence: c.i64) -> c.i64:
        """Return a MsgSeqNum as a number that goes on rising when the feed starts again."""
        return self._restarts * SEQUENCE_RANGE + sequence

    def arrive(self, sequence: c.i64, ordinal: c.i64, time: c.i64) -> None:
        """Move on to the next packet."""
        is_first: c.flag = self.sequence == NONE
        self.sequence = sequence
        self.ordinal = ordinal
        self.time = time
        if self._is_losing:  # Only now is it known where the run of lost packets ends.
            self._is_losing = False
            self.breaks.cell[self.breaks.count - 1, BreakCol.PLACE] = self.place(sequence - 1)
        elif is_first:
            self.add_break(BreakKind.START, sequence - 1)

    def miss(self, sequence: c.i64, ordinal: c.i64, time: c.i64, is_restart: c.flag) -> None:
        """Note that packets are missing from `sequence` on, as the packet at `ordinal` and `time` shows."""
        self._restarts += is_restart
        if self.time != NONE and time - LONGEST_SILENCE > self.time:
            # The capture has a hole, so the books are in doubt from just after the last packet that came.
            self.time += 1
        else:
            self.ordinal = ordinal
            self.time = time
        self.add_break(BreakKind.LOSS, sequence)
        self._is_losing = True

    def add_break(self, kind: c.i64, sequence: c.i64) -> None:
        """What is lost may have happened at any time after the last event that came, so it has that time."""
        if not self.is_incremental:  # No book depends on it yet, and a snapshot feed starts again for ever.
            self.breaks.count = 0
        if kind == BreakKind.RESET:
            self.last_reset = self.breaks.count
        added: c.Row = self.breaks.add_row()
        added[BreakCol.KIND] = kind
        added[BreakCol.PLACE] = self.place(sequence)
        added[BreakCol.WHEN + MarketClock.ORDINAL] = self.ordinal
        added[BreakCol.WHEN + MarketClock.CAPTURE] = self.time
        added[BreakCol.WHEN + MarketClock.EXCHANGE] = self.transact_time

    def is_break_after(self, row: c.i64, place: c.i64) -> c.flag:
        """Tell whether there is such a row of `breaks`, and it concerns a packet after `place`."""
        return 0 <= row < self.breaks.count and self.breaks.cell[row, BreakCol.PLACE] > place
