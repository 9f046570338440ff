@cython.final
cdef class Statuses:
    cdef readonly Rows table
    cdef readonly c.flag is_full
    cdef Books _books
    cdef MessageParts _message
    cdef read_message(self, c.Row layout, Channel channel, c.Row packet)
    cdef read_snapshot(self, c.Row layout, Channel channel, c.Row packet)
    cdef c.flag _has_room(self) except -1
    cdef c.Row _add(self, c.Row layout, Channel channel, c.Row packet) except NULL
