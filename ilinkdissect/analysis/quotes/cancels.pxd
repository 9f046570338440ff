@cython.final
cdef class QuoteCancels:
    cdef QuoteBook _book
    cdef PendingRequests _pending
    cdef Failures _failures
    cdef CancelScopes _scopes
    cdef Pulls _pulls
    cdef KeyMap _on_behalf
    cdef c.i64 _canceller, _sent
    cdef send(self)
    cdef _hold_entries(self, c.i64 slot)
    cdef _keep_for_owner(self, c.i64 owner)
    cdef c.flag is_owners_copy(self) except -1
    cdef c.flag _is_for_another(self) except -1
    cdef acknowledge(self, c.i64 slot)
    cdef acknowledge_stranger(self)
    cdef _doubt_failed_sets(self, c.i64 group)
    cdef give_up(self, c.i64 slot)
    cdef _apply_answer(self, c.Row request)
    cdef _apply(self, c.Row request, c.i64 verdict, c.i64 acked_group)
    cdef c.flag _by_instrument(self, c.Row entry, c.i64 verdict, c.i64 acked_group) except -1
    cdef c.flag _by_set(self, c.Row entry, c.i64 group, c.i64 verdict) except -1
    cdef c.flag _sweep(self, c.i64 cause, c.i64 group, c.i64 set_id, c.i64 side, c.i64 verdict) except -1
    cdef _doubt_other_sessions(self, c.Row request)
