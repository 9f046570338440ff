"""The senders, the columns and codes of the run finder's tables, and the sizes of the watch for repeats."""

from ilinkdissect.native.columns import Codes, Columns, code, column

CLIENT, CME = 0, 1  # the two senders of a session
REPEATED = -1  # in place of a run's number, for messages that a better recording has too


class PartCol(Columns):
    """What one batch holds of a run."""

    FIRST_ROW = column()
    LAST_ROW = column()
    SIZE = column()
    SORT = column()
    GOES_ON = column()  # The run began in an earlier batch.


class RunSort(Codes, first=1):
    """What a run is made of."""

    BUSINESS = code()
    REFUSALS = code()  # the BusinessRejects that a stream begins with, which is all that a backup may carry
    HEARTBEATS = code()  # FIX's Heartbeats and TestRequests, which take numbers
    SEQUENCE = code()  # iLink 3's heartbeat, and those after it that say the same
    OTHER_LAYER = code()  # any other message of the session layer, alone
    REPEAT = code()  # messages that a better recording has too


class LatestCol(Columns):
    """What a message must match to go on with its stream's latest run."""

    SORT = column()
    KEY = column()  # the next sequence number; of a Sequence, a hash of its bytes
    UUID = column()
    FLAG = column()
    LOSSES = column()
    PART = column()  # counted over the whole capture
    HAS_BUSINESS = column()


class Watch:
    """How many fingerprints the watch for repeats keeps."""

    RECENT_SLOTS = 1 << 12  # for the latest messages; few enough to stay in a core's cache
    LANDMARK_EVERY = 64  # It keeps for good those whose sequence numbers are multiples of this.


class Telling:
    """The lowest two bits of a fingerprint say how much it proves that two connections share it."""

    MASK = 3
    LITTLE = 2  # Every segment has its like, as with a heartbeat.
    SOME = 1  # It is a replay, a logon, or a report that names no order.
    MUCH = 3  # No other session could have sent it.
