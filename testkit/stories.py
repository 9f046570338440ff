"""What happens in each sample capture. README.md tells the same stories in words."""

from collections.abc import Sequence

from testkit.ilink2 import DropCopySession, Ilink2Session
from testkit.ilink3 import Ilink3Session
from testkit.network import MILLISECOND, SECOND, Tape
from testkit.session import KEEP_ALIVE, Exchange, Session, idle
from testkit.trading import (
    BUY,
    ES_CALENDAR,
    ES_JUNE,
    ES_MARCH,
    ES_MARCH_2024,
    EUR_USD,
    FILL_AND_KILL,
    GOOD_FOR_SESSION,
    GOOD_TILL_CANCEL,
    NQ_MARCH,
    SELL,
    Instrument,
)

TICK = 25
ES_MID, NQ_MID = 601_200, 2_150_000  # Globex prices, which are a hundred times the displayed ones.
OUTSIDE_PRICE_BANDS, NOT_ON_BOOK = 2179, 2045
FIELD_MISSING, THROTTLED, OUT_OF_RANGE = 5, 8, 100


def until(sessions: Sequence[Session], second: int) -> None:
    """Idle until that many seconds after the tape's start."""
    tape = sessions[0].tape
    idle(sessions, tape.start + second * SECOND - tape.now)


def make_markets(session: Session, prefix: str, instrument: Instrument, mid: int, orders: int) -> None:
    """Quote either side of a price. Every fourth order trades, and the rest are cancelled."""
    chance = session.tape.random
    for number in range(1, orders + 1):
        session.tape.wait_about(120 * MILLISECOND)
        side, away = (BUY, -TICK) if chance.getrandbits(1) else (SELL, TICK)
        price = mid + away * chance.randint(1, 3)
        order = session.place(f"{prefix}-{number:04d}", instrument, side, chance.randint(1, 5), str(price))
        session.tape.wait_about(40 * MILLISECOND)
        if number % 3 == 0:
            session.accept(session.replace(order, price=str(price - away)))
        if number % 4 == 0:
            session.fill(order, order.qty)
        else:
            session.accept(session.cancel(order))


def futures() -> Tape:
    tape = Tape("2026-03-02T14:30:00Z", seed=1)
    desk = Ilink3Session(tape, Exchange(first_order=101))
    desk.logon()
    desk.define_parties(7001)

    until([desk], 1)
    bid = desk.place("ORD-0001", ES_MARCH, BUY, 10, "601200")
    until([desk], 2)
    desk.accept(desk.replace(bid, price="601225"))
    until([desk], 3)
    desk.fill(bid, 4)
    desk.status(bid)
    until([desk], 4)
    desk.fill(bid, 6)

    until([desk], 5)
    offer = desk.place("ORD-0002", ES_MARCH, SELL, 5, "601500")
    stop = desk.place("ORD-0003", ES_MARCH, SELL, 10, "600900", stop_px="601000")
    until([desk], 8)
    desk.accept(desk.cancel(offer))
    until([desk], 12)
    desk.trigger(stop)
    desk.fill(stop, 10, "600975")

    until([desk], 15)
    sweep = desk.place("ORD-0004", ES_MARCH, BUY, 8, "601000", time_in_force=FILL_AND_KILL)
    desk.fill(sweep, 3)
    desk.eliminate(sweep)

    until([desk], 20)
    roll = desk.place("ORD-0005", ES_CALENDAR, BUY, 3, "5225")
    until([desk], 21)
    desk.fill(roll, 3, leg_prices=["606250", "601025"])

    until([desk], 60)
    desk.logout()
    return tape


def ebs() -> Tape:
    tape = Tape("2026-03-02T08:00:00Z", seed=2)
    desk = Ilink3Session(
        tape, Exchange(36, 201), "FX1", "10.1.0.9:50011", "10.2.0.36:32000", "TR1", "", "FXSPOT01"
    )
    desk.spot_fx = True
    desk.logon()
    desk.define_parties(8001)

    until([desk], 1)
    bid = desk.place("FX-0001", EUR_USD, BUY, 5_000_000, "1.08425", time_in_force=GOOD_FOR_SESSION)
    until([desk], 2)
    desk.fill(bid, 2_000_000)
    until([desk], 3)
    better = desk.replace(bid, price="1.0843")
    desk.hold(better)
    desk.accept(better)
    until([desk], 4)
    desk.fill(bid, 3_000_000)

    until([desk], 6)
    offer = desk.place("FX-0002", EUR_USD, SELL, 5_000_000, "1.0847", time_in_force=GOOD_FOR_SESSION)
    until([desk], 9)
    withdrawal = desk.cancel(offer)
    desk.hold(withdrawal)
    desk.accept(withdrawal)

    until([desk], 10)
    desk.logout()
    return tape


