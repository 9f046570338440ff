@cython.final
cdef class Levels:
    cdef readonly Rows sides
    cdef apply(self, c.Row book, c.Row update)
    cdef put(self, c.Row book, c.Row update)
    cdef empty(self, c.Row book)
    cdef forget(self, c.Row book)
    cdef c.Row _side(self, c.Row book, c.i64 side, c.i64 level) except NULL
    cdef c.flag _contradicts(self, c.Row side, c.i64 at, c.Row update) except -1
    cdef _shift_down(self, c.Row side, c.i64 level)
    cdef _shift_up(self, c.Row side, c.i64 at)
    cdef _fill_book(self, c.Row book, c.i64 reach)
    cdef _fill(self, c.i64 row, c.i64 reach)
