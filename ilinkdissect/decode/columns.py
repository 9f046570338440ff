"""The columns and codes of the decoder's tables."""

# The catalog: one row for each field of each template, and two for each FIX tag.
F_KIND = 0
F_TAG = 1
F_SIZE = 2
F_OFFSET = 3
F_SINCE = 4
F_NULL = 5
F_HAS_NULL = 6
F_IS_CONSTANT = 7
F_IS_SECRET = 8
F_LENGTH_TAG = 9

# model.fields.Kind, as constants for compiled code.
UNSIGNED = 0
SIGNED = 1
BITS = 2
PRICE = 3
DECIMAL = 4
TIME = 5
DATE = 6
MONTH = 7
CHARS = 8
BINARY = 9
VARIABLE = 10
GROUP = 11
FIX_TEXT = 12
FIX_INTEGER = 13
FIX_QUANTITY = 14
FIX_PRICE = 15
FIX_TIME = 16
FIX_NANOSECONDS = 17
FIX_DATE = 18
FIX_DATA = 19

# Cells: one row for each field that a message has, in wire order.
C_ROW = 0  # the message
C_FIELD = 1
C_STATE = 2
C_START = 3
C_LENGTH = 4  # of text, up to its first NUL
C_ENTRY = 5  # numbers the batch's group entries from 1; 0 outside groups
C_NUMBER = 6  # an integer, a mantissa, or a text's key; a uint64 keeps its bits
C_SCALE = 7  # decimal places, or one of the text marks below
C_TAG = 8  # of a FIX field, with how often it came before in the same entry above bit 32
C_WIDTH = 9

# A text's key is its number if it is a plain decimal, so that 1 and "1" are one code. Otherwise:
HASHED = -1000
UNPRINTABLE = -1001  # hashed, with a byte outside ASCII 32 to 126; marked only if the plan checks

# States. Those below NULL have a value.
SET = 0
CONSTANT = 1
MALFORMED = 2  # FIX text that is not of the field's type
MASKED = 3
NULL = 4
NOT_IN_VERSION = 5
CUT_OFF = 6
# Marks of structure, in a walk of everything.
ENTRY = 7
GROUP_END = 8
INNER = 9
INNER_END = 10
LEFT_OVER = 11

UNSEEN = -(2**63) + 1  # in a pivot that checks: cut off, or not in this version
SPAN_BITS = 24  # A pivot's span is a start, a length of this many bits, an unprintable bit and a hashed bit.
VERSIONS = 32
MAX_GROUP_DEPTH = 7

# What a rule checks. An ordering is the set of outcomes that it allows.
LESS = 1
EQUAL = 2
GREATER = 4
REQUIRED = 8
ONE_OF = 9
NONE_OF = 10
PRINTABLE = 11
MATCHES = 12

# A shortcut's recipe for one layout: a head, and then a row for each field.
H_INTEGERS = 0  # how many rows of each kind follow
H_TEXTS = 1
H_BLOCK = 2  # the bytes that the root block needs
H_GROUPS = 3  # the plan's step after the root fields
K_SLOT = 0
K_OFFSET = 1
K_SIZE = 2
K_HAS_SPAN = 3
K_MASK = 4
K_SIGN = 5  # the sign bit, or 0
K_BASE = 6  # a constant's key
K_NULL = 7
K_WIDTH = 8
BLANKED = 64  # messages whose columns are blanked at once

# Events: what the analysis needs of each message and group entry, in one form for both dialects.
E_ROW = 0
E_KIND = 1
E_SEQ = 2
E_UUID = 3
E_FLAGGED = 4  # a replay, or a possible duplicate
E_ORDER = 5
E_ORDER_SPAN = 6
E_CLORD = 7
E_CLORD_SPAN = 8
E_ORIG_CLORD = 9
E_ORIG_CLORD_SPAN = 10
E_REQUEST = 11
E_STATUS_REQUEST = 12
E_MASS_REQUEST = 13
E_EXEC = 14
E_EXEC_SPAN = 15
E_REF_EXEC = 16
E_REF_EXEC_SPAN = 17
E_SECURITY = 18
E_SECURITY_SPAN = 19
E_SIDE = 20
E_PRICE = 21
E_QTY = 22
E_LAST_PX = 23
E_LAST_QTY = 24
E_CUM = 25
E_LEAVES = 26
E_STATUS = 27
E_EXEC_TYPE = 28
E_TRADE = 29
E_REF_TRADE = 30
E_SEC_EXEC = 31
E_REF_SEC_EXEC = 32
E_LEVEL = 33  # OUTRIGHT, LEG or SPREAD
E_TRANSACT = 34
E_SENT = 35
E_RESTATEMENT = 36
E_REF_SEQ = 37
E_COUNT = 38
E_VARIANT = 39  # a code that refines the message's type
E_IS_LAST = 40
E_PARTY = 41
E_ACCOUNT = 42
E_ACCOUNT_SPAN = 43
E_SPLIT = 44
E_DELAY = 45
E_COPIED_TYPE = 46  # the MsgType of a Drop Copy, wrapped or plain
E_RESENT = 47
E_SYMBOL = 48
E_SYMBOL_SPAN = 49
E_COPY_MARK = 50  # CopyMsgIndicator
E_WIDTH = 51

OUTRIGHT = 1
LEG = 2
SPREAD = 3

# Kinds of event. Requests come first.
NOTHING = 0
NEW = 1
REPLACE = 2
CANCEL = 3
STATUS_REQUEST = 4
MASS_CANCEL = 5
MASS_STATUS = 6
CROSS = 7
PARTY = 8
QUOTE = 9
OTHER_REQUEST = 10
ACCEPTED = 11
REJECTED = 12
MODIFIED = 13
CANCELLED = 14
ELIMINATED = 15
FILL = 16
BUST = 17
CORRECTION = 18
STATUS = 19
CANCEL_REJECTED = 20
REPLACE_REJECTED = 21
PENDING_CANCEL = 22
PENDING_REPLACE = 23
MASS_REPORT = 24
BUSINESS_REJECT = 25
PARTY_REPORT = 26
OTHER_REPORT = 27
NOT_APPLIED = 28
SESSION = 29
