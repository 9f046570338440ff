"""Put each event of some timelines in its market: what we could see, and what the order met."""

from collections.abc import Iterator, Mapping
from typing import NamedTuple

import numpy as np

from ilinkdissect.analysis.lookup.window import Lookup
from ilinkdissect.analysis.market.columns import BookSide, PublicFillCol
from ilinkdissect.analysis.market.market_data import MarketData
from ilinkdissect.analysis.market.price_book import PriceBook, is_better
from ilinkdissect.analysis.market.public_fills import NO_SUMMARY, is_coarse, order_ids_of, public_rows
from ilinkdissect.analysis.market.refusals import RefusalCauses, Refused, explainable_codes
from ilinkdissect.analysis.market.watcher import BookMoment, Flight, met_by, seen_by
from ilinkdissect.analysis.orders.columns import FillCol, OrderCol
from ilinkdissect.decode.columns import EventCol, EventKind
from ilinkdissect.decode.events import EventReader
from ilinkdissect.model.arrays import Ints
from ilinkdissect.model.instruments import price_words
from ilinkdissect.model.table import Record
from ilinkdissect.model.values import decimal_text, duration_text
from ilinkdissect.native.constants import BILLION, NONE
from ilinkdissect.results.columns import SIDES
from ilinkdissect.results.queue_places import STOPS, LifeStep, queue_places
from ilinkdissect.wire.columns import NO_TIME, Direction, MessageCol

OWN_SIDES = {"buy": BookSide.BID, "sell": BookSide.OFFER}
OTHER_SIDES = {BookSide.BID: BookSide.OFFER, BookSide.OFFER: BookSide.BID}
SIDE_NAMES = {BookSide.BID: "bid", BookSide.OFFER: "offer"}
# A request with a price, and the report that takes it.
TAKEN_BY = {EventKind.NEW: EventKind.ACCEPTED, EventKind.REPLACE: EventKind.MODIFIED}
# A refusal, and the request that it refuses.
REFUSED = {
    EventKind.REJECTED: EventKind.NEW,
    EventKind.REPLACE_REJECTED: EventKind.REPLACE,
    EventKind.CANCEL_REJECTED: EventKind.CANCEL,
}
LONG_SILENCE = BILLION  # A feed that has said nothing for so long may no longer have been captured.


class AskingMessage(NamedTuple):
    """A message of an order, with its question about the book."""

    message: int  # in the order's analysis
    is_request: bool
    fields: list[int]  # EventCol
    moment: BookMoment

    @property
    def kind(self) -> int:
        return self.fields[EventCol.KIND]


