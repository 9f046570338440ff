"""Put each event of some timelines in its market: what we could see, and what the order met."""

from collections.abc import Iterator, Mapping
from typing import NamedTuple

import numpy as np

from ilinkdissect.analysis.lookup.window import Lookup
from ilinkdissect.analysis.market.columns import BookSide, PublicFillCol
from ilinkdissect.analysis.market.market_data import MarketData
from ilinkdissect.analysis.market.price_book import PriceBook, is_better
from ilinkdissect.analysis.market.public_fills import NO_SUMMARY, is_coarse, order_ids_of, public_rows
from ilinkdissect.analysis.market.refusals import RefusalCauses, Refused
from ilinkdissect.analysis.market.watcher import Flight, Moment, met_by, seen_by
from ilinkdissect.analysis.orders.columns import FillCol, OrderCol
from ilinkdissect.analysis.orders.orders import Orders
from ilinkdissect.decode.columns import EventCol
from ilinkdissect.decode.events import EventReader
from ilinkdissect.decode.values import text_key
from ilinkdissect.model.instruments import price_words
from ilinkdissect.model.table import Record
from ilinkdissect.model.values import decimal_text, duration_text
from ilinkdissect.native.constants import BILLION, NONE
from ilinkdissect.results.columns import SIDES
from ilinkdissect.results.life_step import LifeStep
from ilinkdissect.wire.columns import NO_TIME, MessageCol

OWN_SIDES = {"buy": BookSide.BID, "sell": BookSide.OFFER}
OTHER_SIDES = {BookSide.BID: BookSide.OFFER, BookSide.OFFER: BookSide.BID}
SIDE_NAMES = {BookSide.BID: "bid", BookSide.OFFER: "offer"}
IMMEDIATE = (text_key("3"), text_key("4"))  # TimeInForce: fill and kill, fill or kill
STOPS = (text_key("3"), text_key("4"))  # OrdType
# By the names of events.
PRICED_REQUESTS = ("new", "replace")
PLACINGS = ("accepted", "triggered", "replaced")
ENDINGS = ("cancelled", "eliminated", "rejected")
REFUSALS = ("rejected", "replace-rejected", "cancel-rejected")
LONG_SILENCE = BILLION  # A feed that has said nothing for so long may no longer have been captured.


class MarketStep(NamedTuple):
    """An event of a timeline, with its message's fields and its question."""

    event: Record
    message: int
    leaves: int
    fields: list[int]  # EventCol
    moment: Moment

    @property
    def name(self) -> str:
        name: str = self.event["event"]
        return name

    @property
    def transact_time(self) -> int:
        return self.fields[EventCol.TRANSACT_TIME]


