@cython.final
cdef class PendingRequests:
    cdef QuoteBook _book
    cdef Rows slots, held
    cdef c.i64 _free_slot, _free_held
    cdef c.i64 open(self, c.i64 kind) except? -1
    cdef c.i64 describe(self, c.i64 kind) except? -1
    cdef inline c.Row hold(self, c.i64 slot, c.i64 entry, c.i64 instrument) except NULL
    cdef inline c.i64 first_entry(self, c.i64 slot) except? -1
    cdef c.i64 next_entry(self, c.i64 held) except? -1
    cdef c.i64 match(self, c.i64 kind) except? -1
    cdef c.flag is_overdue(self, c.i64 slot) except -1
    cdef take_out(self, c.i64 slot)
    cdef release(self, c.i64 slot)
