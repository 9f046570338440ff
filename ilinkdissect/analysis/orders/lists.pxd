@cython.final
cdef class Lists:
    cdef KeyMap _heads
    cdef Rows _entries
    cdef push(self, c.i64 key, c.i64 row)
    cdef prefetch(self, c.i64 key)
    cdef drop_first(self, c.i64 key)
    cdef c.i64 first(self, c.i64 key) except -1
    cdef c.i64 after(self, c.i64 entry) except -1
    cdef c.i64 row(self, c.i64 entry) except -1
