"""The columns and codes of the decoder's tables."""

from ilinkdissect.model.fields import Kind
from ilinkdissect.native.columns import Codes, Columns, code, column


class FieldCol(Columns):
    """The catalog has a row for each field of each template, and two for each FIX tag."""

    KIND = column()
    TAG = column()
    SIZE = column()
    OFFSET = column()
    SINCE = column()  # the first schema version that has it
    NULL = column()
    HAS_NULL = column()
    IS_CONSTANT = column()
    IS_SECRET = column()
    LENGTH_TAG = column()  # of FIX data, the tag that gives its length
    HEADER_SIZE = column()  # of an SBE group
    COUNT_AT = column()  # where in that header the number of entries is
    PLACES = column()  # of a price on the wire


# The build turns `FieldKind.PRICE` into a C constant, so hot modules use this name and compare with `==`.
FieldKind = Kind


class CellCol(Columns):
    """A cell is one field that a message has. Cells are in wire order."""

    ROW = column()  # the message
    FIELD = column()  # its row of the catalog
    STATE = column()
    START = column()
    LENGTH = column()  # of text, up to its first NUL
    ENTRY = column()  # numbers the batch's group entries from 1; 0 outside groups
    NUMBER = column()  # an integer, a mantissa, or a text's key; a uint64 keeps its bits
    SCALE = column()  # decimal places, or HASHED or UNPRINTABLE for a text
    TAG = column()  # of a FIX field, as `fix.tags.numbered_tag` packs it


class CellState(Codes):
    """What a cell holds. The order matters.

    The states below NULL have a value. Those from ENTRY on mark structure, and only a walk that wants every
    field lists them.
    """

    SET = code()
    CONSTANT = code()
    MALFORMED = code()  # FIX text that is not of the field's type
    MASKED = code()
    NULL = code()
    NOT_IN_VERSION = code()
    CUT_OFF = code()
    ENTRY = code()  # A group's entry starts.
    GROUP_END = code()
    INNER = code()  # The message inside a Drop Copy starts.
    INNER_END = code()
    LEFT_OVER = code()  # bytes that the tables do not describe


class RuleCheck:
    """What a rule checks. An ordering is the set of outcomes that it allows."""

    LESS = 1
    EQUAL = 2
    GREATER = 4
    REQUIRED = 8
    ONE_OF = 9
    NONE_OF = 10
    PRINTABLE = 11
    MATCHES = 12


class RecipeHeadCol(Columns):
    """The first row of the recipe that fills columns straight from one template."""

    INTEGERS = column()  # how many rows of each kind follow
    TEXTS = column()
    BLOCK = column()  # the bytes that the root block needs
    GROUPS = column()  # the plan's step after the root fields


class RecipeCol(Columns):
    """The recipe's row for one field."""

    SLOT = column()
    OFFSET = column()
    SIZE = column()
    HAS_SPAN = column()
    MASK = column()  # the field's own bits, of the eight bytes that are read
    SIGN = column()  # the sign bit, or 0
    BASE = column()  # a constant's key
    NULL = column()


class KeyStepCol(Columns):
    """One field that the key prefilter reads. Each template has a run of these."""

    SLOT = column()  # from 1, or one of the two values below
    OFFSET = column()  # from the start of the message
    SIZE = column()
    KIND = column()


LAST_STEP = 0  # The template has no more fields to read.
ALWAYS_PASS = -1  # Only the decoder can judge the template.


class RangeStepCol(Columns):
    """One range that the range prefilter tests. A clause is a run of these, of which one must hold."""

    OFFSET = column()  # from the start of the message
    SIZE = column()  # 0 ends the template's steps.
    KIND = column()
    LOW = column()
    HIGH = column()
    NEXT_CLAUSE = column()  # the first step after this one's clause


class HeaderShapeCol(Columns):
    """The last header of one template that the stray prefilter judged."""

    VERSION = column()
    BLOCK_LENGTH = column()
    GROUPS = column()  # how many follow the block, or -1 if the block is in doubt
    TAIL = column()  # the bytes after them, if all its variable data is empty


