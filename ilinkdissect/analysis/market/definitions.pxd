@cython.final
cdef class Definitions:
    cdef readonly Rows table
    cdef readonly c.flag is_full
    cdef readonly set renamed
    cdef KeyMap _by_security
    cdef read(self, MessageParts message, c.Row layout)
    cdef _read_depths(self, MessageParts message, c.Row layout, c.Row defined)
