@cython.final
cdef class CumQtyCheck:
    cdef OrderTables _tables
    cdef Lifecycle _lifecycle
    cdef Rows _orders
    cdef KeyMap _newest_unseen
    cdef check(self, c.i64 order, c.i64 size, c.flag is_stale)
    cdef add_forgotten(self, c.i64 order, c.i64 size)
    cdef c.flag take_from_unseen(self, c.i64 order, c.i64 size) except -1
    cdef c.flag _may_hold_fill(self, c.i64 note) except -1
    cdef _explain_excess(self, c.i64 order, c.i64 size, c.i64 excess)
    cdef c.flag _is_running_total(self, c.i64 order, c.i64 size, c.i64 excess) except -1
    cdef c.i64 _filled_earlier(self, c.i64 order, c.i64 size, c.i64 missed) except? -2
    cdef c.flag _shows_leaves(self) except -1
    cdef _note_unseen(self, c.i64 order, c.i64 kind, c.i64 qty, c.i64 up_to_cum_qty)
