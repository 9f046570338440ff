@cython.final
cdef class Datagrams:
    cdef public c.flag are_kept
    cdef readonly c.i64 market_count
    cdef readonly Rows rows
    cdef bytearray data
    cdef begin(self, Chunk chunk)
    cdef inline c.flag add(self, c.i64 packet, c.i64 addresses, c.i64 size, c.i64 header, c.i64 end) except -1
