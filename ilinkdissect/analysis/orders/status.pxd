@cython.final
cdef class Lifecycle:
    cdef OrderTables _tables
    cdef Rows _orders, _following
    cdef inline c.flag advance(self, c.i64 order, c.i64 trigger) except -1
