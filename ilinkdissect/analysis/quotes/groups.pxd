@cython.final
cdef class ProductGroups:
    cdef readonly Rows instruments
    cdef object _listed, _listed_by_symbol
    cdef KeyMap _by_id, _by_symbol
    cpdef c.i64 find(self, c.i64 security, c.i64 symbol) except? -1
    cdef c.i64 enter(self, c.i64 security, c.i64 symbol) except? -1
    cdef _name_as_listed(self, c.i64 instrument, c.i64 security) with gil
    cdef c.i64 _add(self) except? -1
    cdef c.i64 _listed_id(self, c.i64 symbol) except? -1 with gil
    cdef c.flag may_be_same(self, c.i64 one, c.i64 other) except -1
    cdef c.i64 root(self, c.i64 instrument) except? -1
    cdef name(self, c.i64 instrument, c.i64 group)
    cdef join(self, c.i64 one, c.i64 other)
    cpdef c.i64 group_of(self, c.i64 instrument) except? -1
    cpdef c.i64 membership(self, c.i64 instrument, c.i64 group) except? -1
    cdef c.i64 membership_beside(self, c.i64 instrument, c.i64 other) except? -1
