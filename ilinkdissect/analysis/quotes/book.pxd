@cython.final
cdef class QuoteBook:
    cdef readonly ProductGroups groups
    cdef readonly Rows quotes, scopes, pulls, rejects, hits, quoters
    cdef readonly SmallRows requests
    cdef readonly c.i64 until
    cdef KeyMap _bids
    cdef Rows _following
    cdef Rows entries
    cdef KeyMap _bids_by_id
    cdef c.Matrix heads, events, _scopes_by_row
    cdef c.Vector _orders
    cdef c.i64 first_entry, end_entry
    cdef c.i64 place, row, message, session, time, version
    cdef c.flag is_replay, is_frozen
    cdef take_message(self, c.i64 place, c.i64 first)
    cdef _prefetch(self)
    cdef inline c.i64 head(self, c.i64 column) except? -1
    cdef inline c.flag is_set(self, c.i64 column) except -1
    cdef inline c.i64 order(self) except? -1
    cdef inline c.i64 event(self, c.i64 column) except? -1
    cdef inline c.Row quoter(self) except NULL
    cdef c.i64 entry_instrument(self, c.i64 entry) except? -1
    cdef c.i64 event_instrument(self) except? -1
    cpdef c.i64 find_bid(self, c.i64 session, c.i64 instrument) except? -1
    cdef prefetch_bids(self)
    cdef inline c.i64 _id_key(self, c.i64 entry) except? -1
    cdef c.i64 enter_bid(self, c.i64 entry) except? -1
    cdef c.i64 _add_quote(self, c.i64 instrument, c.i64 side) except? -1
    cdef inline c.flag may_rest(self, c.i64 quote) except -1
    cdef inline c.flag is_stale_for(self, c.i64 quote) except -1
    cdef inline c.flag advance(self, c.i64 quote, c.i64 cause, c.i64 detail) except -1
