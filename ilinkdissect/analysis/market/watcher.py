"""Answer questions about books at many moments, in one pass and without keeping their history."""

from collections import defaultdict
from collections.abc import Iterable
from typing import NamedTuple

from ilinkdissect.analysis.market.books import Books
from ilinkdissect.analysis.market.columns import LONGEST_SILENCE, MILLISECOND, BookCol, BookFlag, MarketClock
from ilinkdissect.analysis.market.definitions import Definitions
from ilinkdissect.analysis.market.price_book import PriceBook, is_better
from ilinkdissect.native.constants import LARGEST, NONE

CLOCKS = range(MarketClock.END)
THE_END = (LARGEST, LARGEST, LARGEST)


class BookMoment(NamedTuple):
    """A question: an instrument's book after the whole events that are before `time`."""

    security: int
    clock: int  # MarketClock
    time: int
    captured: int  # the capture time of the message that asks


def seen_by(security: int, ordinal: int, captured: int) -> BookMoment:
    """Ask what could be seen when the packet at `ordinal` was captured."""
    return BookMoment(security, MarketClock.ORDINAL, ordinal, captured)


def met_by(security: int, transact_time: int, ordinal: int, captured: int) -> BookMoment:
    """Ask what the order behind a report met. If the report has no TransactTime, ask what could be seen."""
    if transact_time <= 0:
        return seen_by(security, ordinal, captured)
    return BookMoment(security, MarketClock.EXCHANGE, transact_time, captured)


class Flight(NamedTuple):
    """A question: when did the best price that a request saw on one side go, while the request travelled?"""

    seen: BookMoment  # by ordinal
    side: int  # BookSide
    arrival: int  # the TransactTime of its answer


class Chase(NamedTuple):
    """A flight that has begun."""

    flight: Flight
    price: int


class Watcher:
    """Sets each book's alarm to its next question, and copies the book when that rings."""

    def __init__(
        self, books: Books, definitions: Definitions, moments: Iterable[BookMoment], flights: Iterable[Flight]
    ) -> None:
        """The books must include the questions' instruments."""
        self.answers: dict[BookMoment, PriceBook] = {}
        self.gone: dict[Flight, int] = {}  # the TransactTime of the event that took the price
        self.past_the_end: dict[
            BookMoment, int
        ] = {}  # nanoseconds after the last packet of the book's channel
        self.has_book: set[int] = set()  # the instruments of which the capture has a book at any time
        self._books = books
        self._definitions = definitions
        self._flights: dict[BookMoment, list[Flight]] = defaultdict(list)
        for flight in flights:
            self._flights[flight.seen].append(flight)
        self._chases: dict[int, list[Chase]] = defaultdict(list)  # by book
        # By book and by clock, the latest first.
        self._waiting: dict[int, list[list[BookMoment]]] = defaultdict(lambda: [[] for _ in CLOCKS])
        for moment in sorted({*moments, *self._flights}, reverse=True):
            if (row := books.find(moment.security)) >= 0:
                self._waiting[row][moment.clock].append(moment)
        self._latest = {  # of each book's questions, by clock
            row: [moments[0].time if moments else NONE for moments in by_clock]
            for row, by_clock in self._waiting.items()
        }
        for row in self._waiting:
            self._set_alarm(row)
        books.on_alarm = self._ring

    def has_seen_enough(self) -> bool:
        """Tell whether every book has its definition, and a feed that has gone past all its questions."""
        table = self._books.table.array()
        while self._latest:
            row = next(reversed(self._latest))
            security, flags, index = table[
                row, [BookCol.SECURITY_ID, BookCol.FLAGS, BookCol.CHANNEL]
            ].tolist()
            if index < 0 or not flags & BookFlag.HAS_BOOK or self._definitions.of(security) is None:
                return False
            feed = self._books.channels[index]
            # iLink 2 can cut a fill's TransactTime, so its trade may be up to a millisecond later.
            reached = (feed.ordinal, feed.time, feed.transact_time - MILLISECOND)
            if any(time <= latest for time, latest in zip(reached, self._latest[row], strict=True)):
                return False
            del self._latest[row]
        return bool(self._waiting)

    def finish(self) -> None:
        """Answer what is left with the books as they ended."""
        for row in self._waiting:
            left = [moment for moments in self._waiting[row] for moment in moments]
            self._ring(row, THE_END)
            for moment in left:
                self._check_coverage(row, moment)
        table, find = self._books.table.array(), self._books.find
        self.has_book = {
            moment.security
            for moment in self.answers
            if table[find(moment.security), BookCol.FLAGS] & BookFlag.HAS_BOOK
        }
        self._books.on_alarm = None

    def _ring(self, row: int, times: tuple[int, int, int]) -> None:
        book = PriceBook(self._books, row, self._definitions)
        for moments, time in zip(self._waiting[row], times, strict=True):
            while moments and moments[-1].time <= time:
                moment = moments.pop()
                self.answers[moment] = book
                for flight in self._flights.get(moment, ()):
                    if best := book.best(flight.side):
                        self._chases[row].append(Chase(flight, best.price))
        for flight, price in self._chases[row]:
            best = book.best(flight.side)
            if best and not is_better(flight.side, price, best.price):
                self.gone.pop(flight, None)
            else:
                self.gone.setdefault(flight, book.transact_time)
        now = times[MarketClock.EXCHANGE]
        self._chases[row] = [chase for chase in self._chases[row] if chase.flight.arrival > now]
        self._set_alarm(row)

    def _set_alarm(self, row: int) -> None:
        alarms = [moments[-1].time if moments else LARGEST for moments in self._waiting[row]]
        if self._chases[row]:  # It rings for every event.
            alarms[MarketClock.ORDINAL] = NONE
        self._books.table.array()[row, BookCol.ALARM : BookCol.ALARM + MarketClock.END] = alarms

    def _check_coverage(self, row: int, moment: BookMoment) -> None:
        """The capture of a feed can end before a question's time, or in the middle of an event."""
        cells = self._books.table.array()[row]
        index = int(cells[BookCol.CHANNEL])
        if index >= 0:
            feeds = [self._books.channels[index]]
        else:
            feeds = [feed for feed in self._books.channels if feed.number == cells[BookCol.SNAPSHOT_CHANNEL]]
        if not feeds:
            return
        feed = max(feeds, key=lambda feed: feed.time)
        silence = moment.captured - feed.time
        lacks_an_end = False
        if moment.clock == MarketClock.EXCHANGE:  # A replay is captured long after its time.
            silence = min(silence, moment.time - feed.transact_time)
            lacks_an_end = feed.pending.count > 0 and moment.time > feed.transact_time
        if silence > 0:
            self.past_the_end[moment] = silence
        if silence > LONGEST_SILENCE or lacks_an_end:
            self.answers[moment] = PriceBook(self._books, row, self._definitions)
            self.answers[moment].is_stale = True
