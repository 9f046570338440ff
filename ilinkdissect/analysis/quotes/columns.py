"""The columns and codes of the quote engine's tables. Row 0 of each is unused, so that 0 means none.

A message is named by its number in the analysis. IDs, groups and other texts are held as their keys.
"""

from ilinkdissect.native.columns import Codes, Columns, code, column

BID = 0
OFFER = 1
NO_MESSAGE = -1

# Wire values.
SIDE_BUY = 1
SIDE_SELL = 2
ACK_ACCEPTED = 0  # QuoteStatus
ACK_REJECTED = 5
TOO_MANY_REJECTS = 20  # QuoteRejectReason
PROTECTION_TRIGGERED = 98

OVERDUE = 10**9  # nanoseconds after which a request that later ones have overtaken is given up
MAX_OPEN = 4096  # requests of one session whose entries are held for an answer
BURST = 5 * 10**9  # Acknowledgements of one cancel, one for each group, come within so many nanoseconds.
NAMED_REJECTS = 4  # rejected entries of one message that are kept for its finding


class CancelType:
    """The wire values of QuoteCancelType, which a successful cancel's QuoteStatus repeats."""

    INSTRUMENT = 1
    GROUP = 3
    ALL = 4
    SET = 100


class PullType:
    """The keys of the letters of UnsolicitedCancelType. One character's key is its code, negated."""

    DISCONNECT = -ord("A")
    RATE_LIMIT = -ord("B")
    EXCHANGE_ALL = -ord("C")
    EXCHANGE_GROUP = -ord("D")
    CLOSE = -ord("E")
    PROTECTION = -ord("F")
    SELF_MATCH = -ord("H")


class Owner(Codes):
    """Whose quotes a cancel on behalf is for, as far as the session's name tells."""

    UNSURE = code()
    THIS_SESSION = code()
    ANOTHER = code()


class HeadCol(Columns):
    """A message that bears on quotes, without its entries. The table lasts for one batch."""

    PLACE = column()  # among the heads
    QUOTE_ID = column()
    QUOTE_ID_SPAN = column()
    STATUS = column()
    REASON = column()  # QuoteRejectReason
    PROCESSED = column()  # NoProcessedEntries
    CANCEL_TYPE = column()
    GROUP = column()  # CancelledSymbol
    GROUP_SPAN = column()
    PULL_TYPE = column()  # UnsolicitedCancelType
    IS_RESET = column()  # MMProtectionReset
    OWNER = column()  # OrigOrderUser
    OWNER_SPAN = column()
    CANCELLER = column()  # CancelText
    CANCELLER_SPAN = column()
    IS_LINKED = column()  # CxlLinkedSessions
    TEXT = column()
    TEXT_SPAN = column()

    # These are not fields of the message.
    ROW = column()  # in the batch
    ROLE = column()
    IS_SHORT = column()  # A block is cut off, so its entries can't be trusted.
    FIRST_ENTRY = column()  # among those that the walker read; NONE if they are read straight from the wire
    END_ENTRY = column()
    WHOSE = column()  # an Owner


class EntryCol(Columns):
    """An entry or a quote set of any quote message. The table lasts for one batch, at the most."""

    PLACE = column()  # of its head
    SECURITY_ID = column()
    SECURITY_ID_SPAN = column()
    SYMBOL = column()  # tag 107
    SYMBOL_SPAN = column()
    GROUP = column()
    GROUP_SPAN = column()
    ENTRY_ID = column()
    ENTRY_ID_SPAN = column()
    SET_ID = column()
    SET_ID_SPAN = column()
    PRICE = column(2)  # by side; an entry with a SIDE has its price in the first
    QTY = column(2)  # likewise
    SIDE = column()
    REASON = column()  # QuoteEntryRejectReason


class EntryLayoutCol(Columns):
    """Where one integer lies in an iLink 3 entry."""

    SLOT = column()
    OFFSET = column()
    MASK = column()
    SIGN = column()  # the sign bit, or 0
    NULL = column()


class EntryGroupCol(Columns):
    """How a template's one group is read. Its fields are a range of rows of layouts."""

    FIRST_FIELD = column()
    END_FIELD = column()
    SINCE = column()  # the first version that has all of those fields
    SIZE = column()  # the bytes that an entry needs for them
    USUAL_START = column()  # of the group, in a message of the latest version


class InstrumentCol(Columns):
    """An instrument that some session quoted."""

    SECURITY_ID = column()
    SYMBOL = column()
    GROUP = column()  # as --instruments or a message names it
    SIBLING = column()  # an instrument of the same group; following these ends at the group's root
    SHARED_GROUP = column()  # of a root: the name of the group, if any of its instruments has one


