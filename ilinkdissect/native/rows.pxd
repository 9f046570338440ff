cimport cython

from ilinkdissect.native cimport c

@cython.final
cdef class Rows:
    cdef readonly c.i64 count
    cdef c.Matrix cell
    cdef object _storage
    cdef _reserve(self, c.i64 count) with gil
    cpdef inline c.i64 add(self) except -1
    cdef inline c.Row add_row(self) except NULL
    cdef inline c.i64 ahead(self, c.i64 row, c.i64 column) except? -1

@cython.final
cdef class SmallRows:
    cdef readonly c.i64 count
    cdef c.SmallMatrix cell
    cdef object _storage
    cdef _reserve(self, c.i64 count) with gil
    cdef c.i64 append(self) except -1
