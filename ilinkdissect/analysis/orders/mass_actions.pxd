from ilinkdissect.native.keymap cimport KeyMap

@cython.final
cdef class MassActions:
    cdef OrderTables _tables
    cdef Requests _requests
    cdef Directory _directory
    cdef History _history
    cdef Lifecycle _lifecycle
    cdef KeyMap _no_order_ids
    cdef status(self, c.i64 order)
    cdef report(self)
    cdef _cancel_affected(self, c.i64 request, c.flag is_first)
    cdef c.flag _is_first_telling(self) except -1
    cdef _link(self, c.i64 request, c.i64 order)
    cdef _answer(self, c.i64 request, c.i64 is_last_column)
