"""The layout of a TCP header, and distances between sequence numbers."""


class TcpHeader:
    """The offsets of the fields that we read, and the header's sizes."""

    SOURCE_PORT = 0
    TARGET_PORT = 2
    SEQUENCE = 4
    ACK = 8
    DATA_OFFSET = 12  # Its upper four bits are the header's length, in 32-bit words.
    FLAGS = 13
    WINDOW = 14
    NEEDED_SIZE = 16  # We have no use for the checksum and the urgent pointer, which come next.
    SMALLEST_SIZE = 20


class TcpFlag:
    """The bits of a TCP header's flags."""

    FIN = 0x01
    SYN = 0x02
    RST = 0x04
    ACK = 0x10


NEAR = 1 << 20  # Sequence numbers this close can be one burst, out of order.
FAR = 1 << 25  # Numbers further apart than this are not of one window.
FURTHEST_AHEAD = 1 << 28  # A longer jump forward is another connection, and no loss.
START_LOOK_AHEAD = 64  # segments that are searched for earlier bytes of a stream with no SYN
FEWEST_DOUBLED = 8  # With so many late copies, of half a stream's bytes, the capture itself makes them.
FOREIGN_RESENDS = 64  # are remembered of a connection that has shown no message
