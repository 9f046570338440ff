cimport cython

from ilinkdissect.analysis.orders cimport columns as a
from ilinkdissect.analysis.orders.tables cimport Book
from ilinkdissect.analysis.orders.history cimport History
from ilinkdissect.analysis.orders.requests cimport Requests
from ilinkdissect.decode cimport columns as d
from ilinkdissect.native cimport c
from ilinkdissect.native cimport constants as n
from ilinkdissect.native.rows cimport SmallRows

@cython.final
cdef class Refusals:
    cdef Book _book
    cdef Requests _requests
    cdef History _history
    cdef business_reject(self)
    cdef not_applied(self)
