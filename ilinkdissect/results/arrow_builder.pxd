cimport cython

from ilinkdissect.decode.cells cimport Cells
from ilinkdissect.decode.spelling cimport Speller
from ilinkdissect.native cimport c
from ilinkdissect.native.rows cimport Rows
from ilinkdissect.native.text cimport Text

@cython.final
cdef class ColumnBuffer:
    cdef public dict children
    cdef public set fields
    cdef public c.flag is_list, is_text, has_top_bit
    cdef readonly c.i64 places, exponent
    cdef list by_field
    cdef c.i64 last_field, entries
    cdef c.Vector numbers
    cdef bytearray is_set, scales
    cdef Text text
    cdef _reserve(self, c.i64 count)
    cdef survey(self, Rows table, c.i64 cell)
    cdef inline c.flag put(self, c.i64 row, Speller speller, Cells cells, c.i64 cell) except -1
    cdef inline c.flag mark(self, c.i64 row) except -1
    cdef c.i64 add_entry(self, c.i64 row) except -1
