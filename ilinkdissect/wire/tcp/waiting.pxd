cimport cython

from ilinkdissect.native cimport c
from ilinkdissect.wire.tcp.streams cimport RunLog, Stream

@cython.final
cdef class WaitingRoom:
    cdef RunLog log
    cdef readonly c.i64 deadline
    cdef list _timers
    cdef object _streams
    cdef c.i64 _timer_count, _cost
    cpdef review(self, Stream stream, c.i64 now)
    cdef _drain(self, Stream stream, c.i64 now, c.flag is_final)
    cdef _release(self, Stream stream)
