cimport cython

from ilinkdissect.native cimport c
from ilinkdissect.native.rows cimport Rows

@cython.final
cdef class Cells:
    cdef readonly bytearray data
    cdef readonly Rows table
    cdef public c.i64 row, entry, entries
    cdef readonly list short_rows
    cpdef inline c.i64 add(self, c.i64 field, c.i64 state, c.i64 start, c.i64 length) except -1
