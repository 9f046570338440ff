"""Room for tables that grow with the capture."""

import ctypes
import sys
from typing import Any

import numpy as np

LARGE = 4 << 20  # bytes, which is more than any table of one chunk
LARGE_CAPACITY = 1 << 22  # the fewest rows that a large table is given
SCRATCH_STEP = 1 << 17  # cells
PR_SET_THP_DISABLE = 41


def room_for(count: int, table: Any, used: int) -> Any:
    """Return `table`, or a larger copy of its used rows, once `count` rows fit. The new rows are zeros."""
    if count > len(table):
        # Untouched pages take no memory. A copy holds a table twice, so large ones move seldom.
        size = 2 * count if count * table.strides[0] < LARGE else max(3 * count, LARGE_CAPACITY)
        larger = np.zeros((size, *table.shape[1:]), table.dtype)
        larger[:used] = table[:used]
        table = larger
    return table


def scratch_table(rows: int, columns: int) -> Any:
    """Return an int64 table that is not cleared, and is needed only for one batch.

    Large ones come in few sizes, so that each fits where an earlier one was. Otherwise the heap would grow.
    """
    cells = rows * columns
    room = cells if cells < SCRATCH_STEP else cells + -cells % SCRATCH_STEP
    return np.empty(room, np.int64)[:cells].reshape(rows, columns)


def release_freed_memory() -> None:
    """glibc keeps what is freed in the middle of its heap, such as the tables that were outgrown."""
    if sys.platform == "linux" and (trim := getattr(ctypes.CDLL(None), "malloc_trim", None)):
        trim(0)


def use_small_pages() -> None:
    """Huge pages make an analysis quicker, but leave up to 2 MB unused after each table."""
    if sys.platform == "linux":
        ctypes.CDLL(None).prctl(PR_SET_THP_DISABLE, *map(ctypes.c_ulong, (1, 0, 0, 0)))
