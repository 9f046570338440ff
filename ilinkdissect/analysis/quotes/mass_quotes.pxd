@cython.final
cdef class MassQuotes:
    cdef QuoteBook _book
    cdef PendingRequests _pending
    cdef Failures _failures
    cdef CancelScopes _scopes
    cdef Pulls _pulls
    cdef send(self)
    cdef inline c.flag _read_both_sides(self, c.Row entry) except -1
    cdef _read_one_side(self, c.Row entry, c.i64 wire_side)
    cdef acknowledge(self, c.i64 slot)
    cdef inline c.flag _learn_group(self, c.Row entry, c.i64 first_bid) except -1
    cdef acknowledge_late(self, c.i64 sent)
    cdef acknowledge_stranger(self)
    cdef refuse(self, c.i64 slot, c.i64 cause)
    cdef give_up(self, c.i64 slot)
    cdef inline c.flag _claim(self, c.i64 quote, c.Row request) except -1
    cdef inline c.flag _take_terms(self, c.i64 quote, c.Row request, c.Row entry, c.i64 side) except -1
    cdef _end_hit(self, c.i64 quote, c.i64 refresh)
    cdef inline c.flag _accept(self, c.Row request, c.Row entry, c.flag was_overtaken) except -1
    cdef _take_early_fill(self, c.i64 quote, c.Row entry, c.i64 side)
    cdef c.flag _overlaps_cancel(self, c.Row request, c.Row entry, c.i64 side) except -1
    cdef _reject(self, c.Row request, c.Row entry, c.i64 cause, c.i64 reason)
    cdef c.i64 _effect_on_resting(self, c.Row request, c.Row entry, c.i64 cause, c.i64 reason) except? -1
    cdef _leave_open(self, c.Row request, c.Row entry, c.i64 if_placed, c.i64 if_withdrawn)
    cdef _cancel_group_of(self, c.i64 instrument)
