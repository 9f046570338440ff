@cython.final
cdef class Trades:
    cdef OrderTables _tables
    cdef Rows _fills
    cdef FillSearch search
    cdef c.flag fill(self, c.i64 order, c.i64 fill_kind) except -1
    cdef c.i64 add(self, c.i64 order, c.i64 fill_kind, c.i64 flags) except -1
    cdef c.flag take_account(self, c.i64 order) except -1
    cdef take_again(self, c.i64 order, c.i64 fill_kind)
    cdef c.i64 _repeated(self, c.i64 order, c.i64 fill_kind) except -1
    cdef _take_origin(self, c.i64 fill)
    cdef c.flag is_further(self, c.i64 order, c.i64 fill_kind) except -1
    cdef c.flag is_comparable(self, c.i64 fill, c.i64 fill_kind) except -1
    cdef c.i64 trade_number(self, c.i64 column, c.i64 exec_id_span_column) except -1
    cdef _describe(self, c.i64 fill, c.i64 order, c.i64 fill_kind, c.i64 flags)
    cdef _add_reference(self, c.i64 fill)
    cdef c.i64 _earlier_report(self, c.i64 order, c.i64 fill_kind, c.flag may_be_efix) except -1
    cdef c.flag _has_numbers(self, c.i64 fill, c.i64 trade) except -1
