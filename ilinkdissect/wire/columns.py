"""The columns of the four tables that the wire stages make, and the codes in them.

A START or HEADER is an offset into the chunk's bytes, and a PACKET is a row of the chunk's packets.
"""

from ilinkdissect.native.columns import Codes, Columns, code, column


class PacketCol(Columns):
    """A packet in a chunk."""

    START = column()
    LENGTH = column()  # captured bytes
    WIRE_LENGTH = column()  # bytes on the wire
    LINK = column()  # the link type and the size of the FCS; links/link_types.py unpacks it
    # These four make a `Stamp`.
    ORDINAL = column()  # its place in the merged capture
    FILE = column()  # an index into the capture's inputs
    NUMBER = column()  # in that file, from 1
    TIME = column()  # nanoseconds since the epoch


class SegmentCol(Columns):
    """A TCP segment, a UDP datagram or a logged message."""

    PACKET = column()
    ADDRESSES = column()  # where the source address is; the destination follows it
    ADDRESS_SIZE = column()  # 4 or 16; 0 for a logged message
    HEADER = column()  # of TCP or UDP
    START = column()  # of the payload
    LENGTH = column()
    MISSING = column()  # payload bytes that the snap length cut


class RunCol(Columns):
    """A run: one thing that happens to a stream, in the stream's order."""

    KIND = column()
    STREAM = column()  # a stream number, in which the connection is its slot in the flow table
    PACKET = column()
    START = column()
    LENGTH = column()
    POSITION = column()  # the sequence number, unwrapped
    PREVIOUS = column()  # the stream's last DATA run, counted over the whole capture


class RunKind(Codes):
    """What a run is."""

    DATA = code()
    OPENED = code()
    GAP = code()  # Bytes are missing from the capture.
    SNAPPED = code()  # The snap length cut bytes off.
    CLOSED = code()  # by a FIN
    RESET = code()
    ZERO_WINDOW = code()
    CONFLICT = code()  # A retransmission differs from the first copy.
    LATE = code()  # Bytes came for a gap that was already given up.
    SKEWED = code()  # Data was captured after its own acknowledgement; LENGTH is by how many nanoseconds.
    OVERFLOW = code()  # Too many bytes waited behind a hole.
    DROPPED = code()  # The connection is forgotten: its ports are used again, or the capture is over.
    EVICTED = code()  # The connection is forgotten to make room for another.
    LOGGED = code()  # a message from a log, which has no TCP stream
    JUMPED = code()  # The numbers no longer fit, and no SYN or FIN says why.


class MessageCol(Columns):
    """A framed message."""

    ID = column()  # counts the capture's messages, as they are framed; market data's from FIRST_MARKET_ID
    PACKET = column()
    START = column()
    LENGTH = column()
    STREAM = column()  # a stream number, in which the connection is its `Connection.index`; see `flow_stream`
    PROTOCOL = column()
    TEMPLATE = column()  # of FIX, the characters of MsgType as a big-endian number
    DIRECTION = column()
    POSITION = column()  # of its first byte, as RunCol.POSITION
    SEQUENCE = POSITION  # of market data: its packet's MsgSeqNum, or -1 if it was pasted without one
    LOSSES = column()  # how often the stream had lost bytes by then
    SENDING_TIME = LOSSES  # of market data: its packet's, or -1


class ProtocolId(Codes):
    """The protocol of a message."""

    ILINK3 = code()
    ILINK2 = code()
    OTHER_FIX = code()
    MDP3 = code()


class Direction(Codes):
    """Which way a message went."""

    UNKNOWN = code()
    TO_CME = code()
    FROM_CME = code()


# Two values of PacketCol.TIME that are no real time.
NO_TIME = -1
LATEST = 2**63 - 2**40  # Later times are clamped to this, which leaves room to add a delay.

# Market data is counted apart, so that an iLink message has one ID whether or not a pass reads the feeds.
FIRST_MARKET_ID = 2**40

UDP_HEADER_SIZE = 8
SOH = 1  # the byte that ends each FIX field
SBE_HEADERS = 12  # iLink 3's framing header and SBE header, as `schema.dialects.ILINK3` has them
SCHEMA_ID = 8
