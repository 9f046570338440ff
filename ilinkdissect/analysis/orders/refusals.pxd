@cython.final
cdef class Refusals:
    cdef OrderTables _tables
    cdef Requests _requests
    cdef History _history
    cdef Lifecycle _lifecycle
    cdef business_reject(self)
    cdef not_applied(self)
