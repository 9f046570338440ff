@cython.final
cdef class TrailerFinder:
    cdef c.i64 layer, start, end, time
    cdef c.flag find(self, bytearray data, c.i64 frame, c.i64 start, c.i64 end, c.i64 captured) except -1
    cdef c.flag _find_after_fcs(self, bytearray data, c.i64 frame, c.i64 start, c.i64 end) except -1
    cdef c.flag _accept(self, c.i64 layer, c.i64 end, c.i64 time) except -1
