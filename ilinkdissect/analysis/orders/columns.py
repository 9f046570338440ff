"""The columns and codes of the order engine's tables. docs/order-engine.md shows them at work.

Row 0 of most tables is unused, so that 0 means none. A message is named by its place among those that the
analysis was fed. Values that share a column are put together and taken apart only in `packing.py`.
"""

from ilinkdissect.decode.columns import EventCol
from ilinkdissect.native.columns import Codes, Columns, Flags, code, column, flag


class ScopeRow(Columns):
    """What the sessions tell the engine. Each is a row, with a column for each message of a batch."""

    SESSION = column()  # or -1, to pass the message over
    EPOCH = column()  # the run of sequence numbers that it belongs to
    TIME = column()  # as captured


class OrderCol(Columns):
    """An order."""

    ALIAS = column()  # the order that this one turned out to be, or 0
    SESSION = column()
    FIRST_MESSAGE = column()
    ORDER_ID = column()
    FLAGS = column()  # OrderFlag
    STATUS = column()  # OrderStatus, which only `Lifecycle.advance` writes
    ENDED_BY = column()  # the message that ended it
    SECURITY_ID = column()
    SIDE = column()
    PRICE = column()
    QTY = column()
    LEAVES_QTY = column()
    CUM_QTY = column()  # what CumQty should be, as far as we know
    FORGOTTEN_QTY = column()  # filled before a replace restarted CumQty
    CLORDID = column()  # the key of its current one
    REFERENCES = column()  # to its account; see `make_references`
    LAST_REQUEST = column()  # A status request counts only if no other was open.
    LAST_FILL = column()
    VERSION = column()  # of the newest report on its own session; see `make_version`
    TRANSACT_TIME = column()  # of its newest report
    REPORTS = column()  # its chain in the history; see `extend_chain`
    STYLE = column()  # its OrdType, TimeInForce and DisplayQty; see `make_style`
    STOP_PX = column()


class OrderFlag(Flags):
    """The bits of `OrderCol.FLAGS`."""

    ASKED = flag()  # Its new-order request is in the capture.
    ACKNOWLEDGED = flag()
    REPORTED = flag()  # A report on it came on its own session.
    COPIED = flag()  # A report on it came first as a Drop Copy.
    HAS_UNREPORTED_FILL = flag()  # A bust or correction named a fill that had not been seen.
    IS_QUOTE = flag()
    ON_REQUEST = flag()  # It was cancelled because the client asked.
    LACKS_REQUEST = flag()  # A response came whose request is not in the capture.
    MOVED = flag()  # It has rows in the table of moves.
    ACCOUNT_SUGGESTED = flag()  # Its own reference is only that of a cancel or a status message.
    HAS_CUM = flag()  # A report has given its CumQty.
    CUM_RESTARTED = flag()  # The first was a replace's 0, which may leave earlier fills out.
    STATE_COPIED = flag()  # Its Drop Copy carries more than trades, so it would carry an acknowledgement.
    COPY_PASSED_OVER = flag()  # The copy of a replace was taken to be late, and did not set the terms.
    COPY_LEADS = flag()  # Its terms are from a Drop Copy that is ahead of its session.
    LEAVES_COPIED = flag()  # Its LeavesQty is from a Drop Copy, and its session has not confirmed it.
    ENDED_BY_STATUS = flag()  # Its last ending was told by a status report, which gives no cause.


class OrderStatus(Codes):
    """What the capture has shown of an order. `status.py` has the transitions."""

    UNKNOWN = code()
    UNANSWERED = code()
    NOT_APPLIED = code()
    WORKING = code()
    FILLED = code()
    CANCELLED = code()
    ELIMINATED = code()
    REJECTED = code()
    FIRST_FINAL = FILLED


