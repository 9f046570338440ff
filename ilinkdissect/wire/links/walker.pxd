@cython.final
cdef class LayerWalker:
    cdef bytearray by_link_type, by_ether_type, by_ip_protocol, by_udp_port, sizes, ether_types_at, payloads
    cdef c.Vector counts, unread_ether_types
    cdef c.flag uses_hardware_time, joins_fragments
    cdef TrailerFinder trailers
    cdef object fragments
    cdef list trace
    cdef Chunk chunk
    cdef bytearray data
    cdef c.i64 row, frame, at, end, missing, fcs_size, addresses, address_size
    cdef c.flag has_hardware_time
    cdef begin(self, Chunk chunk, c.flag joins_fragments)
    cdef c.i64 walk(self, c.i64 row) except -1
