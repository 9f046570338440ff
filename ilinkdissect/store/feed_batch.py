"""A batch of market data for the books: packets in the order in which a receiver could apply them."""

from collections.abc import Collection
from dataclasses import dataclass

import numpy as np

from ilinkdissect.model.arrays import Ints
from ilinkdissect.model.packets import Piece
from ilinkdissect.store.batch import Batch
from ilinkdissect.wire.columns import FIRST_MARKET_ID, MessageCol
from ilinkdissect.wire.feeds.columns import FeedCol
from ilinkdissect.wire.feeds.feed import MarketFeed
from ilinkdissect.wire.feeds.messages import list_messages


@dataclass(slots=True, eq=False)
class FeedBatch:
    """Some events of the feeds, as rows that point into the bytes of their packets."""

    data: bytearray
    packets: Ints  # PacketCol columns
    rows: Ints  # FeedCol columns
    feeds: list[MarketFeed]  # by FeedCol.FEED
    joined: dict[int, list[Piece]]  # as `Chunk.joined`

    def messages(self, templates: Collection[int], rows: Ints | slice = slice(None)) -> Batch:
        """Return the messages of these templates in some rows, for the decoder.

        They are good for their fields and their packets, but have neither their own IDs nor their addresses.
        """
        events = self.rows[rows]
        copies = events[:, [FeedCol.PACKET, FeedCol.START, FeedCol.STOP, FeedCol.FEED]]
        found = list_messages(self.data, copies, FIRST_MARKET_ID)
        wanted = found[np.isin(found[:, MessageCol.TEMPLATE], list(templates))]
        return Batch(self.data, self.packets, wanted, self.joined)
