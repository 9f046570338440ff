"""The columns and codes of the order engine's tables. Row 0 of each is unused, so that 0 means none.

A message is named by its place among those that the analysis was fed.
"""

from ilinkdissect.native.columns import Codes, Columns, Flags, code, column, flag


class OrderCol(Columns):
    """An order."""

    ALIAS = column()  # the order that this one turned out to be
    SESSION = column()
    FIRST_MESSAGE = column()  # message
    ORDER_ID = column()
    FLAGS = column()
    STATUS = column()
    CAUSE = column()  # the kind of event that ended it
    ENDED_BY = column()  # message
    SECURITY_ID = column()
    SIDE = column()
    PRICE = column()
    QTY = column()
    LEAVES_QTY = column()
    UNSEEN_QTY = column()
    CUM_QTY = column()  # what CumQty should be, as far as we know
    FORGOTTEN_QTY = column()  # filled before a replace restarted CumQty
    CLORDID = column()
    ACCOUNT = column()  # its Drop Copy's reference << 32 | its own session's
    LAST_REQUEST = column()  # a status request counts only if no other was open
    LAST_FILL = column()
    LAST_HOLE = column()
    VERSION = column()  # epoch << 32 | SeqNum of its newest report
    TRANSACT_TIME = column()
    LAST_REPORT = column()  # of its chain in the history: a summary << 37 | the length << 32 | the last row


class OrderFlag(Flags):
    """The bits of `OrderCol.FLAGS`."""

    ASKED = flag()  # Its new-order request is in the capture.
    ACKNOWLEDGED = flag()
    REPORTED = flag()  # A report on it came on its own session.
    COPIED = flag()
    HAS_PHANTOM = flag()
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


class OrderStatus(Codes):
    """From FILLED on, a status is final."""

    UNKNOWN = code()
    UNANSWERED = code()
    NOT_APPLIED = code()
    WORKING = code()
    FILLED = code()
    CANCELLED = code()
    ELIMINATED = code()
    REJECTED = code()


class RequestCol(Columns):
    """A request, in int32."""

    MESSAGE = column()
    KIND = column()
    ORDER = column()
    PREVIOUS = column()  # the request before it in its epoch
    SLOT = column()  # while it is open; negative while a NotApplied covers it
    RESPONSE = column()  # the first response's message, or -1


class RequestValueCol(Columns):
    """The wire values of a request, row for row."""

    SEQ = column()
    TRANSACT_TIME = column()  # of the response
    IN_EXCHANGE = column()  # the response's SendingTime less its TransactTime


class OpenRequestCol(Columns):
    """A slot holds what matching needs of an open request. Slots are reused."""

    REQUEST = column()
    KEY = column()
    OLDER = column()  # the next slot with the same key, or the next free one
    REQUEST_ID = column()
    CLORDID = column()
    PRICE = column()
    QTY = column()
    TIME = column()
    ACCOUNT = column()  # a reference


class FillCol(Columns):
    """A fill."""

    MESSAGE = column()
    ORDER = column()
    SECURITY_ID = column()
    SIDE = column()
    QTY = column()
    PRICE = column()
    KIND = column()
    STATE = column()
    FLAGS = column()  # and from LEGS_SHIFT up, how many leg reports a spread fill announces
    TRADE_ID = column()
    SEC_EXEC_ID = column()
    EXEC_ID = column()
    ACCOUNT = column()  # as OrderCol.ACCOUNT, from its own reports
    PREVIOUS = column()  # the same order's fill before it
    EXEC_ID_TEXT = column()  # start << 8 | length, in the book's `exec_ids`
    TRANSACT_TIME = column()


class FillState(Codes):
    """What became of a fill."""

    GOOD = code()
    CORRECTED = code()
    BUSTED = code()


class FillFlag(Flags):
    """The bits of `FillCol.FLAGS`."""

    FROM_SOURCE = flag()
    FROM_COPY = flag()
    PHANTOM = flag()  # known only from its bust or correction
    FIXED = flag()  # an eFix trade that has its price
    WITH_SPREAD = flag()  # a leg that its spread's bust took along, before any report of its own


