@cython.final
cdef class Books:
    cdef readonly Rows table
    cdef readonly Levels levels
    cdef readonly list channels
    cdef readonly c.flag is_full
    cdef public object on_alarm
    cdef c.Matrix journal
    cdef c.i64 journal_count, _events
    cdef KeyMap _by_security
    cdef c.flag _takes_more
    cpdef c.i64 find(self, c.i64 security) except -2
    cdef c.i64 enter(self, c.i64 security) except -2
    cdef end_event(self, Channel channel)
    cdef c.flag _is_in_snapshot(self, c.Row book, c.Row update, Channel channel) except -1
    cdef _count(self, c.Row book, c.Row update)
    cdef _record(self, c.Row book, c.Row update)
    cdef apply(self, c.Row book, c.Row update)
    cdef change(self, c.i64 row, c.i64 ordinal, c.i64 time, c.i64 transact_time)
    cdef ring(self, c.i64 row, c.i64 ordinal, c.i64 time, c.i64 transact_time)
    cpdef catch_up(self, c.i64 row)
    cdef _doubt_since_snapshot(self, c.i64 row, Channel channel)
    cdef _go_through_breaks(self, c.i64 row, Channel channel)
    cdef _go_through(self, c.i64 row, c.Row a_break)
    cdef _ring_at(self, c.i64 row, c.Row a_break)
