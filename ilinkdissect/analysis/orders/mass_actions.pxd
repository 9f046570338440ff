cimport cython

from ilinkdissect.analysis.orders.tables cimport OrderTables
from ilinkdissect.analysis.orders.directory cimport Directory
from ilinkdissect.analysis.orders.history cimport History
from ilinkdissect.analysis.orders.requests cimport Requests
from ilinkdissect.native cimport c

@cython.final
cdef class MassActions:
    cdef OrderTables _tables
    cdef Requests _requests
    cdef Directory _directory
    cdef History _history
    cdef status(self, c.i64 order)
    cdef report(self)
    cdef c.flag _is_first_copy(self) except -1
    cdef _link(self, c.i64 request, c.i64 order)
    cdef _answer(self, c.i64 request)
