"""The FIX tags that the decoder itself must know, and the packed numbers that hold a tag."""

from ilinkdissect.native.numbers import IntOrArray


class FixTag:
    """The tags that give a FIX message its structure."""

    BEGIN_STRING = 8
    CHECKSUM = 10
    MSG_TYPE = 35
    SENDER_COMP_ID = 49
    TARGET_COMP_ID = 56
    XML_DATA = 213  # holds the message inside a Drop Copy


MAX_TAG_DIGITS = 9
TAG_BITS = 32
TAG_MASK = 0x7FFFFFFF


def numbered_tag(tag: IntOrArray, repeats: IntOrArray) -> IntOrArray:
    """Return a cell's TAG: the tag, and how often it came before in the same message or entry."""
    return repeats << TAG_BITS | tag


def tag_of(numbered: IntOrArray) -> IntOrArray:
    return numbered & TAG_MASK


def repeats_of(numbered: IntOrArray) -> IntOrArray:
    return numbered >> TAG_BITS


def tag_within(owner: IntOrArray, tag: IntOrArray) -> IntOrArray:
    """Return one key for a tag within a type of message, or within a group's definition."""
    return owner << TAG_BITS | tag
