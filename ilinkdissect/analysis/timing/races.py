"""A cancel or a replace that was refused because its order had just filled has lost a race."""

from typing import NamedTuple

import numpy as np

from ilinkdissect.analysis.orders.columns import (
    CancelRejectCol,
    FillCol,
    FillFlag,
    NoteCol,
    NoteKind,
    OrderCol,
    OrderStatus,
)
from ilinkdissect.analysis.orders.orders import Orders
from ilinkdissect.analysis.timing.parts import FIX_RESOLUTION
from ilinkdissect.decode.columns import EventKind, FillKind
from ilinkdissect.model.arrays import Ints


class Race(NamedTuple):
    """A lost race."""

    refusal: int  # the message
    request: int  # its row in the order engine
    order: int
    fill: int  # the one that completed the order
    lost_by: int  # the refusal's TransactTime less the fill's
    refused_at: int  # that TransactTime
    resolution: int  # of the fill's time, which is coarser if only Drop Copy has it


def lost_races(orders: Orders) -> list[Race]:
    """Return them in the order of their refusals."""
    notes, fills = orders.tables.notes.array()[1:], orders.fills
    kinds = orders.analysis.index["kind"][notes[:, NoteCol.MESSAGE]]
    is_refusal = (kinds == EventKind.CANCEL_REJECTED) | (kinds == EventKind.REPLACE_REJECTED)
    notes = notes[is_refusal & (notes[:, NoteCol.KIND] == NoteKind.REFUSAL)]
    if not len(notes):
        return []
    owners = orders.resolved[notes[:, NoteCol.ORDER]]
    last_fills = _completing_fills(orders, owners)
    refused_at, filled_at = notes[:, CancelRejectCol.TRANSACT_TIME], fills[last_fills, FillCol.TRANSACT_TIME]
    requests = notes[:, CancelRejectCol.REQUEST]
    resolution = np.where(fills[last_fills, FillCol.FLAGS] & FillFlag.SESSION, 0, FIX_RESOLUTION)
    is_race = (requests > 0) & (last_fills > 0) & (filled_at > 0) & (refused_at >= filled_at)
    columns = [notes[:, NoteCol.MESSAGE], requests, owners, last_fills, refused_at - filled_at, refused_at]
    return list(map(Race._make, np.stack([*columns, resolution], axis=1)[is_race].tolist()))


def _completing_fills(orders: Orders, owners: Ints) -> Ints:
    """Return the fill that ended each order, or 0 if none did or the capture lacks it."""
    fills = orders.fills
    rows = np.flatnonzero(fills[:, FillCol.KIND] != FillKind.LEG)[1:]
    rows = rows[np.argsort(fills[:, FillCol.MESSAGE][rows], kind="stable")]
    if not len(rows):
        return np.zeros(len(owners), np.int64)
    ended_by = orders.table[owners, OrderCol.ENDED_BY]
    found = rows.take(fills[:, FillCol.MESSAGE][rows].searchsorted(ended_by), mode="clip")
    is_filled = orders.table[owners, OrderCol.STATUS] == OrderStatus.FILLED
    return np.where(is_filled & (fills[found, FillCol.MESSAGE] == ended_by), found, 0)
