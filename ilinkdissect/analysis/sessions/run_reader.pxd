@cython.final
cdef class RunReader:
    cdef readonly list runs, order
    cdef readonly dict traces
    cdef object _connections, _facts, _heartbeats, _finder, _comp_ids, _repeats
    cdef dict _latest, _names_backup
    cdef c.Matrix _roles
    # The batch in hand.
    cdef object _batch
    cdef c.i64 _first
    cdef c.Matrix _messages, _packets, _events
    cdef c.Vector _uuids
    cdef _take(self, c.Row part, facts)
    cdef Run _begin(self, Trace trace, c.i64 row, c.i64 sort, facts)
    cdef Place _place(self, c.i64 row)
    cdef Trace _add_trace(self, c.i64 row)
