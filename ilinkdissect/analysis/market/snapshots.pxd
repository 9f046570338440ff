@cython.final
cdef class Snapshots:
    cdef Books _books
    cdef MessageParts _message
    cdef Rows _update, _later
    cdef apply(self, c.Row layout, Channel feed)
    cdef c.flag _has_sound_levels(self, c.Row layout) except -1
    cdef c.flag _find_later_entries(self, c.Row book, c.i64 number) except -1
    cdef _replace(self, c.Row book, c.Row layout)
