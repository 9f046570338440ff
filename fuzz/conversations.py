"""The SBE and FIX targets. An input is a conversation: messages, each after a byte that gives its side."""

import re
import struct
from collections.abc import Callable, Container, Sequence
from typing import NamedTuple

from fuzz.common import MOST_PARTS, SEPARATOR, folder, opened, stored
from ilinkdissect import Error, Selection
from testkit import raw

FIRST_PORT = 50001
QUESTIONS = (
    "findings",
    "explain",
    "fills",
    "positions",
    "quotes",
    "sessions",
    "rates",
    "latency",
    "reconcile",
)
FIX_NAMES = re.compile(rb"(\x01(?:49|56|37|11|41|17)=)(?!CME\x01|0\x01|NONE\x01)[^\x01]{3}")

Conversation = list[tuple[int, bytes]]  # each message, after its side


def segments_of(conversation: Conversation, port: int = FIRST_PORT) -> list[raw.Segment]:
    sent, segments = [0, 0], []
    for side, message in conversation:
        segments.append(raw.Segment(side, sent[side], message, sent[1 - side], port=port))
        sent[side] += len(message)
    return segments


def answers(conversations: Sequence[Conversation], with_trees: Container[int]) -> list[object]:
    """Give each conversation a connection in one capture, and ask that everything.

    A tree costs more than all else together, so only the conversations at `with_trees` get theirs.
    """
    segments: list[raw.Segment] = []
    has_tree: list[bool] = []  # by packet
    for index, conversation in enumerate(conversations):
        segments += segments_of(conversation, FIRST_PORT + index)
        has_tree += [index in with_trees] * len(conversation)
    capture = opened(stored(raw.pcap(raw.timed(segments))))
    found: list[object] = []
    try:
        for block in capture.blocks(trees=True):
            found += [block.lines(), block.tag_value_lines(), list(block.table())]
            found += [(message.record(), message.tree()) for message in block if has_tree[message.packet - 1]]
        found += [list(getattr(capture, question)()) for question in QUESTIONS]
        found.append(orders := list(capture.orders()))
        if order_ids := [order["order_id"] for order in orders if order["order_id"]]:
            found.append(list(capture.orders(Selection(order_ids[:: len(order_ids) // 8 + 1]))))
    except Error as error:
        found.append(str(error))
    return found


class Dialect(NamedTuple):
    """How an input becomes messages, and how those get names that no other conversation of a pool has."""

    conversation: Callable[[bytes], Conversation]
    renamed: Callable[[bytes, list[int], int], bytes]  # takes a message, its input's IDs, and a number

    def alone(self, data: bytes) -> object:
        return repr(answers([self.conversation(data)], {0})).replace(folder().name, "")


def _parts(data: bytes) -> list[tuple[int, bytes]]:
    return [(part[0], part[1:60_000]) for part in data.split(SEPARATOR)[:MOST_PARTS] if part]


def _sbe_conversation(data: bytes) -> Conversation:
    """Bit 0 of a message's byte is its side, and bit 1 leaves its length as the fuzzer made it."""
    return [
        (how & 1, part if how & 2 else struct.pack("<H", len(part)) + part[2:]) for how, part in _parts(data)
    ]


def _fix_conversation(data: bytes) -> Conversation:
    """A wrong length or checksum needs no mending, since it costs no message."""
    return [(how & 1, part) for how, part in _parts(data)]


def _renamed_sbe(message: bytes, ids: list[int], number: int) -> bytes:
    for value in ids:
        message = message.replace(struct.pack("<q", value), struct.pack("<q", value ^ number << 16))
    return message


def _renamed_fix(message: bytes, ids: list[int], number: int) -> bytes:
    return FIX_NAMES.sub(lambda name: name[1] + b"%d" % (100 + number), message)


SBE = Dialect(_sbe_conversation, _renamed_sbe)
FIX = Dialect(_fix_conversation, _renamed_fix)
