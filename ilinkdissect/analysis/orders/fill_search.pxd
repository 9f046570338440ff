@cython.final
cdef class FillSearch:
    cdef OrderTables _tables
    cdef Rows _fills, _found
    cdef Lists _lists
    cdef KeyMap _newest
    cdef c.i64 _order, count
    cdef begin(self, c.i64 order)
    cdef gather(self, c.i64 column, c.i64 value)
    cdef inline c.i64 candidate(self, c.i64 place) except -1
    cdef index(self, c.i64 fill)
    cdef _prefetch(self, c.i64 fill)
    cdef c.i64 _key(self, c.i64 column, c.i64 value) except -1
    cdef _offer(self, c.i64 fill)
