cimport cython

from ilinkdissect.analysis.orders.tables cimport OrderTables
from ilinkdissect.analysis.orders.fill_search cimport FillSearch
from ilinkdissect.native cimport c
from ilinkdissect.native.keymap cimport KeyMap, mix
from ilinkdissect.native.rows cimport Rows

cpdef c.i64 quantity(c.i64 value) noexcept

@cython.final
cdef class Trades:
    cdef OrderTables _tables
    cdef Rows _fills
    cdef KeyMap _renamed, _corrected
    cdef FillSearch _search
    cdef c.i64 _number(self, c.i64 column, c.i64 span_column) except -1
    cdef c.flag _is_comparable(self, c.i64 fill, c.i64 level) except -1
    cdef c.i64 _add(self, c.i64 order, c.i64 level, c.i64 flags) except -1
    cdef _describe(self, c.i64 fill, c.i64 order, c.i64 level, c.i64 flags)
    cdef _add_account(self, c.i64 fill)
    cdef c.flag take_account(self, c.i64 order) except -1
    cdef c.flag fill(self, c.i64 order, c.i64 level) except -1
    cdef c.i64 _earlier_report(self, c.i64 order, c.i64 level, c.i64 origin, c.flag may_be_efix) except -1
    cdef c.flag amend(self, c.i64 order, c.i64 level, c.flag is_bust, c.flag is_noted) except -1
    cdef c.flag is_further(self, c.i64 order, c.i64 level) except -1
    cdef note_repeat(self, c.i64 order, c.i64 level)
    cdef _note(self, c.i64 code, c.i64 order, c.i64 old_price, c.i64 fill)
    cdef c.i64 _old_trade(self) except -1
    cdef c.i64 _old_sec_exec(self) except? -2
    cdef c.i64 _name(self, c.i64 order, c.i64 trade) except -1
    cdef c.i64 _find(self, c.i64 order, c.i64 level) except -1
    cdef c.flag _fits_price(self, c.i64 fill) except -1
    cdef c.i64 _find_by_terms(self, c.i64 order, c.i64 level) except -1
    cdef _bust_legs(self, c.i64 order, c.i64 sec_exec)
