"""Room for tables that grow with the capture."""

import ctypes
import sys
from _thread import start_new_thread  # `Thread.start` would wait for it.
from typing import Any

import numpy as np

HUGE_PAGE = 2 << 20  # bytes
LARGE = 1 << 14  # rows
LARGE_CAPACITY = 1 << 22  # the fewest rows that a large table is given
MADV_POPULATE_WRITE = 23  # Linux before 5.14 refuses it, which does no harm.
PR_SET_THP_DISABLE = 41

_has_small_pages = False


def room_for(count: int, table: Any, used: int) -> Any:
    """Return `table`, or a larger copy of its used rows, once `count` rows fit. The new rows are zeros."""
    if count > len(table):
        # Untouched pages take no memory. A copy holds a table twice, so large ones move seldom.
        size = 2 * count if count < LARGE else max(3 * count, LARGE_CAPACITY)
        larger = np.zeros((size, *table.shape[1:]), table.dtype)
        larger[:used] = table[:used]
        table = larger
    row_size = table.strides[0]
    enters_new_page = count * row_size // HUGE_PAGE > used * row_size // HUGE_PAGE
    if sys.platform == "linux" and row_size > 1 and enters_new_page and not _has_small_pages:
        start_new_thread(_populate, (table[count:],))
    return table


def stretch_end(count: int, table: Any) -> int:
    """Return how many rows can be filled, from `count` on, before `room_for` should be asked again."""
    row_size: int = table.strides[0]
    return max(count, ((count * row_size // HUGE_PAGE + 1) * HUGE_PAGE - 1) // row_size)


def release_freed_memory() -> None:
    """glibc keeps what is freed in the middle of its heap, such as the tables that were outgrown."""
    if sys.platform == "linux" and (trim := getattr(ctypes.CDLL(None), "malloc_trim", None)):
        trim(0)


def use_small_pages() -> None:
    """Huge pages, taken ahead, make an analysis quicker but leave about 3 MB unused after each table."""
    global _has_small_pages
    _has_small_pages = True
    if sys.platform == "linux":
        ctypes.CDLL(None).prctl(PR_SET_THP_DISABLE, *map(ctypes.c_ulong, (1, 0, 0, 0)))


def _populate(unused: Any) -> None:
    """Take the next page faults on a second core. In a virtual machine, they are a fifth of an analysis."""
    if unused.nbytes >= 2 * HUGE_PAGE:
        start = ctypes.c_void_p(unused.ctypes.data + -unused.ctypes.data % HUGE_PAGE)
        ctypes.CDLL(None).madvise(start, ctypes.c_size_t(HUGE_PAGE), MADV_POPULATE_WRITE)
