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
    kinds: c.Vector = view(event_table[:, d.E_KIND])
    numbers: c.Vector = view(event_table[:, d.E_SEQ])
    uuids: c.Vector = view(event_table[:, d.E_UUID])
    flags: c.Vector = view(event_table[:, d.E_FLAGGED])
    places = np.empty(len(message_table), np.int64)
    place: c.Vector = places.data
    runs: Rows = Rows(a.U_WIDTH)
    latest: KeyMap = KeyMap(256)  # stream -> run
    row: c.i64
    for row in range(len(messages)):
        message: c.Row = c.row(messages, row)
        is_layer: c.flag = kinds[row] == d.SESSION and (
            message[w.M_PROTOCOL] == w.ILINK3 or message[w.M_TEMPLATE] not in (ord("0"), ord("1"))
        )
        index: c.i64 = latest.get(message[w.M_STREAM])
        run: c.Row = c.row(runs.cell, max(index, 0))
        last: c.i64 = run[a.U_LAST]
        if (
            index < 0
            or is_layer
            or run[a.U_IS_LAYER]
            or numbers[row] != numbers[last] + 1
            or uuids[row] != uuids[last]
            or flags[row] != flags[last]
            or message[w.M_LOSSES] != c.row(messages, last)[w.M_LOSSES]
        ):
            index = runs.count
            run = runs.add_row()
            run[a.U_FIRST], run[a.U_IS_LAYER] = row, int(is_layer)
            latest.put(message[w.M_STREAM], index)
        run[a.U_LAST] = row
        run[a.U_SIZE] += 1
        place[row] = index
    return runs.array(), places
