@cython.final
cdef class OrderTables:
    cdef readonly Rows orders, request_values, fills, notes, links, names, steps, references, definitions, moves
    cdef readonly SmallRows requests
    cdef readonly Text text, fill_texts
    cdef c.Matrix events, entries
    cdef bytearray data
    cdef c.Row _cells
    cdef c.i64 event_count
    cdef c.i64 start_time, row, message, time, session, epoch, kind, first_entry, end_entry, reference, request
    cdef c.flag keeps_steps, is_copy, is_late
    cdef inline c.i64 get(self, c.i64 column) noexcept
    cdef inline c.i64 quantity(self, c.i64 column) noexcept
    cdef take_entry(self, c.i64 entry, c.i64 columns)
    cdef inline c.flag is_fresh(self) noexcept
    cdef inline c.flag is_trade_report(self) noexcept
    cdef inline c.flag is_pending_report(self) noexcept
    cdef inline c.i64 origin(self) noexcept
    cdef inline c.i64 version(self) noexcept
    cdef inline c.i64 order_of(self, c.i64 request) except -1
    cdef inline c.i64 resolve(self, c.i64 order) except -1
    cdef c.i64 add_order(self) except -1
    cdef inline c.flag has(self, c.i64 order, c.i64 flags) except -1
    cdef inline c.flag has_other_origin(self, c.i64 order) except -1
    cdef inline c.flag mark(self, c.i64 order, c.i64 flags) except -1
    cdef inline c.flag unmark(self, c.i64 order, c.i64 flags) except -1
    cdef inline c.flag set_flag(self, c.i64 order, c.i64 flag, c.flag is_set) except -1
    cdef inline c.flag learn(self, c.i64 order, c.i64 column, c.i64 value) except -1
    cdef inline c.flag learn_instrument_and_side(self, c.i64 order) except -1
    cdef take_style(self, c.i64 order)
    cdef c.i64 keep_excerpt(self, c.i64 column) except -1
    cdef inline c.flag is_over(self, c.i64 order) except -1
    cdef add_name(self, c.i64 order, c.i64 span, c.i64 origin)
    cdef inline c.flag link(self, c.i64 message, c.i64 order, c.flag is_repeat) except -1
    cdef _add_step(self, c.i64 order, c.flag is_repeat)
    cdef c.i64 note(self, c.i64 kind, c.i64 order) except -1
