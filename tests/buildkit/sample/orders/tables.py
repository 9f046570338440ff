from enum import IntEnum

from sample.native.columns import Codes, Columns, Flags, code, column, flag

LIMIT = 100
UNUSED = 7
NONE = -(2**63)


class Order(Columns):
    STREAM = column()
    STATUS = column()
    """A docstring may follow a name."""
    FLAGS = column()


class Status(Codes, first=1):
    WORKING = code()
    FILLED = code()
    CANCELLED = code()


class Mark(Flags, first=30):
    LOW = flag()
    HIGH = flag()


class Side(IntEnum):
    BUY = 1
    SELL = -1
