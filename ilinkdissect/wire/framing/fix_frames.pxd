cimport cython

from ilinkdissect.native cimport c
from ilinkdissect.native.keymap cimport KeyMap
from ilinkdissect.native.octets cimport checksum, digits, find

@cython.final
cdef class FixRuler:
    cdef readonly c.i64 msg_type, stated_length, true_length, stated_sum, true_sum, walked
    cdef KeyMap _data_tags
    cdef bytearray _fix4, _fixt, _type, _trailer
    cdef c.i64 _match(self, bytearray data, c.i64 at, c.i64 end, bytearray pattern) except -1
    cpdef c.i64 body(self, bytearray data, c.i64 at, c.i64 end) except -1
    cpdef c.i64 length(self, bytearray data, c.i64 at, c.i64 end, c.i64 walked, c.flag is_logged) except -1
    cdef c.i64 sound_type(self, bytearray data, c.i64 at, c.i64 end) except -2
    cdef c.flag _is_trailer(self, bytearray data, c.i64 at, c.i64 trailer, c.i64 end) except -1
    cdef c.i64 _walk(self, bytearray data, c.i64 start, c.i64 at, c.i64 end, c.i64 stated, c.flag is_logged) except -1
