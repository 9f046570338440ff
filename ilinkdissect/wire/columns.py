"""The columns of the wire stages' tables, their codes, and their limits."""

# Packets.
P_START = 0
P_LENGTH = 1  # captured bytes
P_WIRE = 2  # bytes on the wire
P_LINK = 3
P_ORDINAL = 4
P_FILE = 5
P_NUMBER = 6
P_TIME = 7
P_WIDTH = 8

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

# TCP segments.
S_PACKET = 0
S_ADDRESSES = 1  # where the source address is; the destination follows it
S_ADDRESS_SIZE = 2  # 4 or 16; 0 for a logged message
S_HEADER = 3
S_START = 4
S_LENGTH = 5
S_MISSING = 6  # payload bytes that the snap length cut
S_WIDTH = 7

FIN = 0x01
SYN = 0x02
RST = 0x04
ACK = 0x10
NEAR = 1 << 20  # Sequence numbers this close can be one burst, out of order.
FAR = 1 << 25  # Numbers further apart than this are not of one window.

LANES = 1 << 14  # streams that express.py keeps at hand
DETOUR = 8  # rows that take the general way after an express lane took none

# Runs: what happens to each stream, in the stream's order.
R_KIND = 0
R_STREAM = 1  # twice the connection's slot, plus the side
R_PACKET = 2
R_START = 3
R_LENGTH = 4
R_POSITION = 5  # the sequence number, unwrapped
R_PREVIOUS = 6  # the stream's last DATA run, counted over the whole capture
R_WIDTH = 7

DATA = 0
OPENED = 1
GAP = 2
SNAPPED = 3
CLOSED = 4
RESET = 5
ZERO_WINDOW = 6
CONFLICT = 7
LATE = 8
SKEWED = 9
OVERFLOW = 10
DROPPED = 11  # The connection is forgotten; R_LENGTH is 1 if it was evicted.
LOGGED = 12
JUMPED = 13  # The numbers no longer fit, and no SYN or FIN says why.

# Messages.
M_ID = 0  # counts the capture's messages, as they are framed
M_PACKET = 1
M_START = 2
M_LENGTH = 3
M_STREAM = 4  # twice the index of its Connection, plus the side
M_PROTOCOL = 5
M_TEMPLATE = 6  # of FIX, the characters of MsgType as a big-endian number
M_DIRECTION = 7
M_POSITION = 8
M_LOSSES = 9  # how often the stream had lost bytes by then
M_WIDTH = 10

ILINK3 = 0
ILINK2 = 1
OTHER_FIX = 2
ANY_PROTOCOL = -1

UNKNOWN_DIRECTION = 0
TO_CME = 1
FROM_CME = 2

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

# Layers of a packet. Those from L_TCP on end the walk.
L_ETHERNET = 0
L_VLAN = 1
L_IPV4 = 2
L_IPV6 = 3
L_IP = 4  # either version
L_MPLS = 5
L_VNTAG = 6
L_ARISTA = 7
L_COOKED = 8
L_COOKED2 = 9
L_LOOPBACK = 10
L_ERF = 11
L_GRE = 12
L_ERSPAN2 = 13
L_ERSPAN3 = 14
L_UDP = 15
L_VXLAN = 16
L_VXLAN_GPE = 17
L_GENEVE = 18
L_PPPOE = 19
L_TTAG = 20
L_TCP = 21
L_DATAGRAM = 22  # UDP that is no tunnel
L_FRAGMENT = 23
L_OTHER = 24
L_UNKNOWN_LINK = 25
L_CUT = 26
L_TOO_DEEP = 27
L_BAD_FCS = 28
L_LOG = 29
L_METAMAKO = 30  # Trailers are only counted and shown.
L_EXABLAZE = 31
L_COUNT = 32
