@cython.final
cdef class Channel:
    cdef readonly c.i64 index, number, sequence, ordinal, time, transact_time, last_reset
    cdef readonly c.flag is_incremental
    cdef readonly Rows pending, breaks
    cdef Rows matches, own_fills
    cdef c.i64 summary_orders, _restarts
    cdef c.flag is_ahead, _is_losing
    cdef inline c.i64 place(self, c.i64 sequence) noexcept
    cdef arrive(self, c.i64 sequence, c.i64 ordinal, c.i64 time)
    cdef miss(self, c.i64 sequence, c.i64 ordinal, c.i64 time, c.flag is_restart)
    cdef add_break(self, c.i64 kind, c.i64 sequence)
    cdef c.flag is_break_after(self, c.i64 row, c.i64 place) except -1
