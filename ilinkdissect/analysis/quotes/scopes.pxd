@cython.final
cdef class CancelScopes:
    cdef QuoteBook _book
    cdef bytearray _is_cancel
    cdef c.Row begin(self, c.i64 cause, c.i64 detail) except NULL
    cdef apply(self)
    cdef doubt_all(self, c.i64 cause, c.i64 detail)
    cdef c.flag _apply_to(self, c.i64 quote, c.Row scope) except -1
    cdef apply_later_requests(self, c.i64 quote)
    cdef apply_with_hindsight(self) with gil
