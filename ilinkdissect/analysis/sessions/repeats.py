"""Fingerprints of messages, and a cheap watch for two that are the same.

A fingerprint for every message would cost the memory of a capture that has no repeats, which is nearly every
one. So the first reading only watches, and a second one keeps them all if the watch saw anything.
"""

from __future__ import annotations

import cython
import numpy as np

from ilinkdissect.analysis.sessions.columns import Telling, Watch
from ilinkdissect.analysis.sessions.model import ESTABLISH, NEGOTIATE
from ilinkdissect.decode.columns import EventCol
from ilinkdissect.model.arrays import Ints
from ilinkdissect.native import c
from ilinkdissect.native.constants import NONE
from ilinkdissect.native.keymap import KeyMap, mix
from ilinkdissect.native.octets import text_hash
from ilinkdissect.native.rows import view
from ilinkdissect.store.batch import Batch
from ilinkdissect.wire.columns import Direction, MessageCol, ProtocolId
from ilinkdissect.wire.connection import Connection


def fingerprints(batch: Batch, events: Ints, senders: Ints) -> Ints:
    """Return a number for each message, which is the same for every recording of it.

    Its lowest bits are a `Telling`, which is odd for those that can show two connections to be twins.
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
    negotiate: c.i64 = NEGOTIATE
    establish: c.i64 = ESTABLISH
    row: c.i64
    for row in range(len(messages)):
        message: c.Row = c.row(messages, row)
        is_fix: c.flag = message[MessageCol.PROTOCOL] != ProtocolId.ILINK3
        if numbers[row] > 0 and times[row] > 0:
            # FIX names its session in every message, so all its recordings are in one already.
            sender: c.i64 = sender_of[row] if is_fix else -1
            key: c.i64 = mix(mix(mix(sender, message[MessageCol.TEMPLATE]), numbers[row]), times[row])
            key = mix(mix(mix(key, order_ids[row]), clordids[row]), flags[row])
            has_id: c.flag = is_fix or order_ids[row] != NONE or clordids[row] != NONE
            telling: c.i64 = Telling.LITTLE
            if has_id or message[MessageCol.DIRECTION] == Direction.FROM_CME:
                telling = Telling.MUCH if has_id and not flags[row] else Telling.SOME
            prints[row] = key & ~Telling.MASK | telling
        elif not is_fix:
            key = text_hash(
                data, message[MessageCol.START], message[MessageCol.START] + message[MessageCol.LENGTH]
            )
            is_logon: c.flag = message[MessageCol.TEMPLATE] in (negotiate, establish)
            prints[row] = key & ~Telling.MASK | (Telling.SOME if is_logon else Telling.LITTLE)
    return found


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
            if not key & 1:
                continue
            stream: c.i64 = messages[row, MessageCol.STREAM]
            slot: c.Row = c.row(self.recent, (key >> 32) & (Watch.RECENT_SLOTS - 1))
            earlier: c.i64 = slot[1] if slot[0] == key else -1
            slot[0], slot[1] = key, stream
            if not numbers[row] & (Watch.LANDMARK_EVERY - 1):
                earlier = max(earlier, self.landmarks.get(key))
                self.landmarks.put(key, stream)
            # On one TCP stream, the same bytes again are a message sent again.
            if earlier >= 0 and (earlier != stream or connections[stream >> 1].number < 0):
                return True
        return False