class MarketTimelines:
    """Reads the market data once for some orders, and adds what it tells to their events."""

    def __init__(self, market: MarketData, lookup: Lookup, lives: Mapping[int, tuple[Ints, Ints]]) -> None:
        """`lives` has each order's messages, as their `Message.index` and as rows of its analysis."""
        self._orders = orders = (lookup.stories or lookup).orders
        self._analysis = orders.analysis
        self._lives = dict(self._questions(lookup, lives))
        self._flights = {order: dict(self._flights_of(order)) for order in lives}
        fills = np.flatnonzero(np.isin(orders.fills[:, FillCol.ORDER], list(lives)))
        self._watched = market.watch(
            [asking.moment for life in self._lives.values() for asking in life],
            [flight for flights in self._flights.values() for _, flight in flights.values()],
            order_ids_of(orders, fills),
        )
        self._watcher = self._watched.watcher
        self._causes = RefusalCauses(self._watched, self._analysis.options.instruments)
        public = self._watched.reader.summaries.fills.array()
        rows = public_rows(orders, public)
        self._public: dict[int, list[int]] = {  # by the fill's message
            int(orders.fills[fill, FillCol.MESSAGE]): public[rows[fill]].tolist()
            for fill in fills[rows[fills] != NO_SUMMARY]
        }

    def annotate(self, order: int, events: list[Record], leaves: list[int]) -> None:
        """Add `market`, `ahead_qty` and `market_text`. `leaves` is the open quantity after each event."""
        life = self._lives[order]
        steps = [
            LifeStep(event["event"], asking.is_request, left, asking.fields, self._book(asking.moment))
            for event, left, asking in zip(events, leaves, life, strict=True)
        ]
        queues = dict(queue_places(steps, self._side(order)))
        is_end_told = was_stale = False
        for index, (event, step, asking) in enumerate(zip(events, steps, life, strict=True)):
            event["market"] = step.book and _best_prices(step.book)
            sentences = [self._race(order, index), self._public_trade(asking), *self._refusal(life, index)]
            if index in queues:
                event["ahead_qty"] = queues[index].ahead
                sentences.append(queues[index].words)
            silence = self._watcher.past_the_end.get(asking.moment, 0)
            if step.book and silence > LONG_SILENCE and not is_end_told:
                is_end_told = True
                sentences.append(f"The capture of its market data ends {duration_text(silence)} before this.")
            is_stale = bool(step.book and step.book.is_stale)
            if is_stale and not was_stale:
                sentences.insert(0, "The book was stale, because the capture lacks some of its updates.")
            was_stale = is_stale
            event["market_text"] = " ".join(filter(None, sentences)) or None

    # The questions.

    def _questions(
        self, lookup: Lookup, lives: Mapping[int, tuple[Ints, Ints]]
    ) -> Iterator[tuple[int, list[AskingMessage]]]:
        batch, index = lookup.messages(), self._analysis.index
        fields = EventReader(self._analysis.decoder).read(batch).messages
        rows = {number: row for row, number in enumerate(batch.messages[:, MessageCol.ID].tolist())}
        for order, (numbers, messages) in lives.items():
            security, life = int(self._orders.securities[order]), []
            for number, message in zip(numbers.tolist(), messages.tolist(), strict=True):
                own = fields[rows[number]].tolist()
                is_request = bool(batch.messages[rows[number], MessageCol.DIRECTION] == Direction.TO_CME)
                stamp = index.stamp(message)
                if is_request or own[EventCol.KIND] == EventKind.QUOTE:  # Its answer has no TransactTime.
                    moment = seen_by(security, stamp.ordinal, stamp.time)
                else:
                    moment = met_by(security, own[EventCol.TRANSACT_TIME], stamp.ordinal, stamp.time)
                life.append(AskingMessage(message, is_request, own, moment))
            yield order, life

    def _side(self, order: int) -> int | None:
        return OWN_SIDES.get(SIDES.get(int(self._orders.table[order, OrderCol.SIDE]), ""))

    def _flights_of(self, order: int) -> Iterator[tuple[int, tuple[AskingMessage, Flight]]]:
        """Yield the index of each report that took a priced request, with the request and its flight."""
        side, waiting = self._side(order), list[AskingMessage]()
        for index, asking in enumerate(self._lives[order]):
            if asking.kind in TAKEN_BY:
                waiting.append(asking)
            elif waiting and REFUSED.get(asking.kind) == waiting[0].kind:
                del waiting[0]
            elif waiting and _takes(asking, waiting[0]):
                request, arrival = waiting.pop(0), asking.fields[EventCol.TRANSACT_TIME]
                if side is not None and arrival > 0 and asking.fields[EventCol.ORD_TYPE] not in STOPS:
                    yield index, (request, Flight(request.moment, OTHER_SIDES[side], arrival))

    # The answers.

    def _book(self, moment: BookMoment) -> PriceBook | None:
        return self._watcher.answers[moment] if moment.security in self._watcher.has_book else None

    def _price(self, price: int, moment: BookMoment) -> str:
        return price_words(price, self._analysis.options.instruments.get(moment.security))

    def _race(self, order: int, index: int) -> str:
        """Say what became of the price that a request was sent to trade with."""
        if index not in self._flights[order]:
            return ""
        request, flight = self._flights[order][index]
        seen, met = self._book(request.moment), self._book(self._lives[order][index].moment)
        wanted = seen and seen.best(flight.side)
        if not (seen and met and wanted):
            return ""
        limit, name = request.fields[EventCol.PRICE], SIDE_NAMES[flight.side]
        if limit != NONE and is_better(flight.side, limit, wanted.price):
            return ""
        if seen.transact_time >= flight.arrival:
            if is_coarse(flight.arrival):
                return ""
            return "Market data from after our arrival was captured before we sent, so two clocks are mixed."
        best = met.best(flight.side)
        if best and best.price == wanted.price and best.qty < min(wanted.qty, request.fields[EventCol.QTY]):
            return f"We saw {wanted.qty:,} at the {name}, and it was down to {best.qty:,} when we arrived."
        is_gone = is_better(flight.side, wanted.price, best.price) if best else met.is_empty(flight.side)
        if not is_gone or flight not in self._watcher.gone:
            return ""
        lead = duration_text(flight.arrival - self._watcher.gone[flight])
        at_least = "at least " if is_coarse(flight.arrival) else ""
        after = f"the next was {self._price(best.price, request.moment)}" if best else "there was no other"
        return f"The {name} that we saw was gone {at_least}{lead} before we arrived; {after}."

    def _public_trade(self, asking: AskingMessage) -> str:
        public = self._public.get(asking.message)
        if public is None:
            return ""
        packet = self._watched.packet_words(public[PublicFillCol.FILE], public[PublicFillCol.NUMBER])
        trade = "The public trade"
        if NONE not in (public[PublicFillCol.PRICE], public[PublicFillCol.TRADE_QTY]):
            price = self._price(public[PublicFillCol.PRICE], asking.moment)
            role = " with us as the aggressor" if public[PublicFillCol.IS_AGGRESSOR] else ""
            trade += f", {public[PublicFillCol.TRADE_QTY]:,} at {price}{role},"
        if NO_TIME in (public[PublicFillCol.TIME], asking.moment.captured):
            return f"{trade} is in {packet}."
        lead = public[PublicFillCol.TIME] - asking.moment.captured
        return f"{trade} came {duration_text(abs(lead))} {'later' if lead >= 0 else 'earlier'}, in {packet}."

    def _refusal(self, life: list[AskingMessage], index: int) -> list[str]:
        refusal = life[index]
        if refusal.kind not in REFUSED:
            return []
        price = refusal.fields[EventCol.PRICE] if refusal.kind == EventKind.REJECTED else NONE
        asked = next((each for each in reversed(life[:index]) if each.kind == REFUSED[refusal.kind]), None)
        if asked and asked.kind in TAKEN_BY:
            price = asked.fields[EventCol.PRICE]
        code = explainable_codes(self._analysis.said, np.array([refusal.message])).get(refusal.message)
        ordinal = int(self._analysis.index["ordinal"][refusal.message])
        return self._causes.sentences(Refused(refusal.moment, ordinal, price, code))


def _takes(report: AskingMessage, request: AskingMessage) -> bool:
    """A report's price tells it from a late copy of an earlier one. CME gives a market order a price."""
    price = request.fields[EventCol.PRICE]
    return report.kind == TAKEN_BY[request.kind] and price in (NONE, report.fields[EventCol.PRICE])


def _best_prices(book: PriceBook) -> Record:
    prices: Record = {}
    for side, name in SIDE_NAMES.items():
        best = book.best(side)
        prices[name] = best and decimal_text(best.price)
        prices[f"{name}_qty"] = best and best.qty
    return prices
