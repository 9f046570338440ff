cimport cython

from ilinkdissect.analysis.orders.tables cimport OrderTables
from ilinkdissect.analysis.orders.requests cimport Requests
from ilinkdissect.analysis.orders.trades cimport Trades, quantity
from ilinkdissect.native cimport c
from ilinkdissect.native.rows cimport Rows

@cython.final
cdef class Ledger:
    cdef OrderTables _tables
    cdef Rows _orders
    cdef Requests _requests
    cdef Trades trades
    cdef c.flag is_late(self, c.i64 order) except -1
    cdef c.i64 _lead(self, c.i64 order) except? -2
    cdef confirm(self, c.i64 order)
    cdef c.flag is_stale(self, c.i64 order) except -1
    cdef c.flag _is_copy_ahead(self, c.i64 order) except -1
    cdef c.flag _is_asking(self, c.i64 order) except -1
    cdef c.flag apply(self, c.i64 order) except -1
    cdef _work(self, c.i64 order)
    cdef _take_terms(self, c.i64 order)
    cdef _take_leaves(self, c.i64 order)
    cdef _take_first_leaves(self, c.i64 order)
    cdef _note_leaves_source(self, c.i64 order)
    cdef c.flag _fill(self, c.i64 order, c.i64 level, c.flag is_stale) except -1
    cdef _add_forgotten(self, c.i64 order, c.i64 size)
    cdef c.i64 _version(self) except -1
    cdef c.flag _precedes(self, c.i64 hole) except -1
    cdef c.flag _mend_hole(self, c.i64 order, c.i64 size) except -1
    cdef _check_cum(self, c.i64 order, c.i64 size, c.flag is_stale)
    cdef c.i64 _filled_earlier(self, c.i64 order, c.i64 size, c.i64 missed) except -1
    cdef c.flag _shows_leaves(self) except -1
    cdef _add_hole(self, c.i64 order, c.i64 code, c.i64 size, c.i64 cum)
    cdef c.flag _is_running_total(self, c.i64 order, c.i64 size, c.i64 excess) except -1
    cdef _status(self, c.i64 order)