class ReferenceCol(Columns):
    """A reference is how a message names an account."""

    SESSION = column()  # that used the list, or NO_LIST
    VALUE = column()  # the ID of a registered party list, or with NO_LIST an account


class DefinitionCol(Columns):
    """A definition of a registered party list."""

    MESSAGE = column()
    SESSION = column()
    EPOCH = column()
    SEQ = column()
    LIST = column()
    ACCOUNT = column()
    FIRM = column()  # the executing firm that it names
    STATE = column()


class DefinitionState(Codes):
    """How far a definition has come."""

    REFUSED = code()
    PROPOSED = code()  # by a 518
    CONFIRMED = code()  # by a 519 or a 538


class MoveCol(Columns):
    """A report that gave an order another reference, or may have."""

    ORDER = column()
    TRANSACT_TIME = column()
    MESSAGE = column()
    EXEC_ID = column()
    KIND = column()
    OLD = column()
    NEW = column()
    IS_COPY = column()


class NoteCol(Columns):
    """What the engine saw that may become a finding."""

    CODE = column()
    MESSAGE = column()
    ORDER = column()
    AMOUNT = column()
    OTHER = column()
    THIRD = column()
    VERSION = column()  # of a hole, as OrderCol.VERSION
    TRANSACT_TIME = column()


class NoteKind(Codes):
    """What a note says."""

    REFUSAL = code()  # of any kind; the message's own kind tells which
    DUPLICATE = code()
    HOLE = code()  # NoteCol.AMOUNT of the CumQty up to NoteCol.OTHER is unseen. NoteCol.THIRD is the order's open hole before it.
    AMENDED_FILL = code()  # NoteCol.AMOUNT is the old price of fill NoteCol.OTHER, and NoteCol.THIRD the new.
    OVERFILL = code()
    STATUS_DIFFERS = code()  # We had status NoteCol.AMOUNT, and the report says NoteCol.OTHER.
    RESTATED = code()  # cancelled for ExecRestatementReason NoteCol.AMOUNT
    FIRST_HOLE = code()  # a HOLE of what had filled before the order's first report
    AMENDED_AGAIN = (
        code()
    )  # a replay or a copy of a bust or correction of fill NoteCol.OTHER, with price NoteCol.THIRD


class StepCol(Columns):
    """An order just after one of its messages. Steps are kept for timelines."""

    MESSAGE = column()
    ORDER = column()
    KIND = column()
    IS_REPEAT = column()
    LEAVES_QTY = column()
    IS_COPY = column()
    IS_LATE = column()  # A newer report on the order came before it.
    EXEC_ID = column()
    TRANSACT_TIME = column()


class NameOrigin(Codes):
    """How an order came by a ClOrdID."""

    REQUESTED = code()
    BORNE = code()
    BORNE_EARLIER = code()  # A late report shows it.
    BORNE_FIRST = code()  # A new order or an acknowledgement shows it.


# OrderCol.SECURITY_ID and FillCol.SECURITY_ID hold a stand-in where no SecurityID is given: one of these plus a symbol's number.
TIER_BITS = 30
BY_SYMBOL = -(2**63) + (1 << TIER_BITS)  # tag 55
BY_DESCRIPTION = -(2**63) + (2 << TIER_BITS)  # tag 107, which says more
IDENTIFIED = -(2**63) + (3 << TIER_BITS)  # Keys from here on are SecurityIDs.

LEGS_SHIFT = 8

NO_LIST = -1
UNSEEN_LIST = 1  # the reference to on-demand details that the capture lacks

# Wire values of PartyDetailRole and PartyDetailRequestStatus.
FIRM_ROLE = 1
ACCOUNT_ROLE = 24
DEFINITION_REJECTED = 2

CHAINED_REPORTS = 16
CHAINED_FILLS = 16  # An order with more is searched through an index.
MILLISECOND = 1_000_000  # A Drop Copy's times are no finer.
