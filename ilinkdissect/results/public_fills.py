"""The columns that tie each fill to its public trade."""

import numpy as np

from ilinkdissect.analysis.market.columns import PublicFillCol
from ilinkdissect.analysis.market.market_data import MarketData
from ilinkdissect.analysis.market.public_fills import NO_SUMMARY, order_ids_of, public_rows
from ilinkdissect.analysis.orders.columns import FillCol
from ilinkdissect.analysis.orders.orders import Orders
from ilinkdissect.model.arrays import Ints
from ilinkdissect.model.table import Column
from ilinkdissect.native.constants import NONE
from ilinkdissect.results.columns import coded, integers
from ilinkdissect.wire.columns import NO_TIME


def public_columns(market: MarketData, orders: Orders, rows: Ints) -> dict[str, Column]:
    """Read the market data, and return `public_file`, `public_packet` and `lead_ns` of these fills."""
    files, packets, leads = np.full((3, len(rows)), NONE)
    if len(rows):
        public = market.watch(order_ids=order_ids_of(orders, rows)).reader.summaries.fills.array()
        entries = public_rows(orders, public)[rows]
        is_found = entries != NO_SUMMARY
        found = public[entries[is_found]]
        files[is_found], packets[is_found] = found[:, PublicFillCol.FILE], found[:, PublicFillCol.NUMBER]
        theirs = found[:, PublicFillCol.TIME]
        ours = orders.analysis.index["time"][orders.fills[rows[is_found], FillCol.MESSAGE]]
        leads[is_found] = np.where((theirs == NO_TIME) | (ours == NO_TIME), NONE, theirs - ours)
    inputs = orders.analysis.reading.inputs
    return {
        "public_file": coded("text", files.__getitem__, lambda file: inputs[file].name),
        "public_packet": integers(packets.__getitem__),
        "lead_ns": integers(leads.__getitem__),
    }
