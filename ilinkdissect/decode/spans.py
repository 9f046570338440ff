"""A span says where a value's text lies in its batch's bytes, in one integer, so that it fits a column.

From the top, its bits are the start, the length, and two marks.
"""

from ilinkdissect.native.numbers import IntOrArray


class SpanMark:
    """What the lowest bits of a span say of its text."""

    HASHED = 1  # It is no plain decimal, so its key is a hash.
    UNPRINTABLE = 2  # It has a byte outside ASCII 32 to 126. Only a plan that checks text sets this.


MARK_BITS = 2
LENGTH_BITS = 24


def make_span(start: IntOrArray, length: IntOrArray) -> IntOrArray:
    """Return a span with no marks."""
    return (start << LENGTH_BITS | length) << MARK_BITS


def span_start(span: IntOrArray) -> IntOrArray:
    return span >> (LENGTH_BITS + MARK_BITS)


def span_length(span: IntOrArray) -> IntOrArray:
    return (span >> MARK_BITS) & ((1 << LENGTH_BITS) - 1)


def span_end(span: IntOrArray) -> IntOrArray:
    return span_start(span) + span_length(span)
