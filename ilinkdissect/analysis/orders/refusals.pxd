cimport cython

from ilinkdissect.analysis.orders.tables cimport OrderTables
from ilinkdissect.analysis.orders.history cimport History
from ilinkdissect.analysis.orders.requests cimport Requests
from ilinkdissect.native cimport c
from ilinkdissect.native.rows cimport SmallRows

@cython.final
cdef class Refusals:
    cdef OrderTables _tables
    cdef Requests _requests
    cdef History _history
    cdef business_reject(self)
    cdef not_applied(self)
