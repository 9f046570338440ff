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
O_ACCOUNT = 17  # its Drop Copy's reference << 32 | its own session's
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
MOVED = 256  # It has rows in the table of moves.
ACCOUNT_SUGGESTED = 512  # Its own reference is only that of a cancel or a status message.
HAS_CUM = 1024  # A report has given its CumQty.
CUM_RESTARTED = 2048  # The first was a replace's 0, which may leave earlier fills out.
STATE_COPIED = 4096  # Its Drop Copy carries more than trades, so it would carry an acknowledgement.
COPY_PASSED_OVER = 8192  # The copy of a replace was taken to be late, and did not set the terms.
COPY_LEADS = 16384  # Its terms are from a Drop Copy that is ahead of its session.

# O_SECURITY and T_SECURITY hold a stand-in where no SecurityID is given: one of these plus a symbol's number.
TIER_BITS = 30
BY_SYMBOL = -(2**63) + (1 << TIER_BITS)  # tag 55
BY_DESCRIPTION = -(2**63) + (2 << TIER_BITS)  # tag 107, which says more
IDENTIFIED = -(2**63) + (3 << TIER_BITS)  # Keys from here on are SecurityIDs.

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
S_ACCOUNT = 8  # a reference
S_WIDTH = 9

# Fills.
T_MESSAGE = 0
T_ORDER = 1
T_SECURITY = 2
T_SIDE = 3
T_QTY = 4
T_PRICE = 5
T_LEVEL = 6
T_STATE = 7
T_FLAGS = 8  # and from LEGS_SHIFT up, how many leg reports a spread fill announces
T_TRADE = 9
T_SEC_EXEC = 10
T_EXEC = 11
T_ACCOUNT = 12  # as O_ACCOUNT, from its own reports
T_PREVIOUS = 13  # the same order's fill before it
T_EXEC_TEXT = 14  # start << 8 | length, in the book's `exec_ids`
T_TRANSACT = 15
T_WIDTH = 16

GOOD = 0
CORRECTED = 1
BUSTED = 2

# T_FLAGS.
FROM_SOURCE = 1
FROM_COPY = 2
PHANTOM = 4  # known only from its bust or correction
WITH_SPREAD = 16  # a leg that its spread's bust took along, before any report of its own
FIXED = 8  # an eFix trade that has its price
LEGS_SHIFT = 8

# References: how messages name accounts.
R_SESSION = 0  # that used the list, or NO_LIST
R_VALUE = 1  # the ID of a registered party list, or with NO_LIST an account
R_WIDTH = 2

NO_LIST = -1
UNSEEN_LIST = 1  # the reference to on-demand details that the capture lacks

# Definitions of registered party lists.
D_MESSAGE = 0
D_SESSION = 1
D_EPOCH = 2
D_SEQ = 3
D_LIST = 4
D_ACCOUNT = 5
D_FIRM = 6  # the executing firm that it names
D_STATE = 7
D_WIDTH = 8

REFUSED = 0
PROPOSED = 1  # by a 518
CONFIRMED = 2  # by a 519 or a 538

# Wire values of PartyDetailRole and PartyDetailRequestStatus.
FIRM_ROLE = 1
ACCOUNT_ROLE = 24
DEFINITION_REJECTED = 2

# Moves: reports that gave an order another reference, or may have.
M_ORDER = 0
M_TRANSACT = 1
M_MESSAGE = 2
M_EXEC = 3
M_KIND = 4
M_OLD = 5
M_NEW = 6
M_IS_COPY = 7
M_WIDTH = 8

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
HOLE = 2  # N_AMOUNT of the CumQty up to N_OTHER is unseen. N_THIRD is the order's open hole before it.
AMENDED_FILL = 3  # N_AMOUNT is the old price of fill N_OTHER, and N_THIRD the new.
OVERFILL = 4
STATUS_DIFFERS = 5  # We had status N_AMOUNT, and the report says N_OTHER.
RESTATED = 6  # cancelled for ExecRestatementReason N_AMOUNT
FIRST_HOLE = 7  # a HOLE of what had filled before the order's first report
AMENDED_AGAIN = 8  # a replay or a copy of a bust or correction of fill N_OTHER, with price N_THIRD

# Steps, kept for timelines: an order just after each of its messages.
X_MESSAGE = 0
X_ORDER = 1
X_KIND = 2
X_IS_REPEAT = 3
X_LEAVES = 4
X_IS_COPY = 5
X_IS_LATE = 6  # A newer report on the order came before it.
X_EXEC = 7
X_TRANSACT = 8
X_WIDTH = 9

# Runs: messages of one stream whose numbers follow each other.
U_FIRST = 0
U_LAST = 1
U_SIZE = 2
U_IS_LAYER = 3
U_WIDTH = 4

CHAINED_REPORTS = 16
CHAINED_FILLS = 16  # An order with more is searched through an index.
MILLISECOND = 1_000_000  # A Drop Copy's times are no finer.

# How an order came by a ClOrdID.
REQUESTED = 0
BORNE = 1
BORNE_EARLIER = 2  # A late report shows it.
BORNE_FIRST = 3  # A new order or an acknowledgement shows it.
