cimport cython

from ilinkdissect.native cimport c

cpdef inline c.i64 mix(c.i64 first, c.i64 second) noexcept

@cython.final
cdef class KeyMap:
    cdef readonly c.i64 count
    cdef c.Matrix _slots
    cdef c.i64 _mask, _shift
    cdef _allocate(self, c.i64 size) with gil
    cdef _grow(self)
    cdef inline c.i64 _home(self, c.i64 key) noexcept
    cdef inline c.i64 _find(self, c.i64 key) except -1
    cpdef inline c.i64 get(self, c.i64 key) except -2
    cdef inline c.flag prefetch(self, c.i64 key) noexcept
    cpdef put(self, c.i64 key, c.i64 value)
    cpdef remove(self, c.i64 key)
