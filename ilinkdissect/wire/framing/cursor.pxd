@cython.final
cdef class StreamCursor:
    cdef object connection, unused_stamp
    cdef StreamCursor peer
    cdef c.i64 side, stream, protocol, fix_direction, losses, last_time
    cdef c.i64 position, segment, walked, broken_until, unused, unused_position
    cdef c.flag is_lost, is_whole, is_junk
    cdef bytearray buffer
    cdef list pieces
    cdef str unused_detail
    cdef skip(self, c.i64 position, c.i64 size, object stamp)
    cdef c.flag may_be_mid_message(self) except -1