class Membership(Codes):
    """Whether an instrument is in a group."""

    OUT = code()
    MAYBE = code()
    IN = code()


class QuoteStatus(Codes):
    """What is known of one side of a quote. status.py explains each."""

    NEVER_QUOTED = code()
    WORKING = code()
    UNANSWERED = code()
    PRESUMED_CANCELLED = code()
    UNKNOWN = code()
    FILLED = code()
    CANCELLED = code()
    REJECTED = code()
    FIRST_FINAL = FILLED


class QuoteCause(Codes):
    """Why a quote has its status. status.py has each one's transition and words."""

    NOTHING = code()
    ACCEPTED = code()
    TRADED = code()
    FILLED = code()
    NO_ANSWER = code()
    ENTRY_REJECTED = code()
    MESSAGE_REJECTED = code()
    REFUSED = code()
    NOT_APPLIED = code()

    WITHDRAWN = code()
    OTHER_ENTRY_ID = code()
    PRICE_ZEROED = code()
    BY_INSTRUMENT = code()
    BY_GROUP = code()
    BY_SET = code()
    ALL_CANCELLED = code()
    ON_BEHALF = code()
    PULLED = code()
    REJECT_CANCELLED = code()
    REPORTED_GONE = code()
    LINE_DROPPED = code()

    GROUP_UNKNOWN = code()
    SIBLING_REJECTED = code()
    REFRESH_REJECTED = code()
    UNCLEAR_ENTRY = code()
    COUNT_DISAGREES = code()
    LATE_ANSWER = code()
    ACK_WITHOUT_QUOTE = code()
    UNREADABLE = code()
    OVERLAPPING_CANCEL = code()
    AMBIGUOUS_FILL = code()
    STRANGE_FILL = code()
    CANCEL_UNANSWERED = code()
    CANCEL_FAILED = code()
    CANCEL_UNCLEAR = code()
    CANCEL_WITHOUT_REQUEST = code()
    SET_CHANGED = code()
    LINKED_CANCEL = code()
    UNCLEAR_PULL = code()
    CAPTURE_GAP = code()
    FAILOVER = code()

    # Only the order of a quote's fill has these.
    REPLACED = code()
    REFRESH_UNSETTLED = code()
    UNTIED_FILL = code()


class QuoteCol(Columns):
    """One side of one session's quote in one instrument. The offer's row follows the bid's."""

    STATUS = column()
    CAUSE = column()
    DETAIL = column()  # a code or a key that the cause's words name
    CHANGED_BY = column()  # the message that gave it the cause
    PRICE = column()
    QTY = column()
    LEAVES_QTY = column()
    QUOTE_ID = column()
    ENTRY_ID = column()
    SET_ID = column()
    FIRST_SET_ID = column()  # the set that it came to rest in, before any refresh
    SENT = column()  # the mass quote that has these terms
    ACK = column()  # its answer
    LAST_REQUEST = column()  # the latest mass quote that changed it; no earlier one can
    CONFIRMED = column()  # Nothing that CME sent before this message can have removed it.
    VERSION = column()  # of the latest report that showed it on the book
    LAST_HIT = column()  # the latest fill of these terms, or 0
    SESSION = column()
    INSTRUMENT = column()
    SIDE = column()
    NEXT = column()  # the session's next row
    JOINED = column()  # of a bid: an instrument that is known to share its group, or 0


class QuoterCol(Columns):
    """A session's quoting. Its row is the session's index, so row 0 is in use."""

    HAS_QUOTED = column()
    FIRST_QUOTE = column()
    OLDEST_OPEN = column()
    NEWEST_OPEN = column()
    OPEN_COUNT = column()
    REQUEST_VERSION = column()  # of its latest request
    ACK_VERSION = column()  # of its latest answer
    LOGON = column()  # the latest logon since it began to quote, or 0
    LAST_SCOPE = column()  # its latest row of ScopeCol
    CANCEL_ID = column()  # the QuoteID of the cancel that was last answered
    NAMED_OWNER = column()  # the session that it last cancelled for
    BURST_KEY = column()  # what the acknowledgements of the latest cancel of everything have in common
    BURST_START = column()
    BURST_TIME = column()
    BURST_GROUP = column()  # of the first of them
    WAITING_PULL = column()  # the latest pull after which quoting has not resumed


