@cython.final
cdef class QuoteLoop:
    cdef QuoteBook _book
    cdef DirectEntries _direct
    cdef PendingRequests _pending
    cdef Failures _failures
    cdef CancelScopes _scopes
    cdef Pulls _pulls
    cdef MassQuotes _mass_quotes
    cdef QuoteCancels _cancels
    cdef Hits _hits
    cdef KeyMap _given_up, _refused_kinds
    cdef _apply(self, c.i64 count, c.i64 first)
    cdef _request(self, c.i64 role)
    cdef _acknowledgement(self, c.i64 role)
    cdef c.i64 _answered_kind(self, c.i64 role) except? -1
    cdef _give_up_overdue(self, c.i64 slot)
    cdef _answer(self, c.i64 slot)
    cdef _close(self, c.i64 slot)
    cdef _note_answer(self, c.i64 request)
    cdef c.flag _answer_late(self, c.i64 kind) except -1
    cdef _give_up(self, c.i64 slot)
    cdef _apply_unanswered(self, c.i64 slot)
    cdef _other(self, c.i64 kind)
    cdef _business_reject(self)
    cdef _not_applied(self)
    cdef _refuse(self, c.i64 slot, c.i64 cause)
