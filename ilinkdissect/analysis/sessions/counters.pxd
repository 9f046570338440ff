from ilinkdissect.native cimport c

@cython.final
cdef class Gap:
    cdef readonly object first, end
    cdef readonly Place before, revealed
    cdef readonly list absent, unexplained
    cdef readonly c.flag was_replayed

@cython.final
cdef class Counter:
    cdef readonly object first, last, next
    cdef readonly Place place
    cdef public list gaps
    cpdef expect(self, cython.py_int number, Place place)
    cpdef advance(self, cython.py_int number, Place place)
    cdef see(self, Run run)
    cpdef note_seen(self, cython.py_int first, cython.py_int end)
    cdef list _gaps_within(self, cython.py_int first, cython.py_int end)

@cython.final
cdef class Epoch:
    cdef readonly object number, uuid
    cdef readonly tuple counters
