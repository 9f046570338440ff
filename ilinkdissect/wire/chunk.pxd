cimport cython

from ilinkdissect.native cimport c
from ilinkdissect.native.rows cimport Rows

@cython.final
cdef class Chunk:
    cdef readonly bytearray data
    cdef readonly Rows packets
    cdef readonly dict joined
    cpdef inline c.i64 add(self, c.i64 start, c.i64 length, c.i64 wire, c.i64 link, c.i64 number, c.i64 time) except -1
