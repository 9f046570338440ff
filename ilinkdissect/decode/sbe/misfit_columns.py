"""The columns of the tables in misfits.py."""

from ilinkdissect.native.columns import Columns, column

BYTE_VALUES = 256


class EnumCol(Columns):
    """A one-byte enum in the root block of a client's template."""

    OFFSET = column()  # in the block
    SINCE = column()  # the first version that has it
    FIELD = column()  # its row in the catalog


class MisfitCol(Columns):
    """Something in a request that does not fit the schema."""

    ROW = column()  # the message's, in its batch
    CAUSE = column()  # the catalog's row of an enum, or one of the negative causes that are no field
    VALUE = column()  # the value at fault
