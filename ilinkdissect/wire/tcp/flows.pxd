@cython.final
cdef class Flow:
    cdef c.i64 key, first_endpoint, syns, last_syn_time, early_refusal
    cdef Stream forward
    cdef object connection, first_syn
    cdef c.flag is_reset, has_opened

@cython.final
cdef class FlowTable:
    cdef RunLog _log
    cdef WaitingRoom _room
    cdef StreamCache _lane
    cdef list by_slot
    cdef KeyMap slots
    cdef object failed
    cdef c.i64 opened, _next_victim
    cdef Flow open(self, c.i64 key, c.i64 source, object connection, c.i64 packet)
    cdef c.i64 _evict(self, c.i64 packet) except -1
    cdef drop(self, Flow flow)
    cdef _forget(self, Flow flow)
    cdef supersede(self, object connection, c.i64 side)
