@cython.final
cdef class Place:
    cdef readonly c.i64 message, stream, losses, position, length, ordinal, file, number, time
    cdef point_at(self, c.i64 number, c.Row message, c.Row packet)

@cython.final
cdef class Entry:
    cdef readonly Place place
    cdef readonly c.i64 sender, role
    cdef readonly object facts
    cdef readonly Entry request
    cdef readonly c.flag is_void, refuses_logon

@cython.final
cdef class Run:
    cdef readonly c.i64 connection, sender, size, number
    cdef readonly Place start, stop
    cdef readonly c.flag is_replay, is_business, is_refusal
    cdef readonly object uuid, names_backup
    cdef readonly Entry entry
