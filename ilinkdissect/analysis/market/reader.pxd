@cython.final
cdef class MarketReader:
    cdef readonly Books books
    cdef readonly TradeSummaries summaries
    cdef readonly Definitions definitions
    cdef readonly Statuses statuses
    cdef readonly c.i64 damaged
    cdef c.Matrix _layouts
    cdef c.i64 _last_layout, _until
    cdef MessageParts _message
    cdef Snapshots _snapshots
    cpdef read_definitions(self, bytearray data, c.i64 at, c.i64 end)
    cdef c.Row _layout(self, bytearray data, c.i64 at) except NULL
    cdef _miss(self, Channel channel, c.Row row)
    cdef _spoil(self, Channel channel)
    cdef _end_event(self, Channel channel)
    cdef _read_packet(self, Channel channel, c.Row row, c.Row packet)
    cdef _read_message(self, Channel channel, c.Row layout, c.Row packet)
    cdef _read_entries(self, Channel channel, c.Row layout)
    cdef _read_level(self, c.Raw entry, c.Row layout, c.Row update)
