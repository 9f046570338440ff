"""Compare two fields of one message, as in `LastQty < OrderQty`. Any pair of their values may hold."""

import numpy as np

from ilinkdissect.decode.cells import Cells
from ilinkdissect.decode.columns import HASHED, CellCol, CellState, FieldCol
from ilinkdissect.model.arrays import Ints
from ilinkdissect.model.fields import Kind
from ilinkdissect.query.field_tests import DATES, TIMES, UNSIGNED, NamedField
from ilinkdissect.query.literals import ORDERINGS


def are_comparable(left: NamedField, right: NamedField) -> bool:
    return _measure(left) == _measure(right)


def _measure(subject: NamedField) -> tuple[bool, ...]:
    """Tell whether it is a time, a date and a month."""
    return tuple(any(f.kind in kinds for f in subject.sorts) for kinds in (TIMES, DATES, {Kind.MONTH}))


def rows_where(cells: Cells, left: NamedField, sign: str, right: NamedField) -> Ints:
    """Texts that are no whole numbers can be equal, but have no order."""
    table = cells.table.array()
    ours, theirs = (
        table[subject.places(cells, CellState.SET, CellState.CONSTANT)] for subject in (left, right)
    )
    # Pair each of our cells with each of theirs in the same message.
    firsts = theirs[:, CellCol.ROW].searchsorted(ours[:, CellCol.ROW])
    counts = theirs[:, CellCol.ROW].searchsorted(ours[:, CellCol.ROW], "right") - firsts
    ours = ours.repeat(counts, axis=0)
    theirs = theirs[np.arange(len(ours)) + (firsts + counts - counts.cumsum()).repeat(counts)]

    is_text = np.minimum(ours[:, CellCol.SCALE], theirs[:, CellCol.SCALE]) <= HASHED
    values, limits = ours[:, CellCol.NUMBER], theirs[:, CellCol.NUMBER]
    shifts = ours[:, CellCol.SCALE] - theirs[:, CellCol.SCALE]
    holds = ORDERINGS[sign](values, limits) & (shifts == 0) & (~is_text | (sign == "=="))
    # Python's integers take over where the scales differ, or a uint64 may have its top bit set.
    awkward = np.flatnonzero(~is_text & ((shifts != 0) | (values < 0) | (limits < 0)))
    holds[awkward] = ORDERINGS[sign](
        _exact(left, ours[awkward], -shifts[awkward]), _exact(right, theirs[awkward], shifts[awkward])
    )
    rows: Ints = ours[holds, CellCol.ROW]
    return rows


def _exact(subject: NamedField, cells: Ints, places: Ints) -> Ints:
    """Return the cells' numbers as Python integers, with some more decimal places."""
    is_unsigned = np.isin(
        subject.decoder.catalog.table[cells[:, CellCol.FIELD], FieldCol.KIND], list(UNSIGNED)
    )
    numbers = cells[:, CellCol.NUMBER].astype(object)
    exact: Ints = np.where(is_unsigned, numbers % 2**64, numbers) * 10 ** places.clip(0).astype(object)
    return exact
