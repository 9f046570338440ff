@cython.final
cdef class DirectEntries:
    cdef c.Matrix _groups, _messages
    cdef Rows _layouts
    cdef bytearray _data
    cdef c.i64 _header_size, _block_length_at, _version_at, _group_header_size, _count_at
    cdef inline c.flag _prefetch_group(self, c.Row message) except -1
    cdef c.i64 _group_at(self, c.Row message) except? -1
    cpdef read(self, c.i64 place, Rows entries)
    cdef inline c.flag _entry(self, c.Row entry, c.Raw wire, c.Row group) except -1
