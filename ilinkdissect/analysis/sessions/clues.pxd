@cython.final
cdef class Candidate:
    cdef readonly object session, primary_times, standby_times
    cdef readonly list primaries, primary_ends
    cdef list _earlier_marks
    cdef readonly set gateways, clients, segments
    cdef readonly c.flag has_uuid
    cdef add(self, Trace trace)
    cdef Mark last_mark(self, c.i64 sender)
