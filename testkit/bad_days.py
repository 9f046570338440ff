"""Days on which one thing goes wrong again and again, for the benchmark."""

import random
from collections import Counter
from dataclasses import dataclass
from itertools import count
from pathlib import Path

from testkit.bulk.day import FIRST_ORDER_ID, FIRST_SECURITY_ID, MID_PRICE, TICK
from testkit.bulk.ilink3 import Stencil
from testkit.bulk.lines import Lines
from testkit.bulk.model import SECOND, Order, Probe, Session, Shape, Truth
from testkit.encoder import sbe

REPLAY_SIZE = 2500  # The most that one RetransmitRequest may ask for.
LOGON_MESSAGES = 8  # A logon, an order and its acknowledgement, and a logout.
MARK = int.from_bytes(b"~~~~")  # stands for a number that `BadDay.send` fills in
BAND = b"Bid is above the high price band of "


@dataclass(frozen=True)
class BadShape:
    trouble: str  # the name of a method of `BadDay`
    messages: int
    sessions: int = 8


class BadDay:
    def __init__(self, shape: BadShape, lines: Lines) -> None:
        self.shape, self.lines, self.truth = shape, lines, lines.truth
        self.findings: Counter[str] = Counter()
        self.serials = count(1)

    def order(self, session: Session, qty: int = 0) -> Order:
        number, bits = next(self.serials), self.lines.chance.getrandbits(32)
        qty = qty or 3 + bits % 23
        terms = FIRST_SECURITY_ID + (bits >> 8) % 20, 1 + number % 2, qty, MID_PRICE + TICK * (bits % 41 - 20)
        order = Order(session, [], FIRST_ORDER_ID + number, b"ORD%09d" % number, *terms, leaves_qty=qty)
        order.request_id = number
        return order

    def send(self, kind: str | Stencil, order: Order, blanks: dict[bytes, bytes] | None = None) -> None:
        """`blanks` fills in what a stencil has no attribute for."""
        lines, to_cme = self.lines, kind == "new"
        sender = order.session.client if to_cme else order.session.gateway
        lines.now += 100_000
        order.seq, order.time = sender.next_seq, lines.now
        sender.next_seq += 1
        message = (
            kind.fill_in(order) if isinstance(kind, Stencil) else lines.dialect.order_message(kind, order)
        )
        for blank, value in (blanks or {}).items():
            message = message.replace(blank, value, 1)
        lines.send(order.session, to_cme, message, may_be_lost=False)

    def place(self, session: Session, qty: int = 0) -> Order:
        order = self.order(session, qty)
        self.send("new", order)
        order.exec_id = b"64217:%d" % next(self.serials)
        self.send("accepted", order)
        return order

    def watch(self, order: Order, messages: int) -> None:
        self.truth.midday = Probe(order.order_id, order.clordid.decode(), messages)

    def rejects(self) -> None:
        """Every order is rejected, and CME's text has another number each time."""
        reject = Stencil("ExecutionReportReject", OrderID=0, OrdRejReason=2179, Text=BAND.decode() + "######")
        for number in range(self.shape.messages // 2):
            order = self.order(self.lines.sessions[number % self.shape.sessions])
            self.send("new", order)
            order.exec_id = b"64217:%d" % next(self.serials)
            self.send(reject, order, {b"######": b"%06d" % number})
            self.findings["order-rejected"] += 1

    def throttles(self) -> None:
        """Every order is throttled, which makes two findings."""
        fields = {"RefSeqNum": MARK, "BusinessRejectReason": 8, "RefMsgType": "D"}
        reject = Stencil("BusinessReject", Text="Exceeded the limit with ------ messages", **fields)
        for number in range(self.shape.messages // 2):
            order = self.order(self.lines.sessions[number % self.shape.sessions])
            self.send("new", order)
            refused = order.seq.to_bytes(4, "little")
            self.send(reject, order, {b"~~~~": refused, b"------": b"%06d" % number})
            self.findings.update(("business-reject", "throttled"))

    def heartbeats(self) -> None:
        lines = self.lines
        beats = [
            (session, to_cme, lines.dialect.heartbeat(session, lines.now, to_cme))
            for session in lines.sessions
            for to_cme in (True, False)
        ]
        for _ in range(self.shape.messages // len(beats)):
            lines.now += 25 * SECOND
            for session, to_cme, message in beats:
                lines.send(session, to_cme, message, may_be_lost=False)

    def replays(self) -> None:
        """Each session asks for every acknowledgement again, though it has had them all."""
        lines, again = self.lines, Stencil("ExecutionReportNew", PossRetransFlag=1)
        for number in range(max(1, self.shape.messages // (3 * REPLAY_SIZE))):
            session = lines.sessions[number % self.shape.sessions]
            orders = [self.place(session) for _ in range(REPLAY_SIZE)]
            asked = {"UUID": session.uuid, "RequestTimestamp": lines.now, "FromSeqNo": orders[0].seq}
            for name, to_cme in (("RetransmitRequest", True), ("Retransmission", False)):
                lines.send(session, to_cme, sbe(name, **asked, MsgCount=REPLAY_SIZE), may_be_lost=False)
            for order in orders:
                lines.send(session, False, again.fill_in(order), may_be_lost=False)

    def logons(self) -> None:
        """One session logs on again and again, each time with a new UUID."""
        lines, rounds = self.lines, self.shape.messages // LOGON_MESSAGES
        for number in range(rounds):
            order = self.place(lines.sessions[0])
            if number == rounds // 2:
                self.watch(order, 2)
            if number < rounds - 1:
                lines.close()
                lines.now += SECOND
                lines.sessions[0] = lines._log_on(0)

    def busts(self) -> None:
        """One order has all the fills, and every tenth of them is busted."""
        fills = self.shape.messages * 10 // 11
        order = self.place(self.lines.sessions[0], fills + 1)
        bust = Stencil(
            "ExecutionReportTradeAddendumOutright", OrdStatus="H", ExecType="H", OrigSideTradeID=MARK
        )
        for number in range(1, fills + 1):
            order.last_qty, order.cum_qty, order.leaves_qty = 1, number, order.qty - number
            order.trade_number = number
            order.exec_id = b"64217:M:%dTN%07d" % (number, number)
            self.send("part-filled", order)
            if number % 10 == 0:
                self._bust(bust, order, number - 5)
        self.watch(order, 2 + fills + fills // 10)

    def _bust(self, bust: Stencil, order: Order, trade_number: int) -> None:
        order.trade_number, order.exec_id = trade_number, b"64217:B:%d" % trade_number
        self.send(bust, order, {b"~~~~": trade_number.to_bytes(4, "little")})
        self.findings["trade-bust"] += 1


def write_bad_day(shape: BadShape, path: Path) -> Truth:
    """Write a capture, the same one every time, and return what is true of it."""
    truth = Truth()
    with path.open("wb", buffering=1 << 20) as file:
        lines = Lines(Shape(0, sessions=shape.sessions), file, truth, random.Random(0))
        day = BadDay(shape, lines)
        getattr(day, shape.trouble)()
        lines.close()
    truth.findings = dict(day.findings)
    return truth
