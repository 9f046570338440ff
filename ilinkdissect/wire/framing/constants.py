"""What the framing functions share."""

# What a ruler returns in place of a length.
NEED_MORE = -2
NOT_A_FRAME = -3

ANY_PROTOCOL = -1  # in place of a `ProtocolId`, for a stream that has shown no message yet

# On TCP, an iLink 3 frame starts with its length and then this marker, both little-endian uint16.
SBE_MARKER = 0xCAFE
SBE_MARKER_AT = 2

PIECE_OVERHEAD = 500  # bytes that Python spends on keeping one packet
HOPELESS = 1 << 17  # bytes without a message, after which a stream is taken for another protocol's

NO_PACKET = -1  # in place of a packet's row, for bytes that lie in a stream's remainder
