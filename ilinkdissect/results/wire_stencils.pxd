cimport cython

from ilinkdissect.decode.cells cimport Cells
from ilinkdissect.native cimport c
from ilinkdissect.native.keymap cimport KeyMap
from ilinkdissect.native.rows cimport Rows
from ilinkdissect.native.text cimport Text

@cython.final
cdef class WireStencils:
    cdef readonly Text words
    cdef Text _wires
    cdef Rows _stencils, _shapes, _blanks
    cdef KeyMap _by_layout, _by_shape
    cdef c.Matrix _fields
    cdef c.Vector _steering
    cdef c.i64 _header_size
    cdef c.i64 find(self, bytearray data, c.Row message) except -2
    cdef c.flag _may_fit(self, bytearray data, c.Row message) except -1
    cdef c.i64 _shape_key(self, c.i64 first, bytearray data, c.Row message) except? -1
    cdef add_changes(self, c.i64 stencil, c.Row message, Cells changes, Rows kept)
    cdef cut(self, c.Row message, Cells cells, c.i64 first, c.i64 end, Text out, c.i64 start, Rows values)
    cdef _add_blanks(self, c.Row message, Cells cells, c.i64 first, c.i64 end, Rows values, c.i64 shift)
    cdef _add_shape(self, c.Raw wire, c.i64 at, c.i64 end)
