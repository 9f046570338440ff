"""Fingerprints of messages, and a cheap watch for two that are the same.

A fingerprint for every message would cost the memory of a capture that has no repeats, which is nearly every
one. So the first reading only watches, and a second one keeps them all if the watch saw anything.
"""

from __future__ import annotations

import cython
import numpy as np

from ilinkdissect.analysis.sessions.columns import Telling, Watch
from ilinkdissect.decode.columns import EventCol
from ilinkdissect.model.arrays import Ints
from ilinkdissect.native import c
from ilinkdissect.native.constants import LARGEST, NONE, SPREAD_2
from ilinkdissect.native.keymap import KeyMap, mix
from ilinkdissect.native.octets import text_hash
from ilinkdissect.native.rows import view
from ilinkdissect.schema.role_lookup import role_at
from ilinkdissect.schema.role_table import role_table
from ilinkdissect.schema.roles import Role
from ilinkdissect.store.batch import Batch
from ilinkdissect.wire.columns import Direction, MessageCol
from ilinkdissect.wire.connection import Connection
from ilinkdissect.wire.protocols import is_fix
from ilinkdissect.wire.stream_numbers import connection_of


def fingerprints(batch: Batch, events: Ints, senders: Ints) -> Ints:
    """Return a number for each message, which is the same for every recording of it.

    Its lowest bits are a `Telling`.
    It is 0 if the message has too little to know it by. Bytes would not do, since a log may mask a password.
    `senders` has a number for each message, which stands for its session and its side of that.
    """
    data: bytearray = batch.data
    messages: c.Matrix = view(batch.messages)
    sender_of: c.Vector = view(senders)
    numbers: c.Vector = view(events[:, EventCol.SEQ])
    times: c.Vector = view(events[:, EventCol.SENDING_TIME])
    order_ids: c.Vector = view(events[:, EventCol.ORDER_ID])
    clordids: c.Vector = view(events[:, EventCol.CLORDID])
    flags: c.Vector = view(events[:, EventCol.IS_REPLAY])
    found = np.zeros(len(batch), np.int64)
    prints: c.Vector = found.data
    roles: c.Matrix = role_table().data
    row: c.i64
    for row in range(len(messages)):
        message: c.Row = c.row(messages, row)
        # FIX names its session in every message.
        is_named: c.flag = is_fix(message[MessageCol.PROTOCOL]) != 0
        telling: c.i64 = Telling.LITTLE
        if numbers[row] > 0 and times[row] > 0:
            sender: c.i64 = sender_of[row] if is_named else -1
            header: c.i64 = _fold(
                _fold(_fold(sender, message[MessageCol.TEMPLATE]), numbers[row]), flags[row]
            )
            key: c.i64 = mix(_fold(header, times[row]), _fold(_fold(1, order_ids[row]), clordids[row]))
            has_id: c.flag = is_named or order_ids[row] != NONE or clordids[row] != NONE
            if has_id and not flags[row]:
                telling = Telling.MUCH
            elif has_id or message[MessageCol.DIRECTION] == Direction.FROM_CME:
                telling = Telling.SOME
        elif not is_named:
            start: c.i64 = message[MessageCol.START]
            key = text_hash(data, start, start + message[MessageCol.LENGTH])
            role: c.i64 = role_at(roles, message[MessageCol.PROTOCOL], message[MessageCol.TEMPLATE])
            if role in (Role.NEGOTIATE, Role.ESTABLISH):
                telling = Telling.SOME
        else:
            continue
        prints[row] = key & ~Telling.MASK | telling
    return found


@cython.cfunc
@cython.inline
def _fold(first: c.i64, second: c.i64) -> c.i64:
    """Join two numbers, more cheaply than `mix` and less well. One `mix` at the end spreads the bits."""
    return (first * SPREAD_2 + second) & LARGEST


@cython.final
@cython.cclass
class RepeatWatch:
    """Remembers the latest telling messages, and landmarks for recordings whose clocks are far apart."""

    recent: c.Matrix  # a fingerprint and its stream
    landmarks: KeyMap  # fingerprint -> stream

    def __init__(self) -> None:
        self.recent, self.landmarks = np.zeros((Watch.RECENT_SLOTS, 2), np.int64).data, KeyMap()

    def has_repeat(self, batch: Batch, events: Ints, senders: Ints, connections: list[Connection]) -> bool:
        """Take a batch, and tell whether one of its messages may have been recorded before."""
        prints: c.Vector = view(fingerprints(batch, events, senders))
        messages: c.Matrix = view(batch.messages)
        numbers: c.Vector = view(events[:, EventCol.SEQ])
        row: c.i64
        for row in range(len(prints)):
            key: c.i64 = prints[row]
            if key & Telling.MASK not in (Telling.SOME, Telling.MUCH):
                continue
            stream: c.i64 = messages[row, MessageCol.STREAM]
            slot: c.Row = c.row(self.recent, (key >> 32) % Watch.RECENT_SLOTS)
            earlier: c.i64 = slot[1] if slot[0] == key else -1
            slot[0], slot[1] = key, stream
            if numbers[row] % Watch.LANDMARK_EVERY == 0:
                earlier = max(earlier, self.landmarks.get(key))
                self.landmarks.put(key, stream)
            # On one TCP stream, the same bytes again are a message sent again.
            if earlier >= 0 and (earlier != stream or connections[connection_of(stream)].is_logged):
                return True
        return False
