@cython.final
cdef class Failures:
    cdef QuoteBook _book
    cdef PendingRequests _pending
    cdef c.i64 listed
    cdef c.flag is_whole, has_stranger
    cdef read(self, c.i64 slot, c.i64 role)
    cdef c.flag is_failure(self, c.i64 entry) except -1
    cdef c.flag _heads_entries(self, c.i64 entry) except -1
    cdef c.i64 _mark(self, c.i64 slot, c.i64 entry) except? -1
    cdef c.Row _keep(self, c.i64 slot, c.i64 role, c.i64 held) except NULL
    cdef _keep_entry(self, c.Row reject, c.i64 entry)
