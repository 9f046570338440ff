@cython.final
cdef class BustsAndCorrections:
    cdef OrderTables _tables
    cdef Rows _fills
    cdef Trades _trades
    cdef FillSearch _search
    cdef KeyMap _renumbered, _corrected_at
    cdef c.flag apply(self, c.i64 order, c.i64 fill_kind, c.flag is_noted) except -1
    cdef note_repeat(self, c.i64 order, c.i64 fill_kind)
    cdef _note(self, c.i64 kind, c.i64 order, c.i64 fill, c.i64 old_price)
    cdef c.i64 _add_unreported(self, c.i64 order, c.i64 fill_kind) except -1
    cdef c.flag _is_applied(self, c.i64 fill) except -1
    cdef c.flag _correct(self, c.i64 order, c.i64 fill) except -1
    cdef _bust_legs(self, c.i64 order, c.i64 sec_exec)
    cdef c.i64 _named_trade(self) except -1
    cdef c.i64 _named_sec_exec(self) except? -2
    cdef c.i64 _trade_key(self, c.i64 order, c.i64 trade) except -1
    cdef c.i64 _find(self, c.i64 order, c.i64 fill_kind) except -1
    cdef c.i64 _score(self, c.i64 fill, c.i64 exec_id, c.i64 trade, c.i64 sec_exec) except -1
    cdef c.flag _has_price(self, c.i64 fill) except -1
    cdef c.flag _fits_price(self, c.i64 fill) except -1
    cdef c.i64 _find_by_terms(self, c.i64 order, c.i64 fill_kind) except -1
