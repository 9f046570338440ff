"""How far the capture's clock is from CME's."""

import numpy as np

from ilinkdissect.analysis import copies
from ilinkdissect.analysis.orders.columns import FillCol, FillFlag, RequestCol, RequestValueCol
from ilinkdissect.analysis.orders.orders import Orders
from ilinkdissect.model.arrays import Ints, groups
from ilinkdissect.wire.stream_numbers import connection_of

YEAR_2000 = 946_684_800 * 10**9  # An earlier timestamp is in another unit than nanoseconds.


def clock_leads(orders: Orders) -> dict[int, int]:
    """Return, by the index of each session that shows it, by how much its capture times are ahead of CME's.

    It is the median over the session's live messages, and so includes their way from CME.
    """
    analysis, fills = orders.analysis, orders.fills
    copied = analysis.copies.array()
    own = np.flatnonzero(
        fills[:, FillCol.FLAGS] & (FillFlag.SESSION | FillFlag.DROP_COPY) == FillFlag.SESSION
    )
    responses = orders.tables.requests.array()[:, RequestCol.RESPONSE]
    messages = np.concatenate([responses, fills[own, FillCol.MESSAGE], copied[:, copies.MESSAGE]])
    stamps = np.concatenate(
        [
            orders.tables.request_values.array()[:, RequestValueCol.TRANSACT_TIME],
            fills[own, FillCol.TRANSACT_TIME],
            copied[:, copies.SENDING_TIME],
        ]
    )
    index = analysis.index
    is_told = (messages >= 0) & (stamps > YEAR_2000)
    is_told[is_told] = ~index["flagged"][messages[is_told]]
    messages, stamps = messages[is_told], stamps[is_told]
    leads = index["time"][messages] - stamps
    return {session: _median(leads[rows]) for session, rows in groups(sessions_of(orders, messages)).items()}


def sessions_of(orders: Orders, messages: Ints) -> Ints:
    """Return the index of each message's session."""
    analysis = orders.analysis
    by_connection = np.full(len(analysis.reading.connections), -1, np.int64)
    for connection, member in analysis.sessions.members.items():
        by_connection[connection] = member.session.index
    found: Ints = by_connection[connection_of(analysis.index["stream"][messages])]
    return found


def _median(values: Ints) -> int:
    return int(np.partition(values, len(values) // 2)[len(values) // 2])
