cdef class Never

@cython.final
cdef class Book:
    cdef c.Matrix cell
    cdef inline c.flag is_over(self, c.i64 order) except -1  # A comment may follow.
    cdef Never never
    cdef cancel(self, c.i64 order)
    cdef _cancel_each(self, c.i64 count)

@cython.final
cdef class Never:
    cdef inline c.flag is_over(self, c.i64 order) noexcept
