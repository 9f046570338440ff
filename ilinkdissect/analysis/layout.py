"""The columns and codes of the order engine's tables. Row 0 of each is unused, so that 0 means none.

A message is named by its place among those that the investigation was fed.
"""

# Orders.
O_ALIAS = 0  # the order that this one turned out to be
O_SESSION = 1
O_FIRST = 2  # message
O_ID = 3
O_FLAGS = 4
O_STATUS = 5
O_CAUSE = 6  # the kind of event that ended it
O_ENDED_BY = 7  # message
O_SECURITY = 8
O_SIDE = 9
O_PRICE = 10
O_QTY = 11
O_LEAVES = 12
O_UNSEEN = 13
O_CUM = 14  # what CumQty should be, as far as we know
O_FORGOTTEN = 15  # filled before a replace restarted CumQty
O_CLORD = 16
O_ACCOUNT = 17
O_LAST_REQUEST = 18  # a status request counts only if no other was open
O_LAST_FILL = 19
O_LAST_HOLE = 20
O_VERSION = 21  # epoch << 32 | SeqNum of its newest report
O_TRANSACT = 22
O_LAST_REPORT = 23  # of its chain in the history: a summary << 37 | the length << 32 | the last row
O_WIDTH = 24

# O_FLAGS.
ASKED = 1  # Its new-order request is in the capture.
ACKNOWLEDGED = 2
REPORTED = 4  # A report on it came on its own session.
COPIED = 8
HAS_PHANTOM = 16
IS_QUOTE = 32
ON_REQUEST = 64  # It was cancelled because the client asked.
LACKS_REQUEST = 128  # A response came whose request is not in the capture.

# O_STATUS. From FILLED on, it is final.
UNKNOWN = 0
UNANSWERED = 1
NOT_APPLIED = 2
WORKING = 3
FILLED = 4
CANCELLED = 5
ELIMINATED = 6
REJECTED = 7

# Requests, in int32.
Q_MESSAGE = 0
Q_KIND = 1
Q_ORDER = 2
Q_PREVIOUS = 3  # the request before it in its epoch
Q_SLOT = 4  # while it is open; negative while a NotApplied covers it
Q_RESPONSE = 5  # the first response's message, or -1
Q_WIDTH = 6

# Their wire values, row for row.
V_SEQ = 0
V_TRANSACT = 1  # of the response
V_IN_EXCHANGE = 2  # the response's SendingTime less its TransactTime
V_WIDTH = 3

# Slots: what matching needs of an open request. They are reused.
S_REQUEST = 0
S_KEY = 1
S_OLDER = 2  # the next slot with the same key, or the next free one
S_REQUEST_ID = 3
S_CLORD = 4
S_PRICE = 5
S_QTY = 6
S_TIME = 7
S_WIDTH = 8

# Fills.
T_MESSAGE = 0
T_ORDER = 1
T_SECURITY = 2
T_SIDE = 3
T_QTY = 4
T_PRICE = 5
T_LEVEL = 6
T_STATE = 7
T_FLAGS = 8
T_TRADE = 9
T_SEC_EXEC = 10
T_EXEC = 11
T_LEGS = 12  # how many leg reports a spread fill announces
T_PREVIOUS = 13  # the same order's fill before it
T_EXEC_TEXT = 14  # start << 8 | length, in the book's `exec_ids`
T_WIDTH = 15

GOOD = 0
CORRECTED = 1
BUSTED = 2

# T_FLAGS.
FROM_SOURCE = 1
FROM_COPY = 2
PHANTOM = 4  # known only from its bust or correction
WITH_SPREAD = 16  # a leg that its spread's bust took along, before any report of its own
FIXED = 8  # an eFix trade that has its price

# Notes: what the engine saw that may become a finding.
N_CODE = 0
N_MESSAGE = 1
N_ORDER = 2
N_AMOUNT = 3
N_OTHER = 4
N_THIRD = 5
N_VERSION = 6  # of a hole, as O_VERSION
N_TRANSACT = 7
N_WIDTH = 8

REFUSAL = 0  # of any kind; the message's own kind tells which
DUPLICATE = 1
HOLE = 2  # N_AMOUNT of the CumQty up to N_OTHER is unseen. N_THIRD is the order's last hole.
AMENDED_FILL = 3  # N_AMOUNT is the old price of fill N_OTHER, and N_THIRD the new.
OVERFILL = 4
STATUS_DIFFERS = 5  # We had status N_AMOUNT, and the report says N_OTHER.
RESTATED = 6  # cancelled for ExecRestatementReason N_AMOUNT
AMENDED_AGAIN = 7  # a replay or a copy of a bust or correction of fill N_OTHER, with price N_THIRD

# Steps, kept for timelines: an order just after each of its messages.
X_MESSAGE = 0
X_ORDER = 1
X_KIND = 2
X_IS_REPEAT = 3
X_LEAVES = 4
X_WIDTH = 5

# Runs: messages of one stream whose numbers follow each other.
U_FIRST = 0
U_LAST = 1
U_SIZE = 2
U_IS_LAYER = 3
U_WIDTH = 4

CHAINED_REPORTS = 16
MAX_SEARCH = 4096  # rows of a chain that one event may look through
