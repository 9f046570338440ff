from ilinkdissect.native.rows cimport Rows

@cython.final
cdef class Linker:
    cdef OrderTables tables
    cdef Rows orders
    cdef Requests requests
    cdef Directory directory
    cdef Lifecycle lifecycle
    cdef Parties parties
    cdef ExecutionReports reports
    cdef MassActions mass_actions
    cdef Refusals refusals
    cdef c.i64 until
    cdef _link(self, c.i64 first, c.Matrix scope)
    cdef _prefetch(self, c.i64 row, c.i64 last_row, c.i64 session)
    cdef _event(self, c.i64 kind)
    cdef _event_after_until(self, c.i64 kind)
    cdef _cross(self)
    cdef _request(self, c.i64 kind)
    cdef c.i64 _requested_order(self, c.i64 kind) except? -1
    cdef c.i64 _new_order(self) except? -1
    cdef c.i64 _named_order(self) except? -1
