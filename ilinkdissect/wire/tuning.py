"""Numbers that change only how fast the wire stages run, and never an answer."""

LOOK_AHEAD = 6144  # bytes that a container prefetches
TABLE_AHEAD = 64  # rows that a fast lane prefetches, before it reads them to prefetch their packets
CACHED_STREAMS = 1 << 14  # in TCP's fast lane; a power of two
SLOW_ROWS = 8  # When a fast lane takes no row, this many go the general way before it is tried again.
