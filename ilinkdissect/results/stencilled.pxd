cimport cython

from ilinkdissect.decode.cells cimport Cells
from ilinkdissect.native cimport c
from ilinkdissect.native.rows cimport Rows
from ilinkdissect.native.text cimport Text
from ilinkdissect.results.wire_stencils cimport WireStencils

@cython.final
cdef class Stencilled:
    cdef readonly Cells changes, cells
    cdef readonly c.i64 first, end
    cdef object _picker
    cdef WireStencils _stencils
    cdef c.Matrix _messages
    cdef bytearray _has_stencil
    cdef Rows _kept  # the stretches of the stencils' words that lie around the changes
    cdef Rows _values  # what `mark` was told, by cell
    cdef c.i64 _row, _cells_row, _next_change, _next_kept, _start
    cdef c.flag advance(self, Text out) except -1
    cdef inline c.i64 copy_to_change(self, Text out) except -2
    cdef inline c.flag mark(self, c.i64 cell, c.i64 start, c.i64 stop) except -1
    cdef cut(self, Text out)
