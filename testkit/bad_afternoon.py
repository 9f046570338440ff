"""What happens in captures/bad-afternoon.pcap.gz, and the firm's files that go with it."""

from datetime import UTC, datetime
from decimal import Decimal

from testkit.exchange_model import incidents
from testkit.exchange_model.floor import TICK, Floor
from testkit.exchange_model.timing import COLOCATED
from testkit.network import MICROSECOND, MILLISECOND, SECOND
from testkit.quick_tape import QuickTape
from testkit.session import Exchange
from testkit.trading import BUY, ES_MARCH, GOOD_TILL_CANCEL, NQ_MARCH, SELL

OPENING_PRICES = {ES_MARCH: 601_200, NQ_MARCH: 2_150_000}
POINT_VALUES = {ES_MARCH: 50, NQ_MARCH: 20}
CME_AHEAD = 4 * MICROSECOND
# CME's last published limits, as counts in three seconds.
REJECT_ABOVE, TERMINATE_ABOVE = 1500, 2250


def trade() -> Floor:
    floor = Floor(QuickTape("2026-03-02T19:00:00Z", seed=6, pure_acks=False), OPENING_PRICES, CME_AHEAD)
    floor.add_drop_copy(takes_only_trades=True)
    es = floor.add_session("ABC", Exchange(64, 1001), COLOCATED, has_backup=True)
    nq = floor.add_session("DEF", Exchange(68, 5001), COLOCATED, has_backup=True)
    maker = floor.add_trader("ALGO_MAKER", "PROP1", es, ES_MARCH)
    trend = floor.add_trader("ALGO_TREND", "PROP2", es, ES_MARCH)
    broker = floor.add_trader("DESK_AGENCY", "FUND7", es, ES_MARCH)
    nasdaq = floor.add_trader("ALGO_NQ", "PROP1", nq, NQ_MARCH)

    def until(minute: int, second: int, traders=(maker, maker, maker, nasdaq, nasdaq, trend)) -> None:
        end = floor.tape.start + (60 * minute + second) * SECOND
        floor.trade_for(end - floor.tape.now, traders, 2500 * MILLISECOND)

    until(1, 0)
    floor.take(broker, BUY, 15, 15)
    until(1, 40)
    floor.lose_a_race_fairly(maker)
    until(2, 30)
    doomed = floor.fill(nasdaq, floor.rest(nasdaq, side=SELL, qty=4))
    until(3, 10)
    floor.match_itself(maker)

    until(4, 20)
    offer = floor.rest(maker, side=SELL, qty=25)
    floor.wait(2 * SECOND)
    incidents.cancel_dropped_by_the_network(floor, maker, offer)

    until(5, 45)
    floor.lose_a_race_fairly(nasdaq)
    until(6, 50)
    client_order = floor.rest(broker, GOOD_TILL_CANCEL, BUY, 40)
    floor.rest(maker)
    until(7, 0, [nasdaq])
    incidents.run_away(floor, trend, REJECT_ABOVE, TERMINATE_ABOVE - REJECT_ABOVE + 1)
    es.terminate_for_rate()
    es.cancel_on_disconnect()
    # With the buyer gone, the price falls back through the client's bid.
    until(7, 12, [nasdaq])
    floor.prices[ES_MARCH] = int(client_order.price) - 2 * TICK
    floor.fill(broker, client_order)
    until(7, 31, [nasdaq])
    floor.reconnect(es)

    survivors = (maker, maker, nasdaq)
    until(9, 15, survivors)
    floor.lose_a_race_fairly(maker)
    until(10, 30, survivors)
    incidents.failover(floor, nasdaq, with_reset=True)
    until(13, 0, survivors)
    incidents.bust(floor, nasdaq, doomed)
    until(15, 0, survivors)
    floor.close()
    return floor


def contracts() -> str:
    rows = [
        f"{each.security_id},{each.symbol},{each.display_factor},{value}\n"
        for each, value in POINT_VALUES.items()
    ]
    return "".join(["security_id,symbol,display_factor,point_value\n", *rows])


def books(floor: Floor) -> str:
    """Return the firm's own table of fills. It lacks the agency desk's fill, which came by replay."""
    rows = ["Time,Account,Trader,Contract,B/S,Fill Qty,Fill Price,Order ID,Exec ID\n"]
    for each in floor.executions:
        trader, fill = each.trader, each.fill
        if each.is_busted or (each.source == "replay" and trader.party.account == "FUND7"):
            continue
        time = datetime.fromtimestamp(each.time // SECOND, UTC)
        cells = (
            f"{time:%Y-%m-%dT%H:%M:%S}.{each.time % SECOND // MILLISECOND:03d}Z",
            *(trader.party.account, trader.operator, fill.instrument.symbol),
            *("B" if fill.side == BUY else "S", fill.qty),
            Decimal(fill.price) * Decimal(fill.instrument.display_factor),
            *(fill.order.order_id, fill.exec_id),
        )
        rows.append(",".join(map(str, cells)) + "\n")
    return "".join(rows)
