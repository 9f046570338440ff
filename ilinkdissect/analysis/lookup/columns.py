"""The codes and columns of the look-up."""

from ilinkdissect.native.columns import Codes, Columns, code, column


class Kept(Codes):
    """Why a look-up keeps a message."""

    NO = code()
    SAMPLE = code()  # It tells of its session and its venue.
    CANDIDATE = code()  # It may belong to a wanted order.


class KeyKind(Codes, first=1):
    """What a key is. A message is a candidate if one of its own keys is known."""

    ORDER_ID = code()
    WANTED_CLORDID = code()  # one that the user asked for
    CLORDID = code()
    REQUEST_SEQ = code()  # the sequence number of a request, which a reject may name
    REQUEST_ID = code()  # any other ID by which a reject may name it
    STATUS_REQUEST_ID = code()
    MASS_REQUEST_ID = code()
    PARTY_SEQ = code()  # the number before a request's, which its on-demand party details would have


class StreamEndCol(Columns):
    """A stream's latest messages, counted from 1 over the whole capture."""

    BUSINESS = column()
    SEQUENCE = column()


SAMPLES_OF_A_TYPE = 4  # on each stream
