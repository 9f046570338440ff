cimport cython

from ilinkdissect.native cimport c

@cython.final
cdef class Text:
    cdef readonly bytearray data
    cdef readonly c.i64 size
    cdef c.i64 _second
    cdef bytearray _second_text
    cdef c.flag _grow(self) except -1 with gil
    cdef _time_of_day(self, c.i64 seconds)
    cdef inline c.i64 _claim(self, c.i64 count) except -1 nogil
    cpdef inline c.flag byte(self, c.i64 value) except -1
    cpdef inline c.flag copy(self, bytearray source, c.i64 start, c.i64 end) except -1 nogil
    cpdef inline c.flag add(self, bytearray source) except -1
    cpdef padded(self, c.i64 value, c.i64 width)
    cpdef integer(self, c.i64 value)
    cpdef unsigned_integer(self, c.i64 bits)
    cpdef decimal(self, c.i64 mantissa, c.i64 places)
    cpdef date(self, c.i64 days)
    cpdef time(self, c.i64 nanoseconds)
    cpdef escaped(self, bytearray source, c.i64 start, c.i64 end)
    cpdef str take(self)
