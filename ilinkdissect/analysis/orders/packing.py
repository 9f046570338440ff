"""The few values that share one integer, because a busy day has millions of each.

Nothing else in the order engine shifts or masks. The build copies these functions into the hot modules, and
those typed `IntOrArray` also take whole numpy columns.
"""

from ilinkdissect.analysis.orders.columns import (
    CHAIN_LENGTH_BITS,
    FILL_FLAG_BITS,
    ORIGIN_BITS,
    SUMMARY_BITS,
    TIER_BITS,
)
from ilinkdissect.native import c
from ilinkdissect.native.constants import LOW_32
from ilinkdissect.native.numbers import IntOrArray


def make_version(epoch: c.i64, seq: c.i64) -> c.i64:
    """Return a report's place in its session: its epoch, then its SeqNum. A later report has a larger one."""
    return epoch << 32 | seq & LOW_32


def version_epoch(version: c.i64) -> c.i64:
    return version >> 32


def version_seq(version: c.i64) -> c.i64:
    return version & LOW_32


def make_references(own: IntOrArray, copied: IntOrArray) -> IntOrArray:
    """Return the pair of account references that an order's own session and its Drop Copy gave."""
    return copied << 32 | own


def own_reference(references: IntOrArray) -> IntOrArray:
    return references & LOW_32


def copied_reference(references: IntOrArray) -> IntOrArray:
    return references >> 32


def make_offer(reference: c.i64, seq: c.i64) -> c.i64:
    """Return on-demand party details: their reference, and the SeqNum of the one message that they serve."""
    return reference << 32 | seq & LOW_32


def offer_reference(offer: c.i64) -> c.i64:
    return offer >> 32


def offer_seq(offer: c.i64) -> c.i64:
    return offer & LOW_32


def make_link(message: c.i64, order: c.i64) -> c.i64:
    """Return a row of the link table, which says that a message is part of an order's life."""
    return message << 32 | order


def link_message(link: IntOrArray) -> IntOrArray:
    return link >> 32


def link_order(link: IntOrArray) -> IntOrArray:
    return link & LOW_32


def with_origin(number: c.i64, origin: c.i64) -> c.i64:
    """Return a row number or an offset, together with a `NameOrigin` or a set of `Origin` flags."""
    return number << ORIGIN_BITS | origin


def number_of(tagged: c.i64) -> c.i64:
    return tagged >> ORIGIN_BITS


def origin_of(tagged: c.i64) -> c.i64:
    return tagged & ((1 << ORIGIN_BITS) - 1)


def extend_chain(chain: c.i64, row: c.i64, identity: c.i64) -> c.i64:
    """Return an order's chain of reports with one more. A chain is a summary, a length and the newest row."""
    return ((chain >> 32) + 1) << 32 | summary_bit(identity) | row


def summary_bit(identity: c.i64) -> c.i64:
    """Return the bit that a report sets in its chain's summary. If it is clear, the report is not there."""
    lowest: c.i64 = 1
    place: c.i64 = (identity & 0xFFFF) * SUMMARY_BITS >> 16  # This scales 16 bits of hash without a division.
    return lowest << (32 + CHAIN_LENGTH_BITS + place)


def chain_length(chain: c.i64) -> c.i64:
    return chain >> 32 & ((1 << CHAIN_LENGTH_BITS) - 1)


def chain_newest(chain: c.i64) -> c.i64:
    return chain & LOW_32


def with_leg_count(flags: c.i64, leg_count: c.i64) -> c.i64:
    """Return a fill's flags, with the number of leg reports that it announces above them."""
    return leg_count << FILL_FLAG_BITS | flags


def leg_count_of(flags: IntOrArray) -> IntOrArray:
    return flags >> FILL_FLAG_BITS


def make_excerpt(start: c.i64, length: c.i64) -> c.i64:
    """Return where a text of at most LONGEST_EXCERPT bytes lies in a buffer."""
    return start << 8 | length


def excerpt_start(excerpt: c.i64) -> c.i64:
    return excerpt >> 8


def excerpt_end(excerpt: c.i64) -> c.i64:
    return (excerpt >> 8) + (excerpt & 0xFF)


def code_byte(key: c.i64) -> c.i64:
    """Return a byte for the key of a code of up to two digits, or of one character. It is 0 for any other."""
    if 0 <= key < 100:
        return 1 + key
    return 128 - key if -128 < key < 0 else 0


def make_style(order_type: c.i64, time_in_force: c.i64, display_qty: c.i64) -> c.i64:
    """Return how an order trades. Each code is as `code_byte` gives it, and a quantity of 0 is none."""
    return display_qty << 16 | time_in_force << 8 | order_type


def order_type_of(style: IntOrArray) -> IntOrArray:
    return style & 0xFF


def time_in_force_of(style: IntOrArray) -> IntOrArray:
    return style >> 8 & 0xFF


def display_qty_of(style: IntOrArray) -> IntOrArray:
    return style >> 16


def tier_of(instrument: IntOrArray) -> IntOrArray:
    """Return a rank that is higher for a SecurityID than for tag 107, and for tag 107 than for tag 55."""
    return instrument >> TIER_BITS


def symbol_number(stand_in: c.i64) -> c.i64:
    return stand_in & ((1 << TIER_BITS) - 1)


def scoped(scope: c.i64, code: c.i64) -> c.i64:
    """Return one key for a session, epoch or order and a code below 256, which saves a round of hashing."""
    return scope << 8 | code