class Trigger(Codes):
    """What a message means for an order's status."""

    SENT = code()  # a new-order request
    SENT_AGAIN = code()  # the same, under the number that was not applied
    NOT_APPLIED = code()
    BUSINESS_REJECTED = code()  # a BusinessReject or session-level Reject of the new order
    ON_THE_BOOK = code()  # an acknowledgement, replace, partial fill, pending report or stale status report
    FILLED = code()  # a fill that leaves nothing
    CANCELLED = code()  # by a report of its own or by a mass cancel
    ELIMINATED = code()
    REJECTED = code()
    SAID_WORKING = code()  # This and the next four are status reports.
    SAID_FILLED = code()
    SAID_CANCELLED = code()
    SAID_ELIMINATED = code()
    SAID_REJECTED = code()
    REOPENED = code()  # for the order's own cancel or elimination, after a status report ended it


class RequestCol(Columns):
    """A request, in int32."""

    MESSAGE = column()
    KIND = column()  # EventKind
    ORDER = column()
    PREVIOUS = column()  # the request before it in its epoch
    SLOT = column()  # its row among the open requests, negated while a NotApplied covers it; 0 once closed
    RESPONSE = column()  # the first response's message, or -1


class RequestValueCol(Columns):
    """The wire values of a request, row for row."""

    SEQ = column()
    SENDING_TIME = column()  # by the client's own clock
    TRANSACT_TIME = column()  # of the response
    IN_EXCHANGE = column()  # the response's SendingTime less its TransactTime


class OpenRequestCol(Columns):
    """A slot holds what matching needs of an open request. Slots are reused."""

    REQUEST = column()
    KEY = column()
    NEXT = column()  # in its list: of older slots with the same key, or of free slots
    REQUEST_ID = column()
    CLORDID = column()
    PRICE = column()
    QTY = column()
    TIME = column()
    REFERENCE = column()  # to its account


class RequestScore:
    """How well an open request fits a response with its IDs. Each weight beats all the lesser together."""

    SAME_ORDER = 4  # An OrderID is unique, whereas a client may reuse its own IDs.
    APPLIED = 2  # CME seldom answers a request that a NotApplied covers.
    SAME_TERMS = 1  # Price and quantity come last, since CME may adjust them and a cancel has none.
    BEST = SAME_ORDER + APPLIED + SAME_TERMS
    BEST_WITHOUT_PRICE = SAME_ORDER + APPLIED


class FillCol(Columns):
    """A trade of an order, or a leg of one."""

    MESSAGE = column()
    ORDER = column()
    SECURITY_ID = column()
    SIDE = column()
    QTY = column()
    PRICE = column()
    KIND = column()  # FillKind
    STATE = column()  # FillState
    FLAGS = column()  # FillFlag; see `with_leg_count`
    TRADE_ID = column()  # `FillSearch` indexes this column and the next two.
    SEC_EXEC_ID = column()
    EXEC_ID = column()
    REFERENCES = column()  # to its account, from its own reports; see `make_references`
    PREVIOUS = column()  # the same order's fill before it
    EXEC_ID_TEXT = column()  # in `OrderTables.fill_texts`; see `make_excerpt`
    CLORDID_TEXT = column()  # likewise
    TRANSACT_TIME = column()  # of its own session's report, if there is one


class FillState(Codes):
    """What became of a fill."""

    GOOD = code()
    CORRECTED = code()
    BUSTED = code()


class Origin(Flags):
    """Where a report has come from."""

    SESSION = flag()  # the order's own
    DROP_COPY = flag()


class FillFlag(Origin):
    """The bits of `FillCol.FLAGS`, which begin with the origins of the fill's reports."""

    UNREPORTED = flag()  # It is known only from its bust or correction.
    FIXED = flag()  # It is an eFix trade that has its price.
    BUSTED_WITH_SPREAD = flag()  # It is a leg whose spread was busted, and has no bust of its own yet.
    REPLAYED = flag()  # Its own session first got it as a replay.
    AGGRESSOR = flag()  # With neither this nor the next, no report says which it was.
    PASSIVE = flag()