def incident() -> Tape:
    tape = Tape("2026-03-02T14:30:00Z", seed=3)
    exchange = Exchange()
    algo = Ilink3Session(tape, exchange, "ABC", "10.1.0.5:50001", "10.2.0.64:31000", account="ALGO7001")
    spreads = Ilink3Session(
        tape, exchange, "DEF", "10.1.0.6:50002", "10.2.0.64:31001", "SPREAD_DESK", account="SPRD7002"
    )
    nasdaq = Ilink3Session(
        tape, exchange, "GHI", "10.1.0.7:50003", "10.2.0.64:31002", "NQ_DESK", account="NASD7003"
    )
    desks = [algo, spreads, nasdaq]
    for party_id, desk in enumerate(desks, 7001):
        desk.logon()
        desk.define_parties(party_id)

    # Forty-one ordinary orders set the usual response time, and make the next one number 42.
    make_markets(algo, "ALGO", ES_MARCH, ES_MID, 33)
    make_markets(nasdaq, "NQ", NQ_MARCH, NQ_MID, 8)
    until(desks, 10)
    featured = algo.place("ALGO-0042", ES_MARCH, BUY, 20, "601175")
    until(desks, 12)
    algo.accept(algo.replace(featured, "ALGO-0042-R1", price="601200"))
    until(desks, 14)
    algo.fill(featured, 5)
    until(desks, 15)
    algo.fill(featured, 3)
    until(desks, 17)
    too_large = algo.replace(featured, "ALGO-0042-R2", qty=200_000)
    algo.business_reject(too_large, OUT_OF_RANGE, "OrderQty 200000 is out of range", tag=38)

    until(desks, 20)
    fat_finger = algo.new("ALGO-0043", ES_MARCH, BUY, 5, "610200")
    algo.reject(fat_finger, OUTSIDE_PRICE_BANDS, "Bid of 610200 is above the high price band of 602400")

    until(desks, 22)
    _trade_spreads(spreads, desks)
    until(desks, 40)
    _send_too_fast(nasdaq, desks)

    until(desks, 50)
    slow = algo.new("ALGO-0044", ES_MARCH, SELL, 10, "601400")
    tape.wait(48 * MILLISECOND)
    algo.accept(slow)
    until(desks, 55)
    resting = algo.place("ALGO-0045", ES_MARCH, BUY, 4, "601000", time_in_force=GOOD_TILL_CANCEL)

    # The client hangs, and sends nothing for two keep-alive intervals.
    others = [spreads, nasdaq]
    idle(others, KEEP_ALIVE)
    algo.heartbeat(to_cme=False, lapsed=True)
    idle(others, KEEP_ALIVE)
    algo.terminate_for_silence()
    algo.drop(by_client=False)
    until(others, 122)
    algo.fill(resting, 4)
    until(others, 130)
    algo.reconnect()

    until(desks, 135)
    for desk in desks:
        desk.logout()
    return tape


def _trade_spreads(desk: Ilink3Session, desks: Sequence[Session]) -> None:
    roll = desk.place("SPRD-0001", ES_CALENDAR, BUY, 6, "5225")
    until(desks, 23)
    desk.fill(roll, 6, leg_prices=["606425", "601200"])

    until(desks, 25)
    hedge = desk.place("SPRD-0002", ES_JUNE, SELL, 10, "606400")
    desk.fill(hedge, 2)
    until(desks, 26)
    with desk.tape.losing():
        desk.fill(hedge, 3)
    until(desks, 27)
    desk.fill(hedge, 5)

    until(desks, 30)
    sweep = desk.place("SPRD-0003", ES_JUNE, BUY, 5, "607000")
    high, higher = desk.fill(sweep, 3, "606750"), desk.fill(sweep, 2, "607000")
    until(desks, 35)
    desk.correct(high, "606500")
    until(desks, 36)
    desk.bust(higher)


def _send_too_fast(desk: Ilink3Session, desks: Sequence[Session]) -> None:
    nowhere = desk.new("NQ-0009", NQ_MARCH, BUY, 1, str(NQ_MID - TICK), Location="")
    desk.business_reject(nowhere, FIELD_MISSING, "Location is required", tag=9537)

    until(desks, 42)
    for number in range(10, 19):
        request = desk.new(f"NQ-{number:04d}", NQ_MARCH, SELL, 1, str(NQ_MID + number * TICK))
        if number < 16:
            desk.accept(request)
        else:
            desk.business_reject(request, THROTTLED, "Message rate is above the limit")
    until(desks, 45)
    desk.mass_cancel(NQ_MARCH.group)


def ilink2() -> Ilink2Session:
    """Return the order-entry session. Its tape has the Drop Copy session too."""
    tape = Tape("2024-03-04T14:30:00Z", seed=4)
    exchange = Exchange(first_order=301)
    desk = Ilink2Session(tape, exchange, "JKL", "10.1.0.8:50004", "10.2.0.64:9300")
    copies = desk.copies_to = DropCopySession(
        tape, exchange, "DC1", "10.1.0.20:50020", "10.2.0.90:9400", "RISK"
    )
    both = [copies, desk]
    for session in both:
        session.logon()

    until(both, 1)
    bid = desk.place("FIX-0001", ES_MARCH_2024, BUY, 10, "513000")
    until(both, 2)
    desk.accept(desk.replace(bid, "FIX-0002", price="513050"))
    until(both, 3)
    first = desk.fill(bid, 4)
    until(both, 4)
    desk.fill(bid, 6)
    desk.reject(desk.cancel(bid, "FIX-0003"), NOT_ON_BOOK, "The order is not on the book")

    until(both, 6)
    offer = desk.place("FIX-0004", ES_MARCH_2024, SELL, 5, "513500")
    until(both, 9)
    desk.accept(desk.cancel(offer, "FIX-0005"))
    until(both, 45)
    desk.correct(first, "513025")

    until(both, 50)
    for session in reversed(both):
        session.logout()
    return desk
