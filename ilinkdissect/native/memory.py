"""Room for tables that grow with the capture."""

import ctypes
import sys
from _thread import start_new_thread  # `Thread.start` would wait for it.
from typing import Any

import numpy as np

STRETCH = 2 << 20  # bytes, which is a huge page
MADV_POPULATE_WRITE = 23  # Linux before 5.14 refuses it, which does no harm.


def room_for(count: int, table: Any, used: int) -> Any:
    """Return `table`, or a larger copy of its used rows, once `count` rows fit. The new rows are zeros."""
    if count > len(table):
        # Untouched pages take no memory. A copy holds a table twice, so large ones move seldom.
        size = 2 * count if count < 1 << 14 else max(3 * count, 1 << 22)
        larger = np.zeros((size, *table.shape[1:]), table.dtype)
        larger[:used] = table[:used]
        table = larger
    stretch = count * table.strides[0] // STRETCH
    if sys.platform == "linux" and stretch > used * table.strides[0] // STRETCH:
        ahead = table.reshape(-1).view(np.uint8)[(stretch + 2) * STRETCH :]
        start_new_thread(_populate, (ahead,))
    return table


def _populate(ahead: Any) -> None:
    """Take the page faults on a second core. In a virtual machine, they are a fifth of an analysis."""
    start = ahead.ctypes.data - ahead.ctypes.data % STRETCH
    if len(ahead) >= STRETCH:
        ctypes.CDLL(None).madvise(ctypes.c_void_p(start), ctypes.c_size_t(STRETCH), MADV_POPULATE_WRITE)
