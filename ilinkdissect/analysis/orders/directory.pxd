from ilinkdissect.native.rows cimport Rows

@cython.final
cdef class Directory:
    cdef OrderTables _tables
    cdef Rows _orders
    cdef KeyMap _by_id, _by_clordid
    cdef inline c.flag prefetch_keys(self, c.i64 row, c.i64 session) except -1
    cdef inline c.flag prefetch_order(self, c.i64 row) except -1
    cdef inline c.i64 by_id(self) except -1
    cdef c.i64 by_clordid(self, c.i64 column) except -1
    cdef c.i64 by_clordid_alone(self, c.i64 column) except -1
    cdef inline c.flag identify(self, c.i64 order) except -1
    cdef give_clordid(self, c.i64 order, c.i64 column, c.flag takes_over)
    cdef take_reported_clordid(self, c.i64 order)
    cdef c.flag _only_echoes_request(self, c.i64 order) except -1
