@cython.final
cdef class TradeSummaries:
    cdef readonly Rows fills
    cdef MessageParts _message
    cdef KeyMap _ours
    cdef read(self, c.Row layout, Channel channel, c.Row packet)
    cdef _add_match(self, c.Raw entry, c.Row layout, Channel channel)
    cdef close(self, Channel channel)
    cdef _keep_fills(self, Channel channel)
