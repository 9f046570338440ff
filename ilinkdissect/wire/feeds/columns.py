"""The layout of an MDP 3.0 packet, the tables that the feed stage keeps and makes, and its limits."""

from ilinkdissect.native.columns import Codes, Columns, Flags, code, column, flag

# A packet starts with MsgSeqNum, a uint32, and SendingTime. A message starts with MsgSize and SBE's header.
PACKET_HEADER_SIZE = 12
SENDING_TIME_AT = 4
MESSAGE_HEADER_SIZE = 10
BLOCK_LENGTH_AT = 2
TEMPLATE_AT = 4
SCHEMA_ID_AT = 6
VERSION_AT = 8
MARKET_SCHEMA_ID = 1
HEARTBEAT_SIZE = 22  # the smallest packet
# In a packet that starts with a book update or a trade. These tell two channels' packets apart.
FIRST_ENTRY_AT = 36
FIRST_SECURITY_ID_AT = 48
LAST_SEQUENCE = 2**32 - 1

# A plausible SendingTime lies between 2010 and 2100.
EARLIEST_SENDING_TIME = 1_262_304_000 * 10**9
LATEST_SENDING_TIME = 4_102_444_800 * 10**9


class FeedCol(Columns):
    """One thing that happens on a feed. Rows are in the order in which a receiver could act on them."""

    KIND = column()
    FEED = column()
    CHANNEL = column()
    PACKET = column()  # of its first copy; for a loss or a restart, the packet that showed it
    START = column()  # of the first message; the packet's header comes just before
    STOP = column()  # where the last message ends
    SEQUENCE = column()  # of a loss, the first number that is missing
    # Those of the packet itself, or of a later one that filled the hole before it.
    READY_ORDINAL = column()
    READY_TIME = column()


class FeedEvent(Codes):
    """What a row of `FeedCol` is."""

    PACKET = code()  # Its messages' sizes add up, but their groups have not been checked.
    LOSS = code()  # No line has the next packets whole.
    RESTART = code()  # The numbers begin again, as they do with each loop of snapshots or definitions.


class FeedContent(Flags):
    """What a feed has carried. Heartbeats are none of these."""

    INCREMENTAL = flag()
    SNAPSHOTS = flag()
    ORDER_SNAPSHOTS = flag()
    DEFINITIONS = flag()


class CopyCol(Columns):
    """The copy of a packet whose messages are listed."""

    PACKET = column()
    START = column()
    STOP = column()  # where the last message ends
    FLOW = column()


class FeedState(Columns):
    """What the fast lane needs of a feed. A run is the packets since the last gap or restart."""

    IS_WAITING = column()  # It holds packets back, so every packet goes to the sequencer.
    NEXT = column()  # the MsgSeqNum that is due
    COUNT = column()  # of packets passed on; a packet's index is how many came before it
    RUN_FIRST = column()  # MsgSeqNum
    RUN_EARLIEST = column()  # SendingTime
    LAST_SENT = column()  # SendingTime
    CONTENT = column()
    CHANNEL = column()


class LineState(Columns):
    """What the fast lane needs of a line."""

    FEED = column()
    INDEX = column()  # of the latest of its feed's packets that it has brought, or NOT_BEGUN


class PassedCol(Columns):
    """One of a feed's latest packets, to say which one a line lacks and to know a new line that lags."""

    # These four make a `Stamp`.
    ORDINAL = column()
    FILE = column()
    NUMBER = column()
    TIME = column()
    FINGERPRINT = column()


class RecentCol(Columns):
    """A packet of any feed that came while a single line was waiting, and so may pair that with its twin."""

    FINGERPRINT = column()
    FEED = column()


NOT_BEGUN = -3  # It is never next to a real index.
UNSOUND = -1  # in place of a packet's content: it is cut, or its sizes do not add up
TEMPLATE_SLOTS = 256  # in the table of contents; the last stands for every larger number
RECENT_SLOTS = 1 << 14
KEPT_PACKETS = 1 << 11  # rows of PassedCol for each feed
SAVE_STAMPS_EVERY = KEPT_PACKETS // 2  # packets

# docs/market-data.md says what happens past each limit.
MAX_LINES = 1024
MAX_FLOWS = 4096  # pairs of a sender and a line
MAX_HELD_PACKETS = 100_000  # in equal shares for the feeds that wait
MAX_HELD_BYTES = 48 << 20  # of the capture, from the oldest packet that is held back
MAX_BEFORE_TWIN = 5000  # packets with which a new line waits for its twin
MAX_REORDERED = 100  # packets that wait behind a hole which every line has passed
MAX_STRETCHES = 1024  # runs and gaps that each feed remembers
MAX_LATE_PACKETS = 1 << 16  # that are remembered, so that their twins are not listed too

# How long packets are held back, in nanoseconds of capture time.
WAIT_FOR_TWIN = 10**9  # A new line's twin may yet bring earlier packets.
WAIT_FOR_LINE = 10 * 10**9  # One line has not come as far as the hole.
WAIT_REORDERED = 10**8  # Every line has passed the hole.
BEFORE_START = (
    60 * 10**9
)  # of SendingTime; an older packet than a feed's first is a straggler only within this
