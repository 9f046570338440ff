"""Things that go wrong. Each function plays one out, and returns what a reader should make of it."""

from dataclasses import dataclass, field

from testkit.exchange_model.floor import TICK
from testkit.network import MICROSECOND, MILLISECOND, SECOND
from testkit.quoter import messages
from testkit.quoter.desk import QuotingDesk
from testkit.quoter.story import AFTER_THE_JUMP, MONTH_END, PROTECTION_TEXT, entries
from testkit.session import KEEP_ALIVE
from testkit.trading import BUY, FILL_AND_KILL, GOOD_TILL_CANCEL, SELL

OUTSIDE_PRICE_BANDS = 2179  # An OrdRejReason.
RETRANSMISSION_TIMEOUT = 204 * MILLISECOND


@dataclass
class Verdict:
    """What may be said of an incident. Where the capture can't prove whose fault it was, None is allowed."""

    causes: set[str]
    origins: set[str | None]
    codes: set[str] = field(default_factory=set)  # Findings that followed from the cause.
    orders: list = field(default_factory=list)  # It touched these, and maybe others of their session.
    operator: str | None = None  # Who sent the requests behind it, if requests were.
    lost_by: int | None = None  # For a cancel that was refused: by how many nanoseconds.
    race_origin: str | None = None  # Whose delay cost that race, if anybody's did.


# The line goes down.


