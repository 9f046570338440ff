from ilinkdissect.native.keymap cimport KeyMap

@cython.final
cdef class Lifecycle:
    cdef OrderTables _tables
    cdef Rows _orders, _following
    cdef KeyMap _said
    cdef c.i64 status_report_trigger(self) except -2
    cdef inline c.flag advance(self, c.i64 order, c.i64 trigger) except -1
