@cython.final
cdef class MessageParts:
    cdef public bytearray data
    cdef c.i64 newest_version, entry_count, extra_count
    cdef c.i64 _root_at, _root_size, _entries_at, _entry_size, _extras_at, _extra_size
    cdef c.flag measure(self, c.i64 at, c.i64 end, c.Row layout) except -1
    cdef inline c.Raw root(self) except NULL
    cdef inline c.Raw entry(self, c.i64 index) except NULL
    cdef inline c.Raw extra(self, c.i64 index) except NULL