class EventCol(Columns):
    """What the analysis needs of each message and group entry, in one form for both dialects.

    Each column costs time and memory for every message, so fields that belong to different types of message
    share one. A line such as `FROM_SEQ = REF_SEQ` declares that. Test the row's KIND before you read either.
    """

    ROW = column()  # the message's place in its batch
    KIND = column()
    SEQ = column()
    UUID = column()
    IS_REPLAY = column()  # a replay, or a possible duplicate
    ORDER_ID = column()  # A text is held as its key, and the span that follows says where it is.
    ORDER_ID_SPAN = column()
    CLORDID = column()
    CLORDID_SPAN = column()
    ORIG_CLORDID = column()
    ORIG_CLORDID_SPAN = column()
    REQUEST_ID = column()  # OrderRequestID
    REJECTED_REQUEST_ID = REQUEST_ID  # of a business reject: BusinessRejectRefID
    STATUS_REQUEST_ID = column()
    MASS_STATUS_REQUEST_ID = column()  # of a mass status request and its reports
    MASS_REPORT_ID = MASS_STATUS_REQUEST_ID  # of a mass cancel's report: MassActionReportID
    EXEC_ID = column()
    EXEC_ID_SPAN = column()
    REF_EXEC_ID = column()
    REF_EXEC_ID_SPAN = column()
    SECURITY_ID = column()
    SECURITY_ID_SPAN = column()
    SIDE = column()
    PRICE = column()
    QTY = column()
    LAST_PX = column()
    LAST_QTY = column()
    CUM_QTY = column()
    LEAVES_QTY = column()
    ORD_STATUS = column()
    PARTY_REQUEST_STATUS = ORD_STATUS  # of the answer to a party definition
    EXEC_TYPE = column()
    REF_MSG_TYPE = EXEC_TYPE  # of a reject: the type of the message that it refuses
    TRADE_ID = column()
    REF_TRADE_ID = column()
    SEC_EXEC_ID = column()
    REF_SEC_EXEC_ID = column()
    FILL_KIND = column()  # OUTRIGHT, LEG or SPREAD
    TRANSACT_TIME = column()  # An answer to a quote has none, so its RequestTime stands in.
    SENDING_TIME = column()
    RESTATEMENT = column()  # ExecRestatementReason
    REF_SEQ = column()  # of a reject: RefSeqNum
    FROM_SEQ = REF_SEQ  # of NotApplied and of a retransmission: FromSeqNo
    MSG_COUNT = column()  # of NotApplied and of a retransmission
    AFFECTED_ORDERS = MSG_COUNT  # of a mass cancel's report: TotalAffectedOrders
    LEG_COUNT = MSG_COUNT  # of a spread's fill: TotalNumSecurities
    EXEC_TRANS_TYPE = column()  # of a FIX ExecutionReport
    REJECT_RESPONSE_TO = EXEC_TRANS_TYPE  # of a FIX OrderCancelReject: CxlRejResponseTo
    MASS_ACTION_RESPONSE = EXEC_TRANS_TYPE  # of a mass cancel's report
    PARTY_ROLE = EXEC_TRANS_TYPE  # of an entry of a party list
    QUOTE_STATUS = EXEC_TRANS_TYPE  # of a quote's acknowledgement
    IS_LAST_FRAGMENT = column()  # of a mass cancel's report or a party list: LastFragment
    IS_LAST_REPORT = IS_LAST_FRAGMENT  # of a status report: LastRptRequested
    PARTY_LIST = column()
    ACCOUNT = column()
    ACCOUNT_SPAN = column()
    PARTY_ID = ACCOUNT  # of an entry of a party list: PartyDetailID
    PARTY_ID_SPAN = ACCOUNT_SPAN
    SPLIT = column()  # SplitMsg
    DELAY = column()  # DelayToTime
    COPIED_TYPE = column()  # the MsgType of a Drop Copy, wrapped or plain
    RESENT = column()  # PossResend
    SYMBOL = column()
    SYMBOL_SPAN = column()
    COPY_MARK = column()  # CopyMsgIndicator
    OPERATOR = column()
    ORD_TYPE = column()
    TIME_IN_FORCE = column()
    STOP_PX = column()
    DISPLAY_QTY = column()
    IS_AGGRESSOR = column()


class FixEventCol(EventCol):
    """What is read of FIX besides, only to choose the values of `EventCol` from."""

    SENDER_SUB = column()  # the operator of a request
    TARGET_SUB = column()  # the operator of a report
    REQUEST_TIME = column()


class FillKind(Codes, first=1):
    """What traded. The numbers are those of FIX's MultiLegReportingType."""

    OUTRIGHT = code()
    LEG = code()
    SPREAD = code()


class EventKind(Codes):
    """What a message means to the analysis. Requests come first."""

    NOTHING = code()
    NEW = code()
    REPLACE = code()
    CANCEL = code()
    STATUS_REQUEST = code()
    MASS_CANCEL = code()
    MASS_STATUS = code()
    CROSS = code()
    PARTY = code()
    QUOTE = code()
    OTHER_REQUEST = code()
    ACCEPTED = code()
    REJECTED = code()
    MODIFIED = code()
    CANCELLED = code()
    ELIMINATED = code()
    FILL = code()
    BUST = code()
    CORRECTION = code()
    STATUS = code()
    CANCEL_REJECTED = code()
    REPLACE_REJECTED = code()
    PENDING_CANCEL = code()
    PENDING_REPLACE = code()
    MASS_REPORT = code()
    BUSINESS_REJECT = code()
    PARTY_REPORT = code()
    OTHER_REPORT = code()
    NOT_APPLIED = code()
    SESSION = code()


# A text's key is its number if it is a plain decimal, so that 1 and "1" are one code. Otherwise:
HASHED = -1000
UNPRINTABLE = -1001  # hashed, with a byte outside ASCII 32 to 126; marked only if the plan checks
FIX_YES = -ord("Y")  # the key of a FIX flag that is set, where iLink 3 has 1

UNSEEN = -(2**63) + 1  # in the columns of a plan that checks text: cut off, or not in this version
VERSIONS = 32  # Tables by schema version have this many columns, and later versions share the last.
MAX_GROUP_DEPTH = 7  # of FIX groups within groups

PRICE_SCALE = 9  # An SBE price counts billionths, and so does every price in a column.
MAX_DECIMAL_PLACES = 100  # A FIX number with more is malformed.
MAX_EXACT_BITS = 53  # JSON readers round a larger integer.
NULL_YEAR = 0xFFFF  # of a MaturityMonthYear
DATA_HEADER_SIZE = 2  # SBE's variable data starts with its length, a uint16.
FOUR_STARS = 0x2A2A2A2A  # how a block starts if it was blanked as a malformed logon

# DirectColumns
CLEARED_AT_ONCE = 64  # messages whose columns are emptied together
NEVER_DIRECT = -1  # in place of a recipe, for a layout that needs the walker

# KeyPrefilter
MAX_PREFILTER_TAGS = 8
KIND_BITS = 8  # below the slot, in what it keeps for each FIX tag

# FixWalker
SMALL_TAGS = 2048  # These are looked up in an array, and the others in a hash table.
REPEAT_BITS = 20  # below the scope, in what it remembers of each tag

# StrayPrefilter
MAX_LOGON_SIZE = 208  # An Establish with a signature of 88 bytes has 202.
SHORT_ESTABLISH_SIZE = 144  # an Establish that leaves out the length of Credentials
