"""The columns and codes of stencils."""

from ilinkdissect.native.columns import Codes, Columns, code, column


class Use(Codes):
    """What a wording does with a field's value."""

    READ = code()  # anything
    COPIED = code()
    COMPARED = code()


class StencilCol(Columns):
    """A stencil is a run of steps. Each has some words and then a blank, except the last."""

    START = column()
    STOP = column()
    BLANK = column()


class WireStencilCol(Columns):
    """A wire stencil has a run of ShapeCol rows and a run of BlankCol rows."""

    LAYOUT = column()  # its template and its length
    WIRE = column()  # where the message that it was cut from is kept
    START = column()  # of its words
    STOP = column()
    FIRST_SHAPE = column()
    END_SHAPE = column()
    FIRST_BLANK = column()
    END_BLANK = column()


class ShapeCol(Columns):
    """Up to eight bytes that every message of a shape has."""

    OFFSET = column()  # from the start of the message
    MASK = column()
    BITS = column()


class BlankCol(Columns):
    """A field whose value may differ between the messages of a shape."""

    FIELD = column()
    OFFSET = column()
    SIZE = column()
    START = column()  # of its value in the stencil's words
    STOP = column()


class StretchCol(Columns):
    """A stretch of words."""

    START = column()
    STOP = column()


CHANGES_A_MESSAGE = 20  # blanks that differ; the tables grow if there are more
NO_STENCIL = -1
NO_CHANGE = -1
NO_BLANK = -1
FIRST_MARK = 0xD800  # Marks are high surrogates, which no decoded text holds.
MAX_CELLS = 1024  # There are so many of them. A message with more cells has no blanks.
