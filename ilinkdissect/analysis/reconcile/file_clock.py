"""Place the rows of the firm's file in the capture's time.

A file seldom names its zone, or says whether 03/02 is in March. The rows that match a fill show both.
"""

from datetime import timedelta, tzinfo
from statistics import median_low

from ilinkdissect.model.intervals import DAY, MINUTE
from ilinkdissect.model.values import BILLION, EPOCH
from ilinkdissect.sources.text.cell_times import CellTime, cell_time

ZONE_STEP = 15 * MINUTE  # Every zone's offset is a multiple of this.
SAMPLE = 200  # rows, spread over the file


class FileClock:
    """Turns a cell into the earliest and the latest capture time that it may stand for."""

    def __init__(self, pairs: list[tuple[str, int]], span: tuple[int, int], zone: tzinfo) -> None:
        """`pairs` are the cells of matched rows, each with its fill's time. Without any, `zone` holds."""
        self._middle = sum(span) // 2
        offset = (EPOCH + timedelta(seconds=max(0, self._middle) // BILLION)).astimezone(zone).utcoffset()
        zone_lead = (offset or timedelta()) // timedelta(seconds=1) * BILLION
        self._leads = {True: 0, False: zone_lead}  # by whether a cell has a zone
        self._is_day_first: bool | None = None
        self._slack = 0
        sample = [(cell_time(cell), time) for cell, time in pairs[:: len(pairs) // SAMPLE + 1]]
        for has_zone in (True, False):
            self._learn([(cell, time) for cell, time in sample if cell and cell.has_zone == has_zone])

    def _learn(self, pairs: list[tuple[CellTime, int]]) -> None:
        choices = []
        for is_day_first in (False, True):
            starts = [(_start(cell, is_day_first, time), cell, time) for cell, time in pairs]
            leads = [start + cell.length // 2 - time for start, cell, time in starts if start is not None]
            if leads:
                choices.append((-len(leads), abs(median_low(leads)), is_day_first, leads))
        if not choices:
            return
        *_, is_day_first, leads = min(choices)
        if any(cell.day_first != cell.month_first for cell, _ in pairs):
            self._is_day_first = is_day_first
        lead, length = median_low(leads), max(cell.length for cell, _ in pairs)
        if length >= DAY:  # A date alone shows no zone, and an evening's trades bear the next day's.
            self._slack = max(self._slack, DAY // 2)
            return
        whole = (lead + ZONE_STEP // 2) // ZONE_STEP * ZONE_STEP
        lead = whole if abs(lead - whole) <= length // 2 else lead
        self._leads[pairs[0][0].has_zone] = lead
        # The firm may stamp a fill when it books it. A few rows may have been booked much later.
        errors = sorted(abs(each - lead) - length // 2 for each in leads)
        self._slack = max(self._slack, errors[len(errors) * 9 // 10])

    def interval(self, text: str) -> tuple[int, int] | None:
        """Return None for what is no time. Of a date's two readings, the nearer holds if nothing tells."""
        cell = cell_time(text)
        if cell is None:
            return None
        lead = self._leads[cell.has_zone]
        ways = (False, True) if self._is_day_first is None else (self._is_day_first,)
        starts = [start for way in ways if (start := _start(cell, way, self._middle + lead)) is not None]
        if not starts:
            return None
        start = min(starts, key=lambda each: abs(each - self._middle)) - lead
        return start - self._slack, start + cell.length - 1 + self._slack


def _start(cell: CellTime, is_day_first: bool, near: int) -> int | None:
    start = cell.day_first if is_day_first else cell.month_first
    if start is None or cell.has_date:
        return start
    return start + (near - start + DAY // 2) // DAY * DAY
