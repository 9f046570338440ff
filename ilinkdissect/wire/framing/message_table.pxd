@cython.final
cdef class MessageTable:
    cdef object _registry
    cdef FixRuler _fix
    cdef Chunk chunk
    cdef Rows rows
    cdef c.i64 next_id
    cdef c.Row add(self, c.i64 packet, c.i64 at, c.i64 length, c.i64 stream) except NULL
    cdef describe_fix(self, c.Row message, c.i64 direction)
    cdef _report(self, c.Row message, str code, str detail)
    cdef add_logged(self, c.i64 packet, c.i64 at, c.i64 end)
