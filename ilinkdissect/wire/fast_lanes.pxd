cimport cython

from ilinkdissect.native cimport c
from ilinkdissect.native.octets cimport le32, le64, twos_complement
from ilinkdissect.native.rows cimport Rows
from ilinkdissect.wire.chunk cimport Chunk
from ilinkdissect.wire.tcp.streams cimport RunLog, Stream

cpdef c.i64 unwrap_plain(Chunk chunk, c.i64 row, c.i64 end_row, Rows found, Datagrams datagrams, LayerWalker walker) except -1

@cython.final
cdef class StreamCache:
    cdef c.Matrix _keys
    cdef list _streams
    cdef c.i64 _generation
    cdef c.i64 _slot(self, c.i64 addresses, c.i64 ports) noexcept
    cdef clear(self)
    cdef admit(self, Stream stream, bytearray data, c.i64 addresses_at, c.i64 header)
    cdef c.i64 deliver_plain(self, RunLog log, Rows found, c.i64 row, c.i64 deadline) except -1
