@cython.final
cdef class Requests:
    cdef OrderTables _tables
    cdef SmallRows _rows
    cdef Rows _values, _slots, _unfiled
    cdef KeyMap _open, _latest, _not_applied, _indexed, _before_reject, _refused_kinds
    cdef Lists _by_name
    cdef c.i64 _free
    cdef c.i64 _request_id(self, c.i64 kind) except? -2
    cdef c.i64 _key(self, c.i64 kind) except -1
    cdef c.i64 add(self, c.i64 kind, c.i64 order, c.i64 reference) except -1
    cdef c.i64 match(self, c.i64 kind, c.i64 order) except -1
    cdef c.i64 _score(self, c.i64 slot, c.i64 kind, c.i64 order) except -1
    cdef c.flag _has_terms(self, c.i64 slot) except -1
    cdef c.flag is_asking_for_terms(self, c.i64 order) except -1
    cdef c.i64 reference(self, c.i64 request) except -1
    cdef c.i64 reference_of_lost_replace(self, c.i64 order) except -1
    cdef c.i64 match_latest(self, c.i64 kind, c.i64 order) except -1
    cdef answer(self, c.i64 request, c.flag is_final)
    cdef inline c.i64 slot_of(self, c.i64 request) except -1
    cdef _close(self, c.i64 request)
    cdef c.i64 up_to(self, c.i64 seq) except -1
    cdef c.i64 _numbered(self, c.i64 kind, c.i64 seq, c.i64 clord) except -1
    cdef note_nameless_reject(self)
    cdef _close_refused(self)
    cdef set_aside(self, c.i64 request)
    cdef c.i64 supersede(self, c.i64 kind) except -1
    cdef c.i64 original(self, c.i64 kind) except -1
    cdef c.i64 refused(self) except -1
    cdef c.i64 _newest_named(self, c.i64 named) except -1
    cdef _index_open(self)
    cdef c.i64 _business_id(self, c.i64 slot) except? -2
    cdef c.flag _is_of_type(self, c.i64 request) except -1
