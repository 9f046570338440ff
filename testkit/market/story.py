"""What happens in captures/market.pcap. The README there tells the same story in words."""

from testkit.market.channel import INCREMENTAL
from testkit.market.desk import Desk
from testkit.market.matching import OPPOSITE
from testkit.market.mdp import BID, OFFER, OPEN, Listing
from testkit.market.recording import A, B, Recording
from testkit.market.venue import Venue
from testkit.network import MICROSECOND, MILLISECOND, SECOND
from testkit.quick_tape import QuickTape
from testkit.trading import BUY, ES_JUNE, ES_MARCH, FILL_AND_KILL, SELL

TICK = 25
CME_AHEAD = 4 * MICROSECOND


def market() -> Recording:
    tape = QuickTape("2026-03-02T14:30:00Z", seed=7, pure_acks=False)
    venue = Venue(tape.random, tape.start - SECOND, 70 * MILLISECOND, crowd=90, cme_ahead=CME_AHEAD)
    march, _ = venue.add_channel(310, {Listing(ES_MARCH): 601_200, Listing(ES_JUNE): 606_400})
    (channel,) = venue.channels
    for book in venue.books:
        venue.fill_up(book)
    venue.skip_to(tape.start)
    channel.loop_definitions(tape.start)
    channel.loop_snapshots(tape.start + MILLISECOND)
    desk = Desk(tape, venue)
    lost = set()

    def until(second: int) -> None:
        desk.wait(tape.start + second * SECOND - tape.now)

    def lull(milliseconds: int) -> None:
        tape.wait_about(milliseconds * MILLISECOND)
        venue.skip_to(tape.now)

    def size_at_best(side: bytes) -> int:
        return march.levels(side)[0].qty

    def lose_next_packet(*lines: int) -> None:
        venue.add(march, BID, march.best(BID), 7)
        lost.update((channel.packets[INCREMENTAL][-1], line) for line in lines)

    # A bid joins a queue, moves up to the best price, and fills when the queue ahead of it has traded.
    until(1)
    bid = desk.land(desk.new(march, BUY, 10, march.best(BID) - 3 * TICK, clordid="QUEUE-1"))
    until(3)
    desk.land(desk.replace(bid, march.best(BID)))
    lull(120)
    _trade_through(venue, march, desk.booked[bid], 4)
    lull(150)
    _trade_through(venue, march, desk.booked[bid], bid.leaves_qty)

    # Somebody else takes the offer that we aim at, just before we get there.
    until(7)
    request = desk.new(march, BUY, 5, march.best(OFFER), FILL_AND_KILL, "MISSED-1")
    venue.skip_to(desk.session.arrivals[request] - 41 * MICROSECOND)
    venue.take(march, BID, size_at_best(OFFER))
    venue.skip_to(desk.session.arrivals[request])
    desk.land(request)
    lull(5)
    desk.land(desk.new(march, BUY, 5, march.best(OFFER) + TICK, FILL_AND_KILL, "CHASE-1"))

    until(9)
    lose_next_packet(A)

    # An offer is swept while its cancel is on the way.
    until(11)
    offer = desk.land(desk.new(march, SELL, 8, march.best(OFFER), clordid="LATE-1"))
    lull(40)
    request = desk.cancel(offer)
    venue.skip_to(desk.session.arrivals[request] - 18 * MICROSECOND)
    _trade_through(venue, march, desk.booked[offer], offer.leaves_qty)
    desk.land(request)

    until(13)
    lose_next_packet(A, B)
    until(14)
    channel.loop_snapshots(venue.now, MILLISECOND)

    until(16)
    halted = venue.halt(march, is_for_group=True)
    until(17)
    desk.land(desk.new(march, SELL, 7, march.best(BID), clordid="HALTED-1"))
    until(18)
    venue.set_status(halted, OPEN, is_for_group=True)

    until(19)
    desk.land(desk.new(march, BUY, 6, march.best(BID) - 2 * TICK, clordid="REST-1"))
    desk.land(desk.new(march, SELL, 12, march.best(OFFER) + 2 * TICK, clordid="REST-2"))
    until(20)

    def is_captured(copy):
        return copy.packet.sent >= tape.start and (copy.packet, copy.line) not in lost

    return Recording(tape, venue, is_captured, 0, tape.random)


def _trade_through(venue, book, order, qty):
    """Take all that is ahead of an order, and so much of the order itself."""
    levels, queue = book.levels(order.side), book.queues[order.side][order.price]
    better = levels[: [level.price for level in levels].index(order.price)]
    ahead = sum(each.qty for each in (*better, *queue[: queue.index(order)]))
    venue.add(book, OPPOSITE[order.side], order.price, ahead + qty, may_rest=False)
