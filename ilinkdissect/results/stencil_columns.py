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


NO_BLANK = -1
FIRST_MARK = 0xD800  # Marks are high surrogates, which no decoded text holds.
MAX_CELLS = 1024  # There are so many of them. A message with more cells has no blanks.
