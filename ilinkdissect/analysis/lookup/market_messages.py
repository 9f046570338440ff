"""Find the market data messages of some orders. CME publishes an order under its iLink OrderID."""

from collections.abc import Iterable

import numpy as np

from ilinkdissect.analysis.orders.columns import OrderCol
from ilinkdissect.analysis.orders.orders import Orders
from ilinkdissect.decode.decoder import Decoder
from ilinkdissect.decode.prefilter.by_order_id import OrderIdPrefilter
from ilinkdissect.model.arrays import Mask
from ilinkdissect.native.constants import NONE
from ilinkdissect.store.batch import Batch, concatenate

UNNAMED = (NONE, 0, -1)  # The feed has 0 for an order that it does not name, and all ones for null.


def public_ids(orders: Orders, is_chosen: Mask, asked: Iterable[int] = ()) -> list[int]:
    """Return the keys of the chosen orders' OrderIDs. Those `asked` for may be of others' orders."""
    return sorted({*orders.table[is_chosen, OrderCol.ORDER_ID].tolist(), *asked}.difference(UNNAMED))


def bearing(decoder: Decoder, batches: Iterable[Batch], order_ids: list[int]) -> Batch:
    """Return the market data messages in which any entry has one of these OrderIDs."""
    prefilter = OrderIdPrefilter(decoder.catalog, order_ids)
    return concatenate([batch.take(rows) for batch in batches if len(rows := prefilter.passing(batch))])


def ids_in(decoder: Decoder, batch: Batch) -> list[int]:
    """Return the OrderIDs that some messages bear."""
    _, entries, _ = decoder.pick(decoder.slots({"OrderID": 1})).columns(batch, 2)
    return np.setdiff1d(entries[:, 1], UNNAMED).tolist()  # type: ignore[no-any-return]