class QuoteRequestKind(Codes):
    """What a request asks for."""

    QUOTE = code()
    CANCEL = code()


class QuoteAnswer(Codes):
    """How CME answered a request."""

    NONE = code()
    ACCEPTED = code()  # perhaps in part
    REFUSED = code()
    NOT_APPLIED = code()


class QuoteRequestCol(Columns):
    """A mass quote or a quote cancel, in int32."""

    MESSAGE = column()
    RESPONSE = column()  # NO_MESSAGE without one
    KIND = column()
    ANSWER = column()


class PendingCol(Columns):
    """A request that waits for its answer. Rows are reused."""

    NEXT = column()  # the session's next, or the next free row
    REQUEST = column()
    MESSAGE = column()
    SESSION = column()
    KIND = column()
    QUOTE_ID = column()
    VERSION = column()
    TIME = column()
    IS_RESET = column()
    IS_SHORT = column()
    CANCEL_TYPE = column()
    OWNER = column()
    WHOSE = column()
    IS_LINKED = column()
    FIRST_ENTRY = column()
    LAST_ENTRY = column()
    ENTRY_COUNT = column()


class Action(Codes):
    """What an entry asks for on one side."""

    KEEP = code()
    PLACE = code()
    WITHDRAW = code()
    UNCLEAR = code()


class HeldEntryCol(Columns):
    """An entry of a request that waits for its answer. Rows are reused."""

    NEXT = column()
    INSTRUMENT = column()
    BID = column()  # its row of QuoteCol
    GROUP = column()
    ENTRY_ID = column()
    SET_ID = column()
    SIDE = column()  # BID or OFFER if it has one side alone, and otherwise NONE
    IS_LISTED = column()  # The answer lists it as a failure.
    REASON = column()
    ACTION = column(2)  # by side, as are the rest
    PRICE = column(2)
    QTY = column(2)
    LEAVES_QTY = column(2)  # NONE after a fill that may or may not be this entry's
    FILL = column(2)  # the message of a fill that came before the answer, or 0
    HIT = column(2)  # its row of HitCol, if it is surely this entry's


class ScopeCol(Columns):
    """A cancel of more than named instruments. It is kept, since a group may be learnt after it."""

    MESSAGE = column()
    VERSION = column()
    IS_REPLAY = column()
    SESSION = column()
    GROUP = column()  # NONE for every group
    SET_ID = column()  # NONE for every set
    SIDE = column()  # NONE for both
    SENT_BEFORE = column()  # It covers the quotes that were sent before this message.
    CAUSE = column()
    DETAIL = column()


class PullCol(Columns):
    """An unsolicited cancel."""

    MESSAGE = column()
    VERSION = column()
    SESSION = column()
    TYPE = column()
    GROUP = column()
    TEXT = column()
    PROCESSED = column()  # CME's own count
    IS_SEQUEL = column()  # It follows another acknowledgement of the same cancel.
    SIDES = column()  # that it removed from the book
    INSTRUMENTS = column()  # of those sides
    POSSIBLE_SIDES = column()  # that it may have removed
    RESUMED = column()  # the acknowledgement of the group's next quote, or 0
    IS_RESUMED_UNSURE = column()  # That quote's group is not known.
    NEXT_WAITING = column()


class RejectCol(Columns):
    """A rejected entry, or with no INSTRUMENT and no ENTRY_ID a rejected message."""

    MESSAGE = column()
    SESSION = column()
    ROLE = column()  # of the request, or NONE if the capture can't tell
    QUOTE_ID = column()
    TEXT = column()
    REASON = column()
    IS_WHOLE = column()
    ENTRY_COUNT = column()  # of the request, or 0 if the capture lacks it
    LISTED = column()  # how many failures the answer lists
    INSTRUMENT = column()
    ENTRY_ID = column()
    SET_ID = column()
    PRICE = column(2)  # by side, as asked
    QTY = column(2)


class HitCol(Columns):
    """A fill of a quote."""

    MESSAGE = column()
    ORDER = column()  # in the order engine
    QUOTE = column()
    SENT = column()  # the mass quote that was hit, or NO_MESSAGE if the capture can't tell which
    QTY = column()
    PRICE = column()
    # What became of the quote. Its last hit gets these when other terms take its row.
    END_CAUSE = column()
    END_DETAIL = column()
    ENDED_BY = column()


class Fit(Codes):
    """How well a fill fits a quote, from worst to best."""

    NOT_AT_ALL = code()
    PRICE = code()
    PRICE_AND_SIZE = code()  # What it filled and what it leaves add up to what the quote had left.