class FillScore:
    """How well a fill fits a bust or correction. Each weight beats all the lesser together."""

    EXEC_ID = 32  # ExecRefID names one report.
    TRADE_NUMBER = 16  # FIX has only its last seven digits, so it may come round again.
    SEC_EXEC_ID = 8  # Several fills may share it, so it counts only beside a number above or the quantity.
    QTY = 4
    PRICE = 2
    STANDING = 1  # It is not busted yet.
    TERMS_ALONE = QTY + PRICE + STANDING  # A fill must score more: terms only choose among named fills.


class ReferenceCol(Columns):
    """A reference is how a message names an account: by a registered party list, or outright."""

    SESSION = column()  # that used the list, or NO_LIST
    NAME = column()  # the key of what the message said: the list's ID, or with NO_LIST the account


class DefinitionCol(Columns):
    """A definition of a registered party list."""

    MESSAGE = column()
    SESSION = column()
    EPOCH = column()
    SEQ = column()
    LIST = column()
    ACCOUNT = column()
    FIRM = column()  # the executing firm that it names
    STATE = column()  # DefinitionState


class DefinitionState(Codes):
    """How far a definition has come."""

    REFUSED = code()
    PROPOSED = code()  # by the client's request
    CONFIRMED = code()  # by CME's acknowledgement or list report


class MoveCol(Columns):
    """A report that gave an order another account reference, or may have."""

    ORDER = column()
    TRANSACT_TIME = column()
    MESSAGE = column()
    EXEC_ID = column()
    KIND = column()  # EventKind, which is NOTHING for a move that was inferred
    OLD = column()
    NEW = column()
    IS_COPY = column()


class NoteKind(Codes):
    """What a note says. `notes.py` has a record for each."""

    REFUSAL = code()  # of any kind; the message's own kind tells which
    DUPLICATE = code()
    UNSEEN = code()
    UNSEEN_EARLIER = code()  # It had filled before the order's first report.
    AMENDED_FILL = code()
    OVERFILL = code()
    STATUS_DIFFERS = code()
    RESTATED = code()
    AMENDED_AGAIN = code()  # a replay or a copy of a bust or correction


class NoteCol(Columns):
    """What every note begins with. The classes below go on from here, each for its own kind of note."""

    KIND = column()  # NoteKind
    MESSAGE = column()
    ORDER = column()


class NotAppliedCol(NoteCol):
    """The REFUSAL of a NotApplied."""

    FIRST_SEQ = column()
    MESSAGE_COUNT = column()


class CancelRejectCol(NoteCol):
    """The REFUSAL of a cancel or a replace by the matching engine."""

    REQUEST = column()  # or 0
    TRANSACT_TIME = column()


class UnseenCol(NoteCol):
    """A note of kind UNSEEN or UNSEEN_EARLIER. It is the widest, so it sets the width of the table."""

    QTY = column()  # It falls as replays bring the fills.
    UP_TO_CUM_QTY = column()  # the CumQty after the last of those fills
    OLDER = column()  # the order's note of this sort before it
    VERSION = column()  # of the report that showed it
    TRANSACT_TIME = column()  # likewise


class AmendmentCol(NoteCol):
    """A note of kind AMENDED_FILL or AMENDED_AGAIN."""

    OLD_PRICE = column()
    FILL = column()
    NEW_PRICE = column()


class OverfillCol(NoteCol):
    """A note of kind OVERFILL."""

    QTY = column()
    LEAVES_QTY = column()


class MismatchCol(NoteCol):
    """A note of kind STATUS_DIFFERS."""

    OURS = column()
    THEIRS = column()


class RestatementCol(NoteCol):
    """A note of kind RESTATED."""

    REASON = column()  # ExecRestatementReason


class StepCol(Columns):
    """An order just after one of its messages. Steps are kept only for timelines."""

    MESSAGE = column()
    ORDER = column()
    KIND = column()  # EventKind
    IS_REPEAT = column()
    LEAVES_QTY = column()
    IS_COPY = column()
    IS_LATE = column()  # A newer report on the order came before it.
    EXEC_ID = column()
    TRANSACT_TIME = column()


