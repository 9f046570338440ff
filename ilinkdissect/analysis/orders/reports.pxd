@cython.final
cdef class ExecutionReports:
    cdef OrderTables _tables
    cdef Requests _requests
    cdef Directory _directory
    cdef History _history
    cdef Parties _parties
    cdef MassActions _mass_actions
    cdef Ledger _ledger
    cdef Attribution attribution
    cdef take(self)
    cdef take_account_only(self)
    cdef c.flag _is_order_id_reused(self, c.i64 order, c.flag is_repeat) except -1
    cdef c.flag _only_shares_ids(self, c.i64 order, c.i64 origins) except -1
    cdef _first_telling(self, c.i64 order_by_id)
    cdef _repeat(self, c.i64 order, c.i64 origins)
    cdef c.i64 _find_order(self, c.i64 order_by_id) except -1
    cdef _take_identity(self, c.i64 order)
    cdef _take_fill_again(self, c.i64 order)
    cdef _take_legs(self, c.i64 order)
