@cython.final
cdef class Attribution:
    cdef OrderTables _tables
    cdef Rows _orders
    cdef Requests _requests
    cdef Directory _directory
    cdef Parties _parties
    cdef bytearray _answers
    cdef KeyMap _quoting
    cdef note_quote(self)
    cdef c.i64 find_order(self, c.i64 order) except -1
    cdef c.flag answers_open_request(self, c.i64 order) except -1
    cdef c.flag _is_order_id_working(self) except -1
    cdef c.i64 _answer_request(self, c.i64 order) except -1
    cdef c.i64 _by_clordid(self, c.i64 order) except -1
    cdef c.i64 _choose(self, c.i64 order, c.i64 asked) except -1
    cdef _merge(self, c.i64 asked, c.i64 order)
    cdef c.i64 _add_unexplained(self) except -1
