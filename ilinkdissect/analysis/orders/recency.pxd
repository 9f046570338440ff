from ilinkdissect.native.rows cimport Rows

@cython.final
cdef class Recency:
    cdef OrderTables _tables
    cdef Rows _orders
    cdef Requests _requests
    cdef c.flag is_stale(self, c.i64 order) except -1
    cdef inline c.flag is_late(self, c.i64 order) except -1
    cdef c.i64 milliseconds_ahead(self, c.i64 order) except? -2
    cdef c.flag has_only_old_copies(self, c.i64 order) except -1
    cdef c.flag _is_copy_ahead(self, c.i64 order) except -1
