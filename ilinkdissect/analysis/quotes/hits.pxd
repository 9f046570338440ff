@cython.final
cdef class Hits:
    cdef QuoteBook _book
    cdef PendingRequests _pending
    cdef c.i64 _sent
    cdef c.i64 _named_quote(self) except? -1
    cdef remove(self)
    cdef fill(self)
    cdef c.i64 _fit(self, c.i64 price, c.i64 leaves) except? -1
    cdef c.i64 _leaves(self, c.i64 before) except? -1
    cdef c.i64 _visit_in_flight(self, c.i64 quote, c.i64 wanted_fit, c.flag is_first_sure) except? -1
    cdef _keep(self, c.i64 quote, c.i64 sent)
