"""Find the messages of orders, and word their timelines, without reading the capture again."""

from collections.abc import Callable, Sequence

import numpy as np

from ilinkdissect.analysis.lookup import market_messages
from ilinkdissect.analysis.lookup.window import Lookup
from ilinkdissect.analysis.orders.columns import OrderCol
from ilinkdissect.analysis.timing.verdicts import Timing
from ilinkdissect.decode.columns import EventKind
from ilinkdissect.engine.engine import Engine
from ilinkdissect.engine.sources import StoredMessages
from ilinkdissect.model.arrays import Ints, Mask
from ilinkdissect.model.selection import Selection
from ilinkdissect.model.table import Record
from ilinkdissect.native.memory import release_freed_memory
from ilinkdissect.results.columns import Chosen
from ilinkdissect.results.orders import orders_table
from ilinkdissect.results.timeline import Timelines
from ilinkdissect.store.batch import Batch
from ilinkdissect.store.spill import Spill
from ilinkdissect.ui.viewer.backend.analysed import FlaggedCapture
from ilinkdissect.ui.viewer.backend.listing import Story
from ilinkdissect.ui.viewer.backend.places import Places
from ilinkdissect.wire.columns import MessageCol
from ilinkdissect.wire.protocols import is_market
from ilinkdissect.wire.stream_numbers import connection_of

MAX_TOLD = 50  # orders whose timelines are worded


def owning(analysed: FlaggedCapture, message: int) -> Mask:
    return analysed.orders.owning(analysed.mask_of(np.array([message])))


def named_by(analysed: FlaggedCapture, spill: Spill, message: int) -> Mask:
    """Return the orders whose lives hold a message. Of market data, they are ours that it names."""
    batch = spill.take(np.array([message]))
    if is_market(batch.messages[0, MessageCol.PROTOCOL]):
        return analysed.orders.named(market_messages.ids_in(analysed.decoders.decoder, batch), [])
    return owning(analysed, message)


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


def by_look_up(engine: Engine, selection: Selection, places: Places) -> tuple[Ints, Story]:
    """Before the analysis is ready, a look-up is the quicker way."""
    found = engine.look_up(selection)
    answer = found.stories or found
    table = orders_table(answer.orders, Chosen(answer.is_chosen), ())
    records = table.records(0, MAX_TOLD)
    ids = found.messages().messages[:, MessageCol.ID]
    if engine.has_market:
        ids = np.append(ids, engine.public_messages(found, selection)[1].messages[:, MessageCol.ID])
    return np.sort(places.of(ids)), Story(len(table), records, _events(found, records, places))


def from_analysis(
    engine: Engine, spill: Spill, analysed: FlaggedCapture, is_chosen: Mask, asked: Sequence[int] = ()
) -> tuple[Ints, Story]:
    """Return the places of the orders' messages, and of market data with their IDs or those `asked` for."""
    release_freed_memory()  # of earlier filters, since the first story adds large tables
    ids, story = _own_messages(engine, spill, analysed, is_chosen)
    if engine.has_market and (order_ids := market_messages.public_ids(analysed.orders, is_chosen, asked)):
        batches = spill.batches(0, analysed.size, is_fleeting=True)
        ids = np.append(
            ids, market_messages.bearing(engine.decoder, batches, order_ids).messages[:, MessageCol.ID]
        )
    return np.sort(analysed.places.of(ids)), story


def _own_messages(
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

    def take(wanted: Ints) -> Batch:
        return spill.take(analysed.places.of(wanted))

    batch = take(np.union1d(ids, logons))
    named = Selection(
        [order["order_id"] for order in story.orders if order["order_id"]],
        [name for order in story.orders if not order["order_id"] for name in order["clordids"]],
    )
    found = engine.with_source(StoredMessages(analysis.reading, lambda: [batch], engine.source)).look_up(
        named
    )
    if analysed.has_quotes:
        from ilinkdissect.analysis.lookup.quote_stories import QuoteStories

        stories = QuoteStories(orders, is_chosen, take)
        if stories.by_order:
            found.stories = stories
            ids = np.union1d(ids, stories.messages)
    story.events = _events(found, story.orders, analysed.places, lambda: analysed.evidence.timing)
    return ids, story


def _events(
    found: Lookup, wanted: list[Record], places: Places, timing: Callable[[], Timing] | None = None
) -> dict[int, Record]:
    timelines, events = Timelines(found, timing), dict[int, Record]()
    order_ids = {order["order_id"] for order in wanted}
    answer = found.stories or found
    orders = answer.orders
    for order in np.flatnonzero(answer.is_chosen)[:MAX_TOLD].tolist():
        if orders.analysis.spellings.text(int(orders.table[order, OrderCol.ORDER_ID])) in order_ids:
            events.update(timelines.by_message(order))
    return {places.of_one(message): event for message, event in events.items()}
