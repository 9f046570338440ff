cimport cython

from ilinkdissect.native cimport c
from ilinkdissect.wire.tcp.streams cimport Held, RunLog, Stream

@cython.final
cdef class WaitingRoom:
    cdef RunLog log
    cdef readonly c.i64 deadline
    cdef list _timers, _in_chunk
    cdef object _streams
    cdef c.i64 _timer_count, _cost
    cdef hold(self, Stream stream, Held segment)
    cdef _hold_new_parts(self, Stream stream, Held segment)
    cdef hold_fin(self, Stream stream, c.i64 position, c.i64 packet)
    cdef c.flag has_waiting(self) except -1
    cdef _insert(self, Stream stream, Held held)
    cpdef expire(self, c.i64 now)
    cdef _schedule(self, Stream stream, c.i64 deadline)
    cdef _give_up(self, Stream stream)
    cpdef review(self, Stream stream, c.i64 now)
    cdef hurry(self, Stream stream)
    cdef flush(self, Stream stream)
    cdef _drain(self, Stream stream, c.i64 now, c.flag is_final)
    cdef _release(self, Stream stream)
