cimport cython

from ilinkdissect.decode.cells cimport Cells
from ilinkdissect.decode.spelling cimport Speller
from ilinkdissect.native cimport c
from ilinkdissect.native.keymap cimport KeyMap
from ilinkdissect.native.text cimport Text

@cython.final
cdef class FieldNodes:
    cdef object _catalog, _template
    cdef Speller _speller
    cdef list _definitions, _shared
    cdef dict _headers
    cdef KeyMap _by_key
    cdef Text _text
    cdef c.Matrix _fields
    cdef c.Vector _counts
    cdef c.flag _has_tags
    cdef c.i64 _protocol, _header_size, _most
    cpdef list headers(self, bytes wire)
    cdef object field(self, bytes wire, c.i64 start, Cells cells, c.i64 index)
    cdef c.i64 _key(self, bytearray data, c.Row cell, c.i64 start, c.i64 end) except? -1
