"""The columns, codes and limits of the market data engine. docs/books.md has its rules."""

from ilinkdissect.native.columns import Codes, Columns, Flags, code, column, flag

MAX_BOOKS = 200_000  # instruments that one reading follows
MAX_DEFINITIONS = 1_000_000
MAX_STATUSES = 500_000
MAX_EVENT_ENTRIES = 100_000  # An event with more is taken to be damaged.
MAX_DEPTH = 10  # CME publishes no deeper price book.
JOURNAL_SIZE = 1 << 14  # entries by which a snapshot may trail the incremental feed; a power of two
# A channel with nothing to say sends a heartbeat after 30 s, so a longer silence is the capture's.
LONGEST_SILENCE = 35 * 10**9
SEQUENCE_RANGE = 2**32  # of MsgSeqNum
MILLISECOND = 10**6  # iLink 2 can cut a TransactTime to this.

NULL_PRICE = 2**63 - 1
NULL_INT32 = 2**31 - 1
ABSENT = -1  # in place of the offset of a field that a template lacks
FEED_TYPE_SIZE = 3
REAL_FEED_TYPE = int.from_bytes(b"GBX", "little")
IMPLIED_FEED_TYPE = int.from_bytes(b"GBI", "little")
GROUP_NAME_SIZE = 6  # of SecurityGroup and of Asset
SYMBOL_SIZE = 20
CURRENCY_SIZE = 3
TEXT_PER_COLUMN = 7  # bytes; with eight, a column could be negative


class EventBit:
    """The bits of MatchEventIndicator that are used."""

    LAST_TRADE = 1
    END_OF_EVENT = 128


class EntryType:
    """The values of MDEntryType that are used."""

    BID = ord("0")
    OFFER = ord("1")
    IMPLIED_BID = ord("E")
    IMPLIED_OFFER = ord("F")
    BOOK_RESET = ord("J")
    TRADE = ord("2")
    MARKET_BEST_OFFER = ord("w")
    MARKET_BEST_BID = ord("x")


class UpdateAction:
    """The values of MDUpdateAction whose effect is known. Sources disagree on 3 and 4."""

    NEW = 0
    CHANGE = 1
    DELETE = 2
    OVERLAY = 5


class TemplateUse(Codes):
    """What the engine takes from a template."""

    UNKNOWN = code()
    NOTHING = code()  # but the end of an event, if it has a MatchEventIndicator
    SNAPSHOT = code()
    DEFINITION = code()
    STATUS = code()
    RESET = code()
    # The entries of the rest each have an RptSeq.
    BOOK = code()
    TRADE = code()
    LIMITS = code()
    STATISTIC = code()
    FIRST_NUMBERED = BOOK


class LayoutCol(Columns):
    """Where a template has what the engine reads. A name that ends in _AT is an offset, or ABSENT."""

    USE = column()  # TemplateUse
    ROOT_SIZE = column()  # the least that holds the fields that are read
    GROUPS = column()  # how many the template has
    # The next four are each for the first group and for the second.
    HEADER_SIZE = column(2)
    COUNT_AT = column(2)
    ENTRY_SIZE = column(2)  # the least that holds the fields that are read
    SINCE = column(2)  # the first version that has the group
    PRICE_SCALE = column()  # turns the template's prices into units of 10^-9
    QTY_SIZE = column()

    EVENT_BITS_AT = column()
    TRANSACT_TIME_AT = column()
    # These are in the entries of an incremental message, and in the root of any other.
    SECURITY_ID_AT = column()
    RPT_SEQ_AT = column()
    HIGH_LIMIT_AT = column()
    LOW_LIMIT_AT = column()
    BAND_AT = column()
    # In an entry.
    PRICE_AT = column()
    QTY_AT = column()
    ORDERS_AT = column()
    LEVEL_AT = column()
    ACTION_AT = column()
    ENTRY_TYPE_AT = column()
    AGGRESSOR_AT = column()
    ORDER_ID_AT = column()
    ORDER_QTY_AT = column()
    FEED_TYPE_AT = column()
    DEPTH_AT = column()
    # In the root.
    LAST_SEQUENCE_AT = column()
    STATUS_AT = column()
    HALT_REASON_AT = column()
    GROUP_AT = column()
    ASSET_AT = column()
    SYMBOL_AT = column()
    CURRENCY_AT = column()
    UPDATE_TIME_AT = column()
    DISPLAY_FACTOR_AT = column()
    TICK_AT = column()
    TICK_VALUE_AT = column()


class BookSide(Codes):
    """The four lists of an instrument's book, in the order in which they are shown."""

    BID = code()
    OFFER = code()
    IMPLIED_BID = code()
    IMPLIED_OFFER = code()


class LevelCol(Columns):
    """A price level. A row of the table of levels is one side: MAX_DEPTH of these, best first."""

    PRICE = column()
    QTY = column()
    ORDERS = column()
    REACH = column()  # the deepest place that it has had since the feed last gave it, or one of `NoLevel`


class NoLevel:
    """The values of `LevelCol.REACH` in a place that holds no known level."""

    UNKNOWN = 0
    EMPTY = -1


