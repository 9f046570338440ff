@cython.final
cdef class Pulls:
    cdef QuoteBook _book
    cdef CancelScopes _scopes
    cdef apply(self)
    cdef c.flag _is_repeat(self) except -1
    cdef c.flag joins_burst(self, c.i64 key) except -1
    cdef cancel_everything(self, c.i64 cause, c.i64 detail)
    cdef _disconnect(self)
    cdef _keep(self, c.i64 since, c.flag is_sequel)
    cdef c.flag _is_in_doubt(self, c.i64 quote) except -1
    cdef note_quoting(self, c.i64 instrument, c.flag is_reset)
