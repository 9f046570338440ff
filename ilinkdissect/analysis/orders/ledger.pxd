@cython.final
cdef class Ledger:
    cdef OrderTables _tables
    cdef Rows _orders
    cdef Lifecycle _lifecycle
    cdef CumQtyCheck _cum_qty
    cdef Recency recency
    cdef Trades trades
    cdef BustsAndCorrections amendments
    cdef c.flag apply(self, c.i64 order) except -1
    cdef confirm(self, c.i64 order)
    cdef _accepted(self, c.i64 order)
    cdef _replaced(self, c.i64 order, c.flag is_stale)
    cdef _removed(self, c.i64 order, c.flag is_stale)
    cdef _rejected(self, c.i64 order)
    cdef _status(self, c.i64 order)
    cdef c.flag _fill(self, c.i64 order, c.i64 fill_kind, c.flag is_stale) except -1
    cdef _count_fill(self, c.i64 order, c.flag is_stale)
    cdef c.flag _is_leaves_certain(self, c.i64 order) except -1
    cdef _take_terms(self, c.i64 order)
    cdef _take_leaves(self, c.i64 order)
