cimport cython

from ilinkdissect.native cimport c
from ilinkdissect.native.rows cimport Rows
from ilinkdissect.wire.chunk cimport Chunk

@cython.final
cdef class Held:
    cdef readonly c.i64 position, end
    cdef c.i64 ack, ordinal, time, packet, start, size, cost
    cdef readonly c.flag is_last
    cdef c.flag is_in_chunk
    cdef object stamp
    cdef list pieces
    cdef copy_out(self, Chunk chunk)
    cdef bytes captured(self, Chunk chunk)
    cdef c.i64 packet_in(self, Chunk chunk) except -1

@cython.final
cdef class Stream:
    cdef public c.i64 identity, next, origin, first_number, expected, acked, acked_at, acked_then, claimed
    cdef public c.i64 last_run, deadline, waiting_cost, copies, copied_bytes
    cdef public c.flag is_closed, is_heard, is_silent, is_stalled
    cdef public list waiting, holes
    cdef public Stream peer
    cdef public object witness
    cdef start(self, c.i64 number)

@cython.final
cdef class RunLog:
    cdef readonly c.i64 first
    cdef readonly Rows runs
    cdef readonly Chunk chunk
    cdef readonly object opened
    cdef object _history
    cdef c.i64 _history_size
    cpdef c.i64 add(self, c.i64 kind, Stream stream, c.i64 packet, c.i64 start, c.i64 size) except -1
    cpdef deliver(self, Stream stream, c.i64 packet, c.i64 start, c.i64 size)
    cdef lose(self, c.i64 kind, Stream stream, c.i64 packet, c.i64 end)
    cdef close(self, Stream stream, c.i64 packet)
    cpdef check_copy(self, Stream stream, c.i64 packet, c.i64 start, c.i64 position, c.i64 size)
    cdef first_copy(self, Stream stream, c.i64 packet, c.i64 position, c.i64 end)
    cdef c.flag _differs(self, c.i64 run, c.i64 shift, c.i64 position, c.i64 end) except -1