def _stay_down(floor, trader, survivor, seconds):
    """CME has cancelled the day orders. A good-till order trades before the client is back."""
    floor.wait(seconds * SECOND // 2)
    execution = floor.fill(trader, survivor)
    floor.wait(seconds * SECOND // 2)
    return execution


def _leave_orders(floor, trader):
    """Rest a day order and a good-till one, and return the second."""
    floor.rest(trader)
    return floor.rest(trader, GOOD_TILL_CANCEL)


def run_away(floor, trader, accepted, refused):
    """Buy about 850 times a second, until CME has refused so many. The buying lifts the price."""
    for number in range(accepted + refused):
        floor.tape.wait_about(550 * MICROSECOND)
        if number >= accepted:
            trader.session.throttle(floor.send(trader, BUY, 5, -1, FILL_AND_KILL))
            continue
        floor.take(trader, BUY, 5, floor.chance.randint(1, 5) if floor.chance.random() < 0.06 else 0)
        if number % 150 == 149:
            floor.prices[trader.instrument] += TICK


def throttle(floor, trader):
    run_away(floor, trader, floor.chance.randint(10, 25), floor.chance.randint(1, 25))
    return Verdict({"throttled"}, {"client"}, operator=trader.operator)


def throttle_and_termination(floor, trader):
    session, survivor = trader.session, _leave_orders(floor, trader)
    verdict = throttle(floor, trader)
    session.terminate_for_rate()
    verdict.orders = [*session.cancel_on_disconnect(), survivor]
    _stay_down(floor, trader, survivor, floor.chance.randint(1, 40))
    floor.reconnect(session)
    verdict.codes = {"cancel-on-disconnect", "sequence-gap"}
    return verdict


def reset(floor, trader):
    session, survivor = trader.session, _leave_orders(floor, trader)
    floor.wait(SECOND)
    by_client = floor.chance.random() < 0.5
    victims = session.drop(by_client)
    _stay_down(floor, trader, survivor, floor.chance.randint(1, 40))
    floor.reconnect(session)
    origins = {None, "client" if by_client else "exchange"}
    return Verdict({"tcp-reset"}, origins, {"cancel-on-disconnect", "sequence-gap"}, [*victims, survivor])


def reset_without_replay(floor, trader):
    """The client comes back and asks for nothing, so only Drop Copy tells of a fill."""
    session = trader.session
    floor.cancel_all(session)
    survivor = floor.rest(trader, GOOD_TILL_CANCEL)
    floor.wait(SECOND)
    session.drop(by_client=True)
    _stay_down(floor, trader, survivor, floor.chance.randint(1, 40)).source = "drop-copy"
    session.delivered = len(session.outbound)
    floor.reconnect(session)
    return Verdict({"tcp-reset"}, {None, "client"}, {"sequence-gap", "drop-copy-only"}, [survivor])


def _hang(floor, session):
    """The client falls silent, until CME warns it."""
    session.is_hung = True
    floor.wait(KEEP_ALIVE)
    session.heartbeat(to_cme=False, lapsed=True)


def lapse(floor, trader):
    floor.rest(trader)
    _hang(floor, trader.session)
    floor.wait(floor.chance.randint(1, 20) * SECOND)
    trader.session.is_hung = False
    trader.session.heartbeat(to_cme=True)
    return Verdict({"keep-alive-lapse"}, {None, "client"})


def lapse_and_termination(floor, trader):
    session, survivor = trader.session, _leave_orders(floor, trader)
    _hang(floor, session)
    floor.wait(KEEP_ALIVE)
    session.terminate_for_silence()
    victims = session.drop(by_client=False)
    session.is_hung = False
    _stay_down(floor, trader, survivor, floor.chance.randint(1, 40))
    floor.reconnect(session)
    codes = {"session-terminated", "cancel-on-disconnect", "sequence-gap"}
    return Verdict({"keep-alive-lapse"}, {None, "client"}, codes, [*victims, survivor])


def failover(floor, trader, with_reset=None):
    """The gateway fails, and a fill is lost with it until the backup replays it."""
    session, order = trader.session, floor.rest(trader)
    floor.wait(SECOND)
    with_reset = floor.chance.random() < 0.7 if with_reset is None else with_reset
    session.lose_gateway(with_reset)
    floor.tape.wait_about(10 * MILLISECOND)
    floor.fill(trader, order)
    session.promote_backup()
    codes = {"sequence-gap", "tcp-reset"} if with_reset else {"sequence-gap"}
    return Verdict({"failover"}, {None, "exchange"}, codes, [order])


def refused_logons(floor, trader):
    session = trader.session
    floor.cancel_all(session)
    session.logout()
    for _ in range(floor.chance.randint(1, 4)):
        floor.wait(floor.chance.randint(1, 10) * SECOND)
        session.fail_to_log_on()
    floor.wait(floor.chance.randint(1, 10) * SECOND)
    floor.reconnect(session)
    return Verdict({"logon-failed"}, {"client"})


# CME refuses, or takes back.


def quote_protection(floor, trader):
    """A sweep trips mass quote protection, and the refreshes are rejected until one resets it."""
    session, options = trader.session, list(MONTH_END)
    session.operator, session.quoting_party = trader.operator, trader.party
    desk = QuotingDesk(session, ["EW"])
    desk.accept(desk.send(entries(options, 0)))
    floor.wait(SECOND)
    for option in options[:3]:
        desk.fill((option, SELL), 20)
    desk.pull(messages.PROTECTION, "EW")
    for _ in range(floor.chance.randint(1, 6)):
        floor.wait(floor.chance.randint(10, 2000) * MILLISECOND)
        desk.reject(desk.send(entries(options, AFTER_THE_JUMP)), messages.PROTECTED, PROTECTION_TEXT)
    floor.wait(SECOND)
    desk.accept(desk.send(entries(options, AFTER_THE_JUMP), resets_protection=True))
    desk.cancel(messages.QuoteCancel(messages.EVERYTHING))
    return Verdict({"quotes-cancelled"}, {None, "client"}, {"quote-rejected"})


def reject_storm(floor, trader):
    """Bids are priced from a bad feed. No two of the rejects have the same text."""
    band = floor.prices[trader.instrument] + 48 * TICK
    for number in range(floor.chance.randint(12, 40)):
        floor.wait(floor.chance.randint(1, 400) * MILLISECOND)
        request = floor.send(trader, BUY, 1 + number % 5, -100 - 7 * number)
        text = f"Bid of {request.price} is above the high price band of {band + number // 4 * TICK}"
        trader.session.reject(request, OUTSIDE_PRICE_BANDS, text)
    return Verdict({"order-rejected"}, {"client"}, operator=trader.operator)


def bust(floor, trader, execution=None):
    if execution is None:
        execution = floor.fill(trader, floor.rest(trader))
        floor.wait(floor.chance.randint(5, 100) * SECOND)
    trader.session.bust(execution.fill)
    execution.is_busted = True
    return Verdict({"trade-bust"}, {"exchange"}, orders=[execution.fill.order])


def fill_only_in_drop_copy(floor, trader):
    """CME never gives a fill a number on its own session."""
    session, order = trader.session, floor.rest(trader)
    floor.wait(SECOND)
    line, session.connection = session.connection, None
    floor.fill(trader, order).source = "drop-copy"
    session.connection = line
    session.outbound.pop()
    return Verdict({"drop-copy-only"}, {None, "exchange"}, orders=[order])


# Delays.


def _long_delay(floor):
    return floor.chance.randint(60, 400) * MILLISECOND


def _resting_a_while(floor, trader):
    order = floor.rest(trader)
    floor.wait(floor.chance.randint(500, 3000) * MILLISECOND)
    return order


def _refuse(floor, trader, request, filled_at, verdict):
    floor.refuse_as_late(trader, request)
    verdict.codes.add("cancel-rejected")
    verdict.orders, verdict.operator = [request.order], trader.operator
    verdict.lost_by = trader.session.arrivals[request] - filled_at
    return verdict


def cancel_held_before_the_wire(floor, trader):
    """The client stamps a cancel and stalls. The order fills before the cancel leaves."""
    order, delay = _resting_a_while(floor, trader), _long_delay(floor)
    stamped = floor.tape.now
    filled_at = floor.tape.now = stamped + floor.chance.randint(delay // 4, delay * 3 // 4)
    floor.fill(trader, order)
    floor.tape.now = stamped + delay
    with trader.session.delayed(before_wire=delay):
        request = floor.ask_to_cancel(trader, order)
    return _refuse(
        floor, trader, request, filled_at, Verdict({"cancel-rejected"}, {"client"}, race_origin="client")
    )


def _cancel_delayed_on_its_way(floor, trader, order, delay, is_dropped):
    session, line = trader.session, trader.session.connection
    with session.delayed(to_cme=delay):
        request = floor.ask_to_cancel(trader, order)
    sent = floor.tape.now
    line.client.undelivered = session.sent[-1].wire
    filled_at = floor.tape.now = sent + floor.chance.randint(delay // 4, delay * 3 // 4)
    floor.fill(trader, order)
    floor.tape.now = sent + delay
    verdict = Verdict(
        {"slow-response", "cancel-rejected"}, {"network"}, {"slow-response"}, race_origin="network"
    )
    if is_dropped:
        line.send_again(line.client)
        verdict.causes.add("tcp-retransmission")
    line.client.undelivered = b""
    return _refuse(floor, trader, request, filled_at, verdict)


def cancel_dropped_by_the_network(floor, trader, order=None):
    """The cancel is lost beyond the tap. The order fills before TCP sends it again."""
    order = order or _resting_a_while(floor, trader)
    return _cancel_delayed_on_its_way(floor, trader, order, RETRANSMISSION_TIMEOUT, is_dropped=True)


def cancel_queued_in_the_network(floor, trader):
    order = _resting_a_while(floor, trader)
    return _cancel_delayed_on_its_way(floor, trader, order, _long_delay(floor), is_dropped=False)


def _refusal_delayed(floor, trader, origin, part):
    """The cancel loses fairly, and its refusal is slow. That delay came too late to cost the race."""
    session, order = trader.session, _resting_a_while(floor, trader)
    request = floor.ask_to_cancel(trader, order)
    filled_at = session.arrivals[request] - session.usual.inside
    with session.at(filled_at):
        floor.fill(trader, order)
    with session.delayed(**{part: _long_delay(floor)}):
        return _refuse(floor, trader, request, filled_at, Verdict({"slow-response"}, {origin}))


def refusal_slow_inside_cme(floor, trader):
    return _refusal_delayed(floor, trader, "exchange", "inside")


def refusal_slow_on_its_way_back(floor, trader):
    return _refusal_delayed(floor, trader, "network", "from_cme")


def slow_response(floor, trader):
    """An order is acknowledged late, and nothing comes of it."""
    part, origin = floor.chance.choice(
        [("inside", "exchange"), ("to_cme", "network"), ("from_cme", "network")]
    )
    with trader.session.delayed(**{part: _long_delay(floor)}):
        order = floor.rest(trader)
    return Verdict({"slow-response"}, {origin}, orders=[order], operator=trader.operator)
