cimport cython

from ilinkdissect.native cimport c
from ilinkdissect.native.rows cimport Rows, SmallRows
from ilinkdissect.native.text cimport Text

@cython.final
cdef class OrderTables:
    cdef readonly Rows orders, request_values, fills, notes, links, names, steps, references, definitions, moves
    cdef readonly SmallRows requests
    cdef readonly Text text, exec_ids
    cdef c.Matrix events, entries
    cdef bytearray data
    cdef c.Row _cells
    cdef c.i64 _count
    cdef c.i64 row, message, time, session, epoch, kind, first_entry, end_entry, account
    cdef c.flag keeps_steps, is_copy, is_late
    cdef inline c.i64 get(self, c.i64 column) noexcept
    cdef inline c.i64 resolve(self, c.i64 order) except -1
    cdef enter(self, c.i64 entry, columns)
    cdef c.flag is_fresh(self) except -1
    cdef inline c.i64 order_of(self, c.i64 request) except -1
    cdef c.i64 add_order(self) except -1
    cdef inline c.flag has(self, c.i64 order, c.i64 flags) except -1
    cdef inline c.flag mark(self, c.i64 order, c.i64 flags) except -1
    cdef inline c.flag learn(self, c.i64 order, c.i64 column, c.i64 value) except -1
    cdef inline c.flag learn_instrument(self, c.i64 order) except -1
    cdef inline c.flag is_over(self, c.i64 order) except -1
    cdef end(self, c.i64 order, c.i64 status)
    cdef name(self, c.i64 order, c.i64 span, c.i64 how)
    cdef link(self, c.i64 message, c.i64 order, c.flag is_repeat)
    cdef c.i64 note(self, c.i64 code, c.i64 order, c.i64 amount, c.i64 other) except -1
