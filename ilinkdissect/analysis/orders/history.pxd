@cython.final
cdef class History:
    cdef OrderTables _tables
    cdef Rows _chains
    cdef KeyMap _others
    cdef c.i64 _identity(self, c.i64 order) except -1
    cdef c.i64 _row(self, c.i64 order, c.i64 identity) except -2
    cdef c.i64 recall(self, c.i64 order) except -1
    cdef remember(self, c.i64 order, c.i64 subject)
