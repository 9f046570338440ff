"""Find the messages of orders, and word their timelines, without reading the capture again."""

from collections.abc import Callable

import numpy as np

from ilinkdissect.analysis.lookup.window import Lookup
from ilinkdissect.analysis.orders.columns import OrderCol
from ilinkdissect.analysis.timing.verdicts import Timing
from ilinkdissect.decode.columns import EventKind
from ilinkdissect.engine.engine import Engine
from ilinkdissect.engine.sources import StoredMessages
from ilinkdissect.model.arrays import Ints, Mask
from ilinkdissect.model.selection import Selection
from ilinkdissect.model.table import Record
from ilinkdissect.results.columns import Chosen
from ilinkdissect.results.orders import orders_table
from ilinkdissect.results.timeline import Timelines
from ilinkdissect.store.spill import Spill
from ilinkdissect.ui.viewer.backend.analysed import FlaggedCapture
from ilinkdissect.ui.viewer.backend.listing import Story
from ilinkdissect.wire.columns import MessageCol
from ilinkdissect.wire.stream_numbers import connection_of

MAX_TOLD = 50  # orders whose timelines are worded


def owning(analysed: FlaggedCapture, message: int) -> Mask:
    return analysed.orders.owning(analysed.mask_of(np.array([message])))


def having(analysed: FlaggedCapture, messages: Ints, order_id: str | None) -> Mask:
    """Return the order with this OrderID whose life holds these messages."""
    orders, is_chosen = analysed.orders, np.zeros(len(analysed.orders.table), np.bool_)
    is_owner = owning(analysed, int(messages[0])) & owning(analysed, int(messages[-1]))
    for order in np.flatnonzero(is_owner):
        is_chosen[order] = (
            orders.analysis.spellings.text(int(orders.table[order, OrderCol.ORDER_ID])) == order_id
        )
    # In a table as of an earlier moment, an order may not have its OrderID yet.
    return is_owner if order_id is None and not is_chosen.any() else is_chosen


def by_look_up(engine: Engine, selection: Selection) -> tuple[Ints, Story]:
    """Before the analysis is ready, a look-up is the quicker way."""
    found = engine.look_up(selection)
    answer = found.stories or found
    table = orders_table(answer.orders, Chosen(answer.is_chosen), ())
    records = table.records(0, MAX_TOLD)
    ids = np.sort(found.messages().messages[:, MessageCol.ID])
    return ids, Story(len(table), records, _events(found, records))


def from_analysis(
    engine: Engine, spill: Spill, analysed: FlaggedCapture, is_chosen: Mask
) -> tuple[Ints, Story]:
    """The analysis keeps no timelines, so the orders' own messages are looked through again for those."""
    orders, analysis = analysed.orders, analysed.analysis
    ids = np.flatnonzero(orders.messages_of(is_chosen))
    table = orders_table(orders, Chosen(is_chosen), ())
    story = Story(len(table), table.records(0, MAX_TOLD))
    if not 0 < story.count <= MAX_TOLD:
        return ids, story
    # Logons tell which connections are one session, and where its numbering starts again.
    index, sessions = analysis.index, analysis.session_ids()[0]
    logons = np.flatnonzero(index["kind"] == EventKind.SESSION)
    streams = index["stream"]
    logons = logons[np.isin(sessions[connection_of(streams[logons])], sessions[connection_of(streams[ids])])]
    batch = spill.take(np.union1d(ids, logons))
    named = Selection(
        [order["order_id"] for order in story.orders if order["order_id"]],
        [name for order in story.orders if not order["order_id"] for name in order["clordids"]],
    )
    found = engine.with_source(StoredMessages(analysis.reading, lambda: [batch])).look_up(named)
    if analysed.has_quotes:
        from ilinkdissect.analysis.lookup.quote_stories import QuoteStories

        stories = QuoteStories(orders, is_chosen, spill.take)
        if stories.by_order:
            found.stories = stories
            ids = np.union1d(ids, stories.messages)
    story.events = _events(found, story.orders, lambda: analysed.evidence.timing)
    return ids, story


def _events(
    found: Lookup, wanted: list[Record], timing: Callable[[], Timing] | None = None
) -> dict[int, Record]:
    timelines, events = Timelines(found, timing), dict[int, Record]()
    order_ids = {order["order_id"] for order in wanted}
    answer = found.stories or found
    orders = answer.orders
    for order in np.flatnonzero(answer.is_chosen)[:MAX_TOLD].tolist():
        if orders.analysis.spellings.text(int(orders.table[order, OrderCol.ORDER_ID])) in order_ids:
            events.update(timelines.by_message(order))
    return events
