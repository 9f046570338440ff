@cython.final
cdef class Parties:
    cdef OrderTables _tables
    cdef Rows _orders
    cdef KeyMap _references, _on_demand, _by_seq, _by_list
    cdef c.i64 _definition_type
    cdef c.i64 _intern(self, c.i64 session, c.i64 value) except -1
    cdef c.i64 reference(self) except -1
    cdef define(self)
    cdef c.i64 _party_in_role(self, c.i64 role) except? -2
    cdef _add_definition(self, c.i64 party, c.i64 account)
    cdef _refuse(self, c.i64 definition)
    cdef business_reject(self)
    cdef not_applied(self)
    cdef suggest(self, c.i64 order, c.i64 reference)
    cdef merge(self, c.i64 asked, c.i64 order)
    cdef report(self, c.i64 order)
    cdef inline c.i64 _own(self, c.i64 order) except -1
    cdef _set_own(self, c.i64 order, c.i64 reference)
    cdef _bind(self, c.i64 order)
    cdef _copy(self, c.i64 order, c.flag is_binding)
    cdef _move(self, c.i64 order, c.i64 old)
    cdef c.i64 _add_move(self, c.i64 order, c.i64 transact, c.i64 old, c.i64 reference) except -1
