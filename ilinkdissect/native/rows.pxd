cimport cython

from ilinkdissect.native cimport c

@cython.final
cdef class Rows:
    cdef readonly c.i64 count
    cdef c.Matrix cell
    cdef object _storage
    cpdef c.i64 add(self) except -1
