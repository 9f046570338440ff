cimport cython

from ilinkdissect.decode.cells cimport Cells
from ilinkdissect.native cimport c
from ilinkdissect.native.keymap cimport KeyMap
from ilinkdissect.native.octets cimport digits, find

@cython.final
cdef class OpenGroup:
    cdef OpenGroup outer
    cdef c.i64 field, definition, count, outer_entry, depth, seen, delimiter, goes_on_to

@cython.final
cdef class FixWalker:
    cdef c.Matrix _fields
    cdef c.Vector _slots, _by_small_tag
    cdef c.i64 _unknown, _inner_shift, _scope
    cdef KeyMap _by_tag, _definitions, _members, _seen
    cdef c.flag _is_everything, _masks, _has_secret
    cpdef walk(self, Cells cells, c.i64 at, c.i64 end, c.i64 shift)
    cdef c.i64 _tag_at(self, bytearray data, c.i64 at, c.i64 end) except -2
    cdef _inner(self, Cells cells, c.i64 at, c.i64 end, c.i64 cell)
    cdef c.i64 _count(self, c.i64 tag, OpenGroup group, c.i64 shift, c.i64 scope) except -1
    cdef c.flag _is_in_entry(self, Cells cells, OpenGroup group, c.i64 tag) except -1
    cdef c.flag _is_member(self, OpenGroup group, c.i64 tag) except -1
    cdef OpenGroup _open(self, Cells cells, OpenGroup outer, c.i64 field, c.i64 tag, c.i64 msg_type, c.i64 count, c.i64 cell)
    cdef OpenGroup _close(self, Cells cells, OpenGroup group, c.i64 at)
    cdef OpenGroup _place(self, Cells cells, OpenGroup group, c.i64 tag, c.flag is_unknown, c.i64 at, c.i64 stop, c.i64 end)
    cdef c.flag _goes_on(self, Cells cells, OpenGroup group, c.i64 tag, c.flag is_unknown, c.i64 stop, c.i64 end) except -1
