"""Most messages only count on from the one before them on their stream, so sessions take them in runs."""

from __future__ import annotations

import cython  # noqa: F401
import numpy as np

from ilinkdissect.analysis import layout as a
from ilinkdissect.dialects import layout as d
from ilinkdissect.model.arrays import Ints
from ilinkdissect.native import c
from ilinkdissect.native.keymap import KeyMap
from ilinkdissect.native.rows import Rows, view
from ilinkdissect.wire import layout as w


def find_runs(message_table: Ints, event_table: Ints) -> tuple[Ints, Ints]:
    """Return the runs in the order of their first messages, and each message's run.

    A message of the session layer is a run of its own, unless it is FIX's Heartbeat or TestRequest.
    """
    messages: c.Matrix = view(message_table)
    events: c.Matrix = view(event_table.T)
    places = np.empty(len(message_table), np.int64)
    place: c.Vector = places.data
    runs: Rows = Rows(a.U_WIDTH)
    latest: KeyMap = KeyMap(256)  # stream -> run
    row: c.i64
    for row in range(len(messages)):
        is_layer: c.flag = events[d.E_KIND, row] == d.SESSION and (
            messages[row, w.M_PROTOCOL] == w.ILINK3 or messages[row, w.M_TEMPLATE] not in (ord("0"), ord("1"))
        )
        run: c.i64 = latest.get(messages[row, w.M_STREAM])
        last: c.i64 = runs.cell[max(run, 0), a.U_LAST]
        if (
            run < 0
            or is_layer
            or runs.cell[run, a.U_IS_LAYER]
            or events[d.E_SEQ, row] != events[d.E_SEQ, last] + 1
            or events[d.E_UUID, row] != events[d.E_UUID, last]
            or events[d.E_FLAGGED, row] != events[d.E_FLAGGED, last]
            or messages[row, w.M_LOSSES] != messages[last, w.M_LOSSES]
        ):
            run = runs.add()
            runs.cell[run, a.U_FIRST], runs.cell[run, a.U_IS_LAYER] = row, int(is_layer)
            latest.put(messages[row, w.M_STREAM], run)
        runs.cell[run, a.U_LAST] = row
        runs.cell[run, a.U_SIZE] += 1
        place[row] = run
    return runs.array(), places
