"""Sample traffic with random damage, on which the fast lanes are held against the walker."""

import random
from pathlib import Path

import ilinkdissect
from ilinkdissect.wire.columns import MessageCol, ProtocolId

CAPTURES = Path(__file__).parents[2] / "captures"


def damaged(name, seed):
    """Return a decoder and a sample's messages, with random versions, lengths and bytes in some of them."""
    engine = ilinkdissect.Capture(CAPTURES / name)._engine
    (batch,) = engine.read()[1]
    chance = random.Random(seed)
    for message in batch.messages:
        start, size = int(message[MessageCol.START]), int(message[MessageCol.LENGTH])
        for _ in range(chance.choice((0, 3, 30))):
            batch.data[start + chance.randrange(12, size)] = chance.choice((0, 1, 48, 49, 127, 128, 255))
        if message[MessageCol.PROTOCOL] == ProtocolId.ILINK3 and chance.random() < 0.3:
            batch.data[start + chance.choice((4, 10))] = chance.randrange(12)
            message[MessageCol.LENGTH] -= chance.randrange(4)
    return engine.decoder, batch
