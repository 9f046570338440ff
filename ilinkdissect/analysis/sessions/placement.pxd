@cython.final
cdef class Placement:
    cdef readonly list sessions
    cdef readonly dict members
    cdef dict _candidates_by_session, _named, _by_uuid, _by_ends
    cdef object _twins
    cdef Candidate _known(self, Trace trace)
    cdef _join(self, Trace trace, Candidate candidate)
    cdef _add_member(self, Trace trace, Candidate candidate)
