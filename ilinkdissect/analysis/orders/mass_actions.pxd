cimport cython

from ilinkdissect.analysis.orders cimport columns as a
from ilinkdissect.analysis.orders.tables cimport Book
from ilinkdissect.analysis.orders.directory cimport Directory
from ilinkdissect.analysis.orders.history cimport History
from ilinkdissect.analysis.orders.requests cimport Requests
from ilinkdissect.decode cimport columns as d
from ilinkdissect.native cimport c
from ilinkdissect.native cimport constants as n

@cython.final
cdef class MassActions:
    cdef Book _book
    cdef Requests _requests
    cdef Directory _directory
    cdef History _history
    cdef status(self, c.i64 order)
    cdef report(self)
    cdef c.flag _is_first_copy(self) except -1
    cdef _link(self, c.i64 request, c.i64 order)
    cdef _answer(self, c.i64 request)
