"""Both ends of an order-entry session, in either dialect.

A scenario calls the client's moves (new, replace, cancel) and the exchange's (accept, reject, fill...) in the
order that it wants them on the wire. This class keeps the quantities and identifiers right; a dialect's
subclass turns each move into messages. What the exchange reports while the line is down is kept for
`reconnect` to replay.
"""

import dataclasses
from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from itertools import count
from typing import Any

from testkit.network import MICROSECOND, SECOND, Connection, Tape
from testkit.trading import (
    BUY,
    DAY,
    ON_DISCONNECT,
    SELL,
    Fill,
    FillKind,
    Instrument,
    Order,
    Party,
    Price,
    Request,
    RequestKind,
    Sent,
)

KEEP_ALIVE = 30 * SECOND
THINKING_TIME = 400 * MICROSECOND
RESPONSE_TIME = 180 * MICROSECOND


class Exchange:
    """The identifiers that the sessions of one market segment share. Each begins with the segment."""

    def __init__(self, segment: int = 64, first_order: int = 1) -> None:
        self.segment = segment
        self.order_ids = count(segment * 10**11 + first_order)
        self.trade_numbers = count(4501)
        self._reports = count(120_001)

    def exec_id(self, trade_number: int | None = None) -> str:
        if trade_number is None:
            return f"{self.segment}217:{next(self._reports)}"
        return f"{self.segment}217:M:{next(self._reports)}TN{trade_number:07d}"


@dataclasses.dataclass(frozen=True)
class Outbound:
    """A numbered message of the exchange's, kept so that it can be sent again."""

    name: str
    encode: Callable[[bool], bytes]  # Takes whether this is a replay.
    orders: tuple[Order, ...] = ()
    subject: Request | Fill | None = None


