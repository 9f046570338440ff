"""The columns of the wire stages' tables, their codes, and their limits."""

from ilinkdissect.native.columns import Codes, Columns, code, column


class PacketCol(Columns):
    """A packet in a chunk."""

    START = column()
    LENGTH = column()  # captured bytes
    WIRE_LENGTH = column()  # bytes on the wire
    LINK = column()
    ORDINAL = column()
    FILE = column()
    NUMBER = column()
    TIME = column()


class SegmentCol(Columns):
    """A TCP segment, or a logged message."""

    PACKET = column()
    ADDRESSES = column()  # where the source address is; the destination follows it
    ADDRESS_SIZE = column()  # 4 or 16; 0 for a logged message
    HEADER = column()
    START = column()
    LENGTH = column()
    MISSING = column()  # payload bytes that the snap length cut


class TcpFlag:
    """The bits of a TCP header's flags."""

    FIN = 0x01
    SYN = 0x02
    RST = 0x04
    ACK = 0x10


class RunCol(Columns):
    """A run: one thing that happens to a stream, in the stream's order."""

    KIND = column()
    STREAM = column()  # twice the connection's slot, plus the side
    PACKET = column()
    START = column()
    LENGTH = column()
    POSITION = column()  # the sequence number, unwrapped
    PREVIOUS = column()  # the stream's last DATA run, counted over the whole capture


class RunKind(Codes):
    """What a run is."""

    DATA = code()
    OPENED = code()
    GAP = code()
    SNAPPED = code()
    CLOSED = code()
    RESET = code()
    ZERO_WINDOW = code()
    CONFLICT = code()
    LATE = code()
    SKEWED = code()
    OVERFLOW = code()
    DROPPED = code()  # The connection is forgotten; RunCol.LENGTH is 1 if it was evicted.
    LOGGED = code()
    JUMPED = code()  # The numbers no longer fit, and no SYN or FIN says why.


class MessageCol(Columns):
    """A framed message."""

    ID = column()  # counts the capture's messages, as they are framed
    PACKET = column()
    START = column()
    LENGTH = column()
    STREAM = column()  # twice the index of its Connection, plus the side
    PROTOCOL = column()
    TEMPLATE = column()  # of FIX, the characters of MsgType as a big-endian number
    DIRECTION = column()
    POSITION = column()
    LOSSES = column()  # how often the stream had lost bytes by then


class ProtocolId(Codes):
    """The protocol of a message."""

    ILINK3 = code()
    ILINK2 = code()
    OTHER_FIX = code()


class Direction(Codes):
    """Which way a message went."""

    UNKNOWN = code()
    TO_CME = code()
    FROM_CME = code()


class Layer(Codes):
    """The layers of a packet. Those from TCP on end the walk."""

    ETHERNET = code()
    VLAN = code()
    IPV4 = code()
    IPV6 = code()
    IP = code()  # either version
    MPLS = code()
    VNTAG = code()
    ARISTA = code()
    COOKED = code()
    COOKED2 = code()
    LOOPBACK = code()
    ERF = code()
    GRE = code()
    ERSPAN2 = code()
    ERSPAN3 = code()
    UDP = code()
    VXLAN = code()
    VXLAN_GPE = code()
    GENEVE = code()
    PPPOE = code()
    TTAG = code()
    TCP = code()
    DATAGRAM = code()  # UDP that is no tunnel
    FRAGMENT = code()
    OTHER = code()
    UNKNOWN_LINK = code()
    CUT = code()
    TOO_DEEP = code()
    BAD_FCS = code()
    LOG = code()
    METAMAKO = code()  # Trailers are only counted and shown.
    EXABLAZE = code()


LOOK_AHEAD = 6144  # bytes that a container prefetches
NO_TIME = -1
ANY_TIME = -2  # in place of a capture time, for a trailer that needs no comparing with one
LATEST = 2**63 - 2**40  # Later times are clamped to this, which leaves room to add a delay.
LINK_ETHERNET = 1
LINK_ERF = 197
LINK_LOG = 0xFFFF  # Our own: the packet is one FIX message from a log.
LINK_BAD_FCS = 0xFFFE  # Our own: the frame failed its frame check sequence.
INTERFACE_SHIFT = 24  # Until its FCS is checked, a packet's link has its pcapng interface from this bit on.
MAX_STEP_BACK = 10**8  # nanoseconds by which a packet may precede the one before it
YEAR_2010 = 1_262_304_000  # in seconds; a clock that says less was probably never set
YEAR_2050 = 2_524_608_000
MAX_CLOCK_OFFSET = 60 * 10**9  # between two clocks that are both set; TAI is 37 s ahead of UTC
MAX_PADDING = 32  # bytes between an IP packet and its frame's FCS

NEAR = 1 << 20  # Sequence numbers this close can be one burst, out of order.
FAR = 1 << 25  # Numbers further apart than this are not of one window.

LANES = 1 << 14  # streams that express.py keeps at hand
DETOUR = 8  # rows that take the general way after an express lane took none

ANY_PROTOCOL = -1

# What a framing function returns in place of a length.
NEED_MORE = -2
NOT_A_FRAME = -3

SBE_HEADERS = 12  # the framing header and the SBE header
SCHEMA_ID = 8
SOH = 1

# Limits, as docs/inputs.md states them.
MAX_BLOCK = 16 << 20
MAX_LAYERS = 64
MAX_LISTED_BAD_FRAMES = 100
MAX_CONNECTIONS = 1 << 16
MAX_FIX_MESSAGE = 1 << 20
MAX_WAITING_IN_STREAM = 16 << 20
MAX_WAITING = 64 << 20
MAX_UNFINISHED = 64 << 20
MAX_HISTORY = 8 << 20
MAX_FRAGMENT_BYTES = 32 << 20

# How long bytes wait, in nanoseconds of capture time.
WAIT_ACKNOWLEDGED = 10**8  # The peer has the missing bytes, so they will not be sent again.
WAIT_FOR_CAUSE = 10**9  # A segment acknowledges bytes that the capture has yet to show.
WAIT_ONE_WAY = 10 * 10**9
WAIT_UNACKNOWLEDGED = 120 * 10**9
WAIT_FRAGMENTS = 30 * 10**9
WAIT_ONE_WAY_LIVE = 3 * 10**9  # of silence on a pipe, by the wall clock
