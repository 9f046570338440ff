cimport cython

from ilinkdissect.native cimport c
from ilinkdissect.native cimport layout as n

cpdef c.i64 mix(c.i64 first, c.i64 second) noexcept

@cython.final
cdef class KeyMap:
    cdef readonly c.i64 count
    cdef c.Matrix _slots
    cdef c.i64 _mask
    cdef c.i64 _home(self, c.i64 key) noexcept
    cdef c.i64 _find(self, c.i64 key) except -1
    cpdef c.i64 get(self, c.i64 key) except -2
    cpdef put(self, c.i64 key, c.i64 value)
    cpdef remove(self, c.i64 key)
