cimport cython

from ilinkdissect.analysis cimport layout as a
from ilinkdissect.analysis.book cimport Book
from ilinkdissect.analysis.history cimport History
from ilinkdissect.analysis.requests cimport Requests
from ilinkdissect.dialects cimport layout as d
from ilinkdissect.native cimport c
from ilinkdissect.native cimport layout as n
from ilinkdissect.native.rows cimport SmallRows

@cython.final
cdef class Refusals:
    cdef Book _book
    cdef Requests _requests
    cdef History _history
    cdef business_reject(self)
    cdef not_applied(self)
