cimport cython

from ilinkdissect.analysis.orders.tables cimport OrderTables
from ilinkdissect.native cimport c
from ilinkdissect.native.keymap cimport KeyMap, mix
from ilinkdissect.native.rows cimport Rows

@cython.final
cdef class Directory:
    cdef OrderTables _tables
    cdef Rows _orders
    cdef KeyMap _by_id, _bearers
    cdef inline c.flag prefetch_keys(self, c.i64 row, c.i64 session) except -1
    cdef inline c.flag prefetch_order(self, c.i64 row) except -1
    cdef inline c.i64 by_id(self) except -1
    cdef c.i64 bearer(self, c.i64 column) except -1
    cdef c.i64 stand_in(self, c.i64 column) except -1
    cdef identify(self, c.i64 order)
    cdef bear(self, c.i64 order, c.i64 column, c.flag takes_over)