class MarketTimelines:
    """Adds `market`, `ahead_qty` and `market_text` to the events of some orders, in one pass for them all."""

    def __init__(
        self, market: MarketData, lookup: Lookup, orders: Orders, lives: Mapping[int, list[LifeStep]]
    ) -> None:
        self._orders = orders
        self._analysis = orders.analysis
        batch = lookup.messages()
        read = EventReader(self._analysis.decoder).read(batch).messages.tolist() if len(batch) else []
        fields = dict(zip(batch.messages[:, MessageCol.ID].tolist(), read, strict=True))
        self._lives = {
            order: [self._asked(order, step, fields[step.number]) for step in life]
            for order, life in lives.items()
        }
        self._flights = {order: dict(self._flights_of(order)) for order in lives}
        fills = np.flatnonzero(np.isin(orders.fills[:, FillCol.ORDER], list(lives)))
        self._watched = market.watch(
            [step.moment for life in self._lives.values() for step in life],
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

    def annotate(self) -> None:
        for order, life in self._lives.items():
            ahead = dict(self._queues(order, life))
            is_end_told = False
            for place, step in enumerate(life):
                book = self._book(step.moment)
                step.event["market"] = book and _best_prices(book)
                sentences = [self._race(order, place), self._public_trade(step), *self._refusal(life, place)]
                if place in ahead:
                    step.event["ahead_qty"], words = ahead[place]
                    sentences.append(words if book else "")
                silence = self._watcher.past_the_end.get(step.moment, 0)
                if book and silence > LONG_SILENCE and not is_end_told:
                    is_end_told = True
                    sentences.append(
                        f"The capture's last packet of its feed is {duration_text(silence)} older."
                    )
                step.event["market_text"] = " ".join(filter(None, sentences)) or None

    # The questions.

    def _asked(self, order: int, step: LifeStep, fields: list[int]) -> MarketStep:
        security, index = int(self._orders.securities[order]), self._analysis.index
        ordinal, time = int(index["ordinal"][step.message]), int(index["time"][step.message])
        if step.event["direction"] == "to-cme":
            moment = seen_by(security, ordinal, time)
        else:
            moment = met_by(security, fields[EventCol.TRANSACT_TIME], ordinal, time)
        return MarketStep(step.event, step.message, step.leaves, fields, moment)

    def _side(self, order: int) -> int | None:
        return OWN_SIDES.get(SIDES.get(int(self._orders.table[order, OrderCol.SIDE]), ""))

    def _flights_of(self, order: int) -> Iterator[tuple[int, tuple[MarketStep, Flight]]]:
        """Yield the place of each answer to a request with a price, with the request and its flight."""
        side, request = self._side(order), None
        for place, step in enumerate(self._lives[order]):
            if step.name in PRICED_REQUESTS:
                request = step
            elif request and side is not None and step.name in ("accepted", "replaced", *REFUSALS):
                is_taken = step.name not in REFUSALS and step.fields[EventCol.ORD_TYPE] not in STOPS
                if is_taken and step.transact_time > 0:
                    yield place, (request, Flight(request.moment, OTHER_SIDES[side], step.transact_time))
                request = None

    # The answers.

    def _book(self, moment: Moment) -> PriceBook | None:
        return self._watcher.answers[moment] if moment.security in self._watcher.has_book else None

    def _price(self, price: int, moment: Moment) -> str:
        return price_words(price, self._analysis.options.instruments.get(moment.security))

    def _race(self, order: int, place: int) -> str:
        """Say what became of the price that a request was sent to trade with."""
        if place not in self._flights[order]:
            return ""
        request, flight = self._flights[order][place]
        seen, met = self._book(request.moment), self._book(self._lives[order][place].moment)
        wanted = seen and seen.best(flight.side)
        if not (seen and met and wanted):
            return ""
        limit, name = request.fields[EventCol.PRICE], SIDE_NAMES[flight.side]
        if limit != NONE and is_better(flight.side, limit, wanted.price):
            return ""
        if seen.transact_time >= flight.arrival:
            if is_coarse(flight.arrival):
                return ""
            return "Market data from after our arrival was captured before we sent, so the clocks differ."
        best = met.best(flight.side)
        if best and best.price == wanted.price and best.qty < min(wanted.qty, request.fields[EventCol.QTY]):
            return f"Of the {wanted.qty} that we saw at the {name}, {best.qty} were left when we arrived."
        is_gone = is_better(flight.side, wanted.price, best.price) if best else met.is_empty(flight.side)
        if not is_gone or flight not in self._watcher.gone:
            return ""
        lead = duration_text(flight.arrival - self._watcher.gone[flight])
        when = f"{'at least ' if is_coarse(flight.arrival) else ''}{lead} before we arrived"
        after = f"the best was then {self._price(best.price, request.moment)}" if best else "none was left"
        return (
            f"The {name} that we saw, {self._price(wanted.price, request.moment)}, was gone {when}; {after}."
        )

    def _queues(self, order: int, life: list[MarketStep]) -> Iterator[tuple[int, tuple[int | None, str]]]:
        """Yield the place of each event that left the order resting, with the size ahead and its words."""
        side = self._side(order)
        price = leaves = NONE  # before each step
        is_triggered = has_traded = False
        for place, step in enumerate(life):
            if step.event["direction"] == "to-cme" or step.name in ("repeat", "leg", *REFUSALS):
                continue
            is_on_book = is_triggered or step.fields[EventCol.ORD_TYPE] not in STOPS
            is_triggered |= step.name == "triggered"
            if step.name in PLACINGS and (is_on_book or is_triggered) and _rests(life, place):
                if step.name != "replaced" or price not in (NONE, step.fields[EventCol.PRICE]):
                    yield place, self._ahead(step, side, 0)
                elif NONE in (price, leaves, step.leaves):
                    yield place, (None, "")
                elif step.leaves <= leaves:
                    yield place, (None, "It kept its place in the queue.")
                else:
                    yield place, self._ahead(step, side, _shown_qty(step, leaves, has_traded))
            has_traded |= step.name == "fill"
            if step.name in (*PLACINGS, "fill", "status") and step.fields[EventCol.PRICE] != NONE:
                price = step.fields[EventCol.PRICE]
            if step.leaves != NONE:
                leaves = step.leaves

    def _ahead(self, step: MarketStep, side: int | None, own: int | None) -> tuple[int | None, str]:
        """`own` is the order's own size at its price in the book that it met."""
        book, price = self._book(step.moment), step.fields[EventCol.PRICE]
        size = book.size_at(side, price) if book and side is not None and price != NONE else None
        if size is None or own is None or size < own:
            why = "is stale" if book and book.is_stale else "can't tell"
            return None, f"The size ahead of it is unknown: the book {why}."
        if size == own:
            return 0, "It was first in the queue at its price."
        lost = "It lost its place, and had" if own else "It had"
        return size - own, f"{lost} {size - own:,} ahead of it in the queue."

    def _public_trade(self, step: MarketStep) -> str:
        public = self._public.get(step.message)
        if public is None:
            return ""
        packet = self._watched.packet_words(public[PublicFillCol.FILE], public[PublicFillCol.NUMBER])
        trade = "The public trade"
        if NONE not in (public[PublicFillCol.PRICE], public[PublicFillCol.TRADE_QTY]):
            price = self._price(public[PublicFillCol.PRICE], step.moment)
            role = ", with us as the aggressor" if public[PublicFillCol.IS_AGGRESSOR] else ""
            trade += f", {public[PublicFillCol.TRADE_QTY]:,} at {price}{role},"
        if NO_TIME in (public[PublicFillCol.TIME], step.moment.captured):
            return f"{trade} is in {packet}."
        lead = public[PublicFillCol.TIME] - step.moment.captured
        return f"{trade} came {duration_text(abs(lead))} {'later' if lead >= 0 else 'earlier'}, in {packet}."

    def _refusal(self, life: list[MarketStep], place: int) -> list[str]:
        step = life[place]
        if step.name not in REFUSALS:
            return []
        asked = [each for each in life[:place] if each.name in PRICED_REQUESTS]
        price = step.fields[EventCol.PRICE]
        if step.name == "cancel-rejected":
            price = NONE
        elif asked:
            price = asked[-1].fields[EventCol.PRICE]
        said = self._analysis.said.get(step.message)
        ordinal = int(self._analysis.index["ordinal"][step.message])
        return self._causes.sentences(Refused(step.moment, ordinal, price, said.codes if said else ()))


def _best_prices(book: PriceBook) -> Record:
    prices: Record = {}
    for side, name in SIDE_NAMES.items():
        best = book.best(side)
        prices[name] = best and decimal_text(best.price)
        prices[f"{name}_qty"] = best and best.qty
    return prices


def _rests(life: list[MarketStep], place: int) -> bool:
    """Tell whether any of the order outlived the event that placed it."""
    placed = life[place]
    if placed.fields[EventCol.TIME_IN_FORCE] in IMMEDIATE or placed.leaves == 0:
        return False
    is_asked = False
    for step in life[place + 1 :]:
        is_asked |= step.event["direction"] == "to-cme"
        if step.event["direction"] == "to-cme" or step.name == "repeat":
            continue
        if step.transact_time != placed.transact_time or placed.transact_time <= 0:
            return True
        # In one millisecond an order can rest and then end, which a request of ours or a passive fill shows.
        if is_coarse(placed.transact_time) and (is_asked or step.fields[EventCol.IS_AGGRESSOR] == 0):
            return True
        if step.name in ENDINGS or (step.name == "fill" and step.leaves == 0):
            return False
    return True


def _shown_qty(step: MarketStep, leaves: int, has_traded: bool) -> int | None:
    """Return how much of an order the book showed. Of an iceberg that has traded, that is not known."""
    display = step.fields[EventCol.DISPLAY_QTY]
    if display <= 0:
        return leaves
    return None if has_traded else min(display, leaves)