class NameCol(Columns):
    """A ClOrdID of an order. Its text in `OrderTables.text` begins where that of the row before ends."""

    ORDER = column()
    TEXT_END = column()  # and its NameOrigin; see `with_origin`


class NameOrigin(Codes):
    """How an order came by a ClOrdID."""

    REQUESTED = code()  # A replace or a cancel asked for it.
    BORNE = code()
    BORNE_EARLIER = code()  # A late report shows it.
    BORNE_FIRST = code()  # A new order or an acknowledgement shows it.


class HistoryCol(Columns):
    """A report in its order's chain."""

    IDENTITY = column()
    PREVIOUS = column()  # and this report's Origin flags; see `with_origin`


class ListEntryCol(Columns):
    """An entry of a linked list of rows."""

    ROW = column()
    NEXT = column()


def _bits(*columns: int) -> int:
    return sum(1 << column for column in columns)


# What each side of a cross has of its own.
SIDE_COLUMNS = _bits(
    EventCol.CLORDID, EventCol.CLORDID_SPAN, EventCol.QTY, EventCol.SIDE, EventCol.PARTY_LIST
)

# What each entry of a mass cancel's report says of its order.
AFFECTED_COLUMNS = _bits(EventCol.ORDER_ID, EventCol.ORIG_CLORDID, EventCol.ORIG_CLORDID_SPAN)

# What a leg has of its own, where a spread's report holds its legs as a group. It shares the SecExecID.
LEG_COLUMNS = _bits(
    EventCol.SECURITY_ID,
    EventCol.SIDE,
    EventCol.LAST_PX,
    EventCol.LAST_QTY,
    EventCol.TRADE_ID,
    EventCol.REF_TRADE_ID,
    EventCol.EXEC_ID_SPAN,
    EventCol.REF_EXEC_ID,
    EventCol.REF_EXEC_ID_SPAN,
    EventCol.LEG_COUNT,
)

# Where a message gives no SecurityID, the tables hold a stand-in: one of these tiers plus a symbol's number.
TIER_BITS = 30
BY_SYMBOL = -(2**63) + (1 << TIER_BITS)  # tag 55
BY_DESCRIPTION = -(2**63) + (2 << TIER_BITS)  # tag 107, which says more
IDENTIFIED = -(2**63) + (3 << TIER_BITS)  # Keys from here on are SecurityIDs.

NO_LIST = -1
UNSEEN_LIST = 1  # the reference to on-demand details that the capture lacks

# Wire values.
FIRM_ROLE = 1  # PartyDetailRole
ACCOUNT_ROLE = 24
DEFINITION_REJECTED = 2  # PartyDetailRequestStatus
FILLED_IN_PART = 1  # OrdStatus
FILLED_IN_FULL = 2
MASS_ACTION_REJECTED = 0  # MassActionResponse
TRADE_NUMBER_DIGITS = 7  # at the end of a FIX ExecID
TRADE_NUMBERS: int = 10**TRADE_NUMBER_DIGITS

MILLISECOND = 1_000_000  # A Drop Copy's times are no finer.
ANSWER_OVERDUE = 1_000_000_000  # A request so much older than its like has probably lost its answer.
LARGEST_QTY = 256 * (2**32 - 1)  # Absurd quantities are cut to this, so that their sums don't overflow.
LONGEST_EXCERPT = 255  # of a fill's ExecID or ClOrdID

CHAINED_REPORTS = 16  # An order's further reports go to a hash table.
CHAINED_FILLS = 16  # An order with more is searched through an index.

# The widths of the values in `packing.py`.
ORIGIN_BITS = 2
FILL_FLAG_BITS = 8
CHAIN_LENGTH_BITS = 5
SUMMARY_BITS = 26