class MarketClock(Codes):
    """The three ways to say when an event was."""

    ORDINAL = code()  # the packet with which a receiver had all of it
    CAPTURE = code()  # that packet's time
    EXCHANGE = code()  # its TransactTime


class BookCol(Columns):
    """An instrument whose entries are followed."""

    SECURITY_ID = column()
    FLAGS = column()  # BookFlag
    RPT_SEQ = column()  # of its last entry, or NONE
    CHANNEL = column()  # the incremental feed that carries it, or -1 until that is known
    BREAKS = column()  # how many of that feed's breaks it has been through
    EVENT = column()  # the number of the last event that had an entry of it
    CHANGED = column(MarketClock.END)  # when that was
    ALARM = column(MarketClock.END)  # The watcher is called before a change at one of these times, or later.
    SIDES = column(BookSide.END)  # rows of the table of levels, or 0 for a side that has had no entry
    NAMED_DEPTH = column(2)  # the deepest real level that the feed has named, and the deepest implied one
    JOURNAL = column()  # the number of its last entry in the journal
    # Its last snapshot.
    SNAPSHOT_CHANNEL = column()  # CME's number
    SNAPSHOT_PLACE = column()  # the last incremental packet that it covers; see `Channel.place`
    SNAPSHOT_RPT_SEQ = column()
    SNAPSHOT_TIME = column()
    SNAPSHOT_STATUS = column()
    LAST_TRADE = column()  # the price, or NONE
    HIGH_LIMIT = column()
    LOW_LIMIT = column()
    BAND = column()  # MaxPriceVariation


class BookFlag(Flags):
    """The bits of `BookCol.FLAGS`."""

    HAS_BOOK = flag()  # A book entry or a snapshot has come.
    HAS_LIMITS = flag()
    WHOLE = flag()  # It goes back to a snapshot or a reset, with nothing lost or forgotten since.
    EMPTIED = flag()  # A side that has had no entry is empty, and not unknown.
    IN_DOUBT = flag()  # Its channel lost a packet after its last entry.
    BROKEN = flag()  # Its RptSeq has jumped.
    STALE = IN_DOUBT | BROKEN


class UpdateKind(Codes):
    """What an entry does to its instrument."""

    NOTHING = code()  # It only takes an RptSeq.
    LEVEL = code()
    EMPTY = code()
    FORGET = code()  # Its effect on the book is not known.
    TRADE = code()
    TRADE_AMENDED = code()  # a bust or a correction
    LIMITS = code()


class UpdateCol(Columns):
    """An entry that waits for the end of its event, or is kept in the journal."""

    KIND = column()  # UpdateKind
    BOOK = column()
    RPT_SEQ = column()
    SIDE = column()  # BookSide
    LEVEL = column()
    ACTION = column()
    PRICE = column()
    QTY = column()
    ORDERS = column()
    HIGH_LIMIT = column()
    LOW_LIMIT = column()
    BAND = column()
    PREVIOUS = column()  # in the journal: the number of the instrument's entry before it


class BreakKind(Codes):
    """What can happen to all the books of a channel at once."""

    START = code()  # The capture lacks the packets before the channel's first.
    LOSS = code()
    RESET = code()


class BreakCol(Columns):
    """A break in a channel."""

    KIND = column()  # BreakKind
    PLACE = column()  # the last packet that it concerns; see `Channel.place`
    WHEN = column(MarketClock.END)


class StatusCol(Columns):
    """A SecurityStatus message, or a snapshot with a new status. A name is a little-endian number."""

    CHANNEL = column()
    SECURITY_ID = column()  # or NONE, if it is for a group
    GROUP = column()
    ASSET = column()
    STATUS = column()
    HALT_REASON = column()
    WHEN = column(MarketClock.END)  # A snapshot does not tell the TransactTime, which is then NONE.
    FILE = column()
    NUMBER = column()  # of its packet in that file


class DefinedCol(Columns):
    """An instrument's newest definition. Numbers are in units of 10^-9, or NONE."""

    SECURITY_ID = column()
    UPDATE_TIME = column()
    SYMBOL = column(3)  # TEXT_PER_COLUMN bytes each
    GROUP = column()
    ASSET = column()
    CURRENCY = column()
    DISPLAY_FACTOR = column()
    TICK = column()
    TICK_VALUE = column()
    HIGH_LIMIT = column()
    LOW_LIMIT = column()
    BAND = column()
    DEPTH = column(2)  # of the real book and of the implied one, or 0


class MatchCol(Columns):
    """A trade entry of a summary: one instrument at one price."""

    SECURITY_ID = column()
    PRICE = column()
    QTY = column()
    ORDERS = column()  # how many of the summary's order entries are its own
    HAS_AGGRESSOR = column()
    IS_NEW = column()  # It is no bust or correction.


class PublicFillCol(Columns):
    """An order entry of a trade summary that has one of our OrderIDs."""

    ORDER_ID = column()
    QTY = column()
    TRANSACT_TIME = column()
    FILE = column()  # This and the next two are of the packet's first copy.
    NUMBER = column()
    TIME = column()
    PLACE = column()  # among the summary's order entries
    # The rest is from its trade entry, and NONE if a part of the summary is missing.
    SECURITY_ID = column()
    PRICE = column()
    TRADE_QTY = column()
    IS_AGGRESSOR = column()
