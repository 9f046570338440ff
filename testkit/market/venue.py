"""The market's clock and channels, and the other traders, who add, cancel and take at random."""

from itertools import count

from testkit.market.channel import Channel
from testkit.market.matching import BETTER, OPPOSITE, Book, BookOrder, Outcome
from testkit.market.mdp import BID, HALTED, IMPLIED_BID, IMPLIED_OFFER, OFFER, OPEN, Encoder
from testkit.network import MICROSECOND

FIRST_ORDER_ID = 6_410_000_000_000  # Far from those that the model sessions get.
BURST_RATE, BURST_GAP = 0.3, 60 * MICROSECOND


class Venue:
    """`pace` is the usual time between two events, and `crowd` about how many orders rest in a book."""

    def __init__(self, chance, now, pace, crowd, version=13, cme_ahead=0, split_rate=0.05):
        self.chance, self.now, self.pace, self.crowd = chance, now, pace, crowd
        self.encoder, self.cme_ahead, self.split_rate = Encoder(version), cme_ahead, split_rate
        self.channels: list[Channel] = []
        self.channel_of: dict[Book, Channel] = {}
        self.on_fill = None  # Called with each of our own orders that trades, its match and its quantity.
        self._order_ids, self._trade_ids = count(FIRST_ORDER_ID), count(88_001)
        self._next_event = now

    @property
    def books(self):
        return list(self.channel_of)

    def add_channel(self, number, prices):
        """`prices` has the opening price of each listing. Return their books."""
        books = [Book(listing, price, self._trade_ids) for listing, price in prices.items()]
        self.channels.append(
            Channel(number, books, self.encoder, self.chance, self.cme_ahead, self.split_rate)
        )
        self.channel_of |= dict.fromkeys(books, self.channels[-1])
        return books

    def publish(self, book, outcome):
        self.channel_of[book].publish(self.now, book, outcome)
        for match in outcome.matches:
            for order, qty in match.parts:
                if order.ours:
                    self.on_fill(order, match, qty)

    # Time.

    def run_until(self, time):
        """Let the others trade up to just before a time. Now and then two events share a moment."""
        chance, books = self.chance, self.books
        while self._next_event < time:
            self.now = max(self.now, self._next_event)
            book = chance.choice(books)
            if book.status == OPEN:
                self._make_a_move(book)
            if chance.random() < BURST_RATE:
                self._next_event = self.now + chance.choice((0, 1, 1, 1)) * chance.randint(1, BURST_GAP)
            else:
                self._next_event = self.now + chance.randint(1, 2 * self.pace)
        self.skip_to(time)

    def skip_to(self, time):
        """Let time pass with nobody trading."""
        self.now = max(self.now, time)
        self._next_event = max(self._next_event, self.now + 1)

    # What the exchange does.

    def set_status(self, books, status, is_for_group):
        for book in books:
            book.status = status
        for book in books[:1] if is_for_group else books:
            self.channel_of[book].announce_status(self.now, book, is_for_group)

    def halt(self, book, is_for_group):
        """Return the books that were halted."""
        group = book.listing.instrument.group
        halted = [each for each in self.books if each.listing.instrument.group == group]
        halted = halted if is_for_group else [book]
        self.set_status(halted, HALTED, is_for_group)
        return halted

    def reset(self, channel):
        self.skip_to(channel.reset(self.now) + 1)

    # What the others do.

    def add(self, book, side, price, qty, may_rest=True):
        self.publish(book, book.enter(BookOrder(next(self._order_ids), side, price, qty), may_rest))

    def take(self, book, side, qty, levels=1):
        """Buy or sell at once, through at most so many prices."""
        best = book.best(OPPOSITE[side])
        if best is not None:
            self.add(book, side, best + BETTER[side] * book.listing.tick * (levels - 1), qty, may_rest=False)

    def fill_up(self, book):
        for _ in range(self.crowd):
            self.skip_to(self.now + 20 * MICROSECOND)
            self._add_any(book)

    def _quote(self, book, side):
        """Return a price on one side of the fair one. Most are close to it, and some beyond the depth."""
        ticks = int(self.chance.triangular(0, book.listing.depth + 4, 0))
        return book.fair_price + book.listing.tick * (-ticks if BETTER[side] > 0 else ticks + 1)

    def _add_any(self, book):
        side = self.chance.choice((BID, OFFER))
        self.add(book, side, self._quote(book, side), self.chance.choice((1, 1, 2, 3, 5, 5, 10, 20)))

    def _make_a_move(self, book):
        chance, luck = self.chance, self.chance.random()
        others = [order for order in book.orders if not order.ours]
        if luck < 0.03:
            self._move_the_price(book)
        elif luck < 0.11:
            self.take(
                book, chance.choice((BID, OFFER)), chance.choice((1, 2, 5, 12, 30)), chance.randint(1, 2)
            )
        elif luck < 0.21:
            self._change_implied(book)
        elif len(others) <= chance.randint(self.crowd // 2, self.crowd * 3 // 2):
            self._add_any(book)
        elif luck < 0.4:
            order = chance.choice(others)
            price = chance.choice((order.price, self._quote(book, order.side)))
            self.publish(book, book.modify(order, price, chance.randint(1, 10)))
        else:
            self.publish(book, book.cancel(chance.choice(others)))

    def _move_the_price(self, book):
        """Somebody buys or sells all that rests at the next price, and stays there with the rest."""
        side, tick = self.chance.choice((BID, OFFER)), book.listing.tick
        book.fair_price += BETTER[side] * tick
        price = book.fair_price + (tick if side == OFFER else 0)
        in_the_way = [
            each for each in book.levels(OPPOSITE[side]) if (price - each.price) * BETTER[side] >= 0
        ]
        self.add(book, side, price, sum(each.qty for each in in_the_way) + self.chance.randint(1, 10))

    def _change_implied(self, book):
        side = self.chance.choice((IMPLIED_BID, IMPLIED_OFFER))
        sizes = book.implied[side]
        if len(sizes) > self.chance.randint(0, 3):
            del sizes[self.chance.choice(list(sizes))]
        else:
            sizes[self._quote(book, side)] = self.chance.randint(1, 9)
        # An implied price that the market has passed is gone.
        for each, prices in book.implied.items():
            for price in [price for price in prices if (price > book.fair_price) == (each == IMPLIED_BID)]:
                del prices[price]
        self.publish(book, Outcome())
