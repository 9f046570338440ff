@cython.final
cdef class SbeRuler:
    cdef readonly c.i64 header_size, template_at, schema_id_at, schema_id
    cpdef c.i64 length(self, bytearray data, c.i64 at, c.i64 end) except -1
    cdef inline c.i64 whole_template(self, bytearray data, c.i64 at, c.i64 size) except -2
