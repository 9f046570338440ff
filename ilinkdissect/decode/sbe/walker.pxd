cimport cython

from ilinkdissect.decode.cells cimport Cells
from ilinkdissect.native cimport c
from ilinkdissect.native.octets cimport le16

@cython.final
cdef class SbeWalker:
    cdef c.Matrix _fields, _block_lengths
    cdef c.Vector _slots, _steps, _first_step
    cdef c.flag _is_everything, _checks, _is_short, _may_be_blanked
    cdef c.i64 _first_layout, _end_layout
    cdef c.i64 _template_rows, _version, _header_size, _block_length_at, _version_at
    cpdef walk(self, Cells cells, c.i64 template, c.i64 at, c.i64 end)
    cdef c.i64 _block(self, Cells cells, c.i64 step, c.i64 owner, c.i64 at, c.i64 end) except -1
    cdef c.flag _is_there(self, Cells cells, c.i64 field, c.flag has_room, c.i64 end) except -1
    cdef c.i64 _group(self, Cells cells, c.i64 step, c.i64 at, c.i64 end) except -1
    cdef c.i64 _variable(self, Cells cells, c.i64 field, c.i64 at, c.i64 end) except -1
