cimport cython

from ilinkdissect.decode.cells cimport Cells
from ilinkdissect.native cimport c
from ilinkdissect.native.rows cimport Rows
from ilinkdissect.native.text cimport Text

@cython.final
cdef class Speller:
    cdef c.Matrix _fields
    cdef list _constants
    cdef bytearray _mask
    cpdef inline c.flag is_number(self, Cells cells, c.i64 cell) except -1
    cpdef write(self, Text out, Cells cells, c.i64 cell, c.flag escapes)