class Session(ABC):
    restarts_cum_qty: bool  # On a replace without in-flight mitigation.

    def __init__(
        self,
        tape: Tape,
        exchange: Exchange | None = None,
        name: str = "ABC",
        client: str = "10.1.0.5:50001",
        gateway: str = "10.2.0.64:31000",
        operator: str = "ALGO_DESK1",
        location: str = "US,IL",
        account: str = "ACCT1001",
    ) -> None:
        self.tape = tape
        self.exchange = exchange or Exchange()
        self.name, self.firm = name, "123"
        self.client, self.gateway = client, gateway
        self.operator, self.location, self.account = operator, location, account
        self.connection: Connection | None = None
        self.next_client_seq = 1
        self.outbound: list[Outbound] = []  # Sequence number N is at index N - 1.
        self.delivered = 0  # How many of them the client has received.
        self.orders: list[Order] = []
        self.sent: list[Sent] = []
        self._request_ids = count(1001)

    @property
    def working(self) -> list[Order]:
        return [order for order in self.orders if order.leaves_qty]

    # The client's moves. Keywords beyond the named ones override wire fields.

    def new(
        self,
        clordid: str,
        instrument: Instrument,
        side: int,
        qty: int,
        price: Price,
        stop_px: Price | None = None,
        time_in_force: int = DAY,
        party: Party | None = None,
        **fields: Any,
    ) -> Request:
        order = Order(clordid, instrument, side, qty, price, stop_px, time_in_force, party=party)
        self.orders.append(order)
        return self._request("new", order, clordid, qty, price, False, party, fields)

    def replace(
        self,
        order: Order,
        clordid: str | None = None,
        qty: int | None = None,
        price: Price | None = None,
        mitigate: bool = True,
        party: Party | None = None,
        **fields: Any,
    ) -> Request:
        return self._request("replace", order, clordid, qty, price, mitigate, party, fields)

    def cancel(self, order: Order, clordid: str | None = None, **fields: Any) -> Request:
        return self._request("cancel", order, clordid, None, None, False, None, fields)

    def place(self, *terms: Any, **more_terms: Any) -> Order:
        """Send a new order and accept it."""
        return self.accept(self.new(*terms, **more_terms))

    def _request(
        self,
        kind: RequestKind,
        order: Order,
        clordid: str | None,
        qty: int | None,
        price: Price | None,
        mitigate: bool,
        party: Party | None,
        fields: dict[str, Any],
    ) -> Request:
        self.tape.wait_about(THINKING_TIME)
        terms = (clordid or order.clordid, qty or order.qty, order.price if price is None else price)
        request = Request(kind, order, next(self._request_ids), *terms, mitigate, self.next_client_seq)
        request.party = party or order.party
        self._send_request(request, fields)
        return request

    # The exchange's moves.

    def accept(self, request: Request, order_id: int | None = None) -> Order:
        order = request.order
        previous_clordid = order.clordid
        order.clordid, order.request_id = request.clordid, request.request_id
        if request.kind == "new":
            order.order_id = order_id or next(self.exchange.order_ids)
            order.leaves_qty = order.qty
        elif request.kind == "replace":
            order.qty, order.price, order.party = request.qty, request.price, request.party
            # Without in-flight mitigation the new quantity is all open, whatever has filled.
            order.leaves_qty = max(order.qty - order.cum_qty, 0) if request.mitigate else order.qty
            if not request.mitigate and self.restarts_cum_qty:
                order.cum_qty = 0
        else:
            order.leaves_qty = 0
        self._report_state(request.kind if order.leaves_qty else "cancel", order, request, previous_clordid)
        return order

    def trigger(self, order: Order) -> None:
        """A stop order is acknowledged again, as a limit order, when it triggers."""
        order.stop_px = None
        self._report_state("new", order, None, order.clordid)

    def eliminate(self, order: Order) -> None:
        order.leaves_qty = 0
        self._report_state("eliminate", order, None, order.clordid)

    def cancel_unsolicited(self, order: Order, reason: int) -> None:
        order.leaves_qty = 0
        self._report_state("cancel", order, None, order.clordid, reason)

    def fill(
        self, order: Order, qty: int, price: Price | None = None, leg_prices: Sequence[Price] = ()
    ) -> Fill:
        """Report a trade: for a spread, one report and then one for each leg."""
        if not 0 < qty <= order.leaves_qty:
            raise ValueError(f"{order.clordid} has {order.leaves_qty} open, so {qty} cannot trade")
        order.cum_qty += qty
        order.leaves_qty -= qty
        legs = order.instrument.legs
        number = next(self.exchange.trade_numbers)
        price = order.price if price is None else price
        kind: FillKind = "spread" if legs else "outright"
        exec_id = self.exchange.exec_id(number)
        fill = Fill(order, kind, order.instrument, order.side, qty, price, exec_id, number, number, number)
        sides = (BUY, SELL) if order.side == BUY else (SELL, BUY)
        for leg, side, leg_price in zip(legs, sides[: len(legs)], leg_prices, strict=True):
            leg_number = next(self.exchange.trade_numbers)
            numbers = (self.exchange.exec_id(leg_number), leg_number, number, leg_number)
            fill.legs.append(Fill(order, "leg", leg, side, qty, leg_price, *numbers))
        for each in (fill, *fill.legs):
            self._report_fill(each)
        return fill

    def bust(self, fill: Fill) -> None:
        for each in (fill, *fill.legs):
            self._report_addendum(each, None)

    def correct(self, fill: Fill, price: Price) -> None:
        """Give a trade a new price. It gets new numbers too, which a later bust or correction names."""
        number = next(self.exchange.trade_numbers)
        # A leg corrected alone stays tied to its spread.
        sec_exec_id = fill.sec_exec_id if fill.kind == "leg" else number
        exec_id = self.exchange.exec_id(number)
        corrected = dataclasses.replace(
            fill, price=price, exec_id=exec_id, trade_number=number, sec_exec_id=sec_exec_id
        )
        self._report_addendum(fill, corrected)
        fill.price, fill.exec_id = price, exec_id
        fill.trade_number, fill.sec_exec_id = number, sec_exec_id

    def mass_cancel(self, group: str, per_fragment: int = 75) -> list[Order]:
        """Ask for a product group's orders to be cancelled, report it, and return them."""
        victims = [order for order in self.working if order.instrument.group == group]
        starts = range(0, max(len(victims), 1), per_fragment)
        self.tape.wait_about(THINKING_TIME)
        self._exchange_mass_cancel(group, victims, [victims[at : at + per_fragment] for at in starts])
        for order in victims:
            order.leaves_qty = 0
        return victims

    # The line.

    def drop(self, by_client: bool = True) -> list[Order]:
        """Reset the connection, and return the orders that cancel on disconnect then removes."""
        line = self._line()
        line.reset(line.client if by_client else line.server)
        self.connection = None
        return self.cancel_on_disconnect()

    def cancel_on_disconnect(self) -> list[Order]:
        victims = [order for order in self.working if order.time_in_force == DAY]
        for order in victims:
            self.cancel_unsolicited(order, ON_DISCONNECT)
        return victims

    def keep_alive(self) -> None:
        """Send a heartbeat from each side that has been idle for almost an interval."""
        if line := self.connection:
            for side in (line.client, line.server):
                if self.tape.now - side.last_sent >= KEEP_ALIVE - SECOND:
                    self.heartbeat(to_cme=side is line.client)

    def _connect(self) -> None:
        if self.sent:
            host, port = self.client.split(":")
            self.client = f"{host}:{int(port) + 100}"
        self.connection = Connection(self.tape, self.client, self.gateway)

    def _disconnect(self) -> None:
        self._line().close()
        self.connection = None

    def _line(self) -> Connection:
        if self.connection is None:
            raise RuntimeError(f"session {self.name} is not connected")
        return self.connection

    def transmit(
        self,
        name: str,
        wire: bytes,
        to_cme: bool,
        orders: Sequence[Order] = (),
        subject: Request | Fill | None = None,
    ) -> Sent:
        """Put any bytes on the wire, and note them in `sent`."""
        line = self._line()
        self.tape.wait_about(5 * MICROSECOND)
        time = self.tape.now
        packet = line.send(line.client if to_cme else line.server, wire)
        self.sent.append(Sent(name, wire, to_cme, time, packet, tuple(orders), subject, line))
        return self.sent[-1]

    def _publish(self, message: Outbound) -> None:
        self.outbound.append(message)
        if self.connection:
            self.transmit(message.name, message.encode(False), False, message.orders, message.subject)
            self.delivered = len(self.outbound)

    def _replay(self, first_seq: int, last_seq: int) -> None:
        for message in self.outbound[first_seq - 1 : last_seq]:
            self.transmit(message.name, message.encode(True), False, message.orders, message.subject)
        self.delivered = len(self.outbound)

    def _match(self) -> int:
        """Let the exchange take its time, and return the moment at which it acted."""
        self.tape.wait_about(RESPONSE_TIME)
        return self.tape.now - RESPONSE_TIME // 3

    # What a dialect supplies.

    @abstractmethod
    def logon(self) -> None:
        """Connect, and start a new session."""

    @abstractmethod
    def reconnect(self, overlap: int = 0) -> None:
        """Resume, and fetch what was missed, with `overlap` messages that the client already has."""

    @abstractmethod
    def logout(self) -> None: ...

    @abstractmethod
    def heartbeat(self, to_cme: bool) -> None: ...

    @abstractmethod
    def reject(self, request: Request, code: int, text: str) -> None:
        """Refuse a request with the order reject or cancel reject that goes with it."""

    @abstractmethod
    def business_reject(self, request: Request, code: int, text: str, tag: int | None = None) -> None: ...

    @abstractmethod
    def status(self, order: Order) -> None:
        """Ask for a working order's status, and answer."""

    @abstractmethod
    def _send_request(self, request: Request, overrides: dict[str, Any]) -> None: ...

    @abstractmethod
    def _report_state(
        self,
        state: str,
        order: Order,
        request: Request | None,
        previous_clordid: str,
        reason: int | None = None,
    ) -> None:
        """Report that an order is now "new", or has met a "replace", "cancel" or "eliminate"."""

    @abstractmethod
    def _report_fill(self, fill: Fill) -> None: ...

    @abstractmethod
    def _report_addendum(self, fill: Fill, corrected: Fill | None) -> None:
        """Report a correction, or with None a bust."""

    @abstractmethod
    def _exchange_mass_cancel(
        self, group: str, victims: list[Order], fragments: list[list[Order]]
    ) -> None: ...


def idle(sessions: Sequence[Session], nanoseconds: int) -> None:
    """Let time pass on the sessions' tape, while they keep their connections alive."""
    tape = sessions[0].tape
    end = tape.now + nanoseconds
    while tape.now < end:
        tape.wait(min(SECOND // 2, end - tape.now))
        for session in sessions:
            session.keep_alive()
