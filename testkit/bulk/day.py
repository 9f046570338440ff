"""A trading day: many orders at once, each stepping through a life, in a capture that breaks no rule."""

import random
from collections import Counter, deque
from itertools import count, cycle
from pathlib import Path

from testkit.bulk.lines import Lines
from testkit.bulk.model import BLOCK_QTY, Order, Probe, Shape, Truth

# A life is the reports that an order will get, with how many orders in a hundred live it.
# These average six messages an order.
LIVES = {
    "accepted cancelled": 29,
    "accepted replaced cancelled": 23,
    "accepted replaced replaced cancelled": 12,
    "accepted replaced replaced replaced replaced cancelled": 8,
    "accepted filled": 8,
    "accepted replaced part-filled filled": 8,
    "accepted replaced part-filled replaced cancelled": 7,
    "accepted part-filled part-filled filled": 3,
    "accepted filled too-late": 1,
    "rejected": 1,
}
MIDDAY_LIFE = "accepted replaced part-filled replaced filled"
REQUESTS = {
    "accepted": "new",
    "rejected": "new",
    "replaced": "replace",
    "cancelled": "cancel",
    "too-late": "cancel",
}
FINDINGS = {"rejected": "order-rejected", "too-late": "cancel-rejected"}
WITHOUT_ORDER_ID = {"new", "rejected"}
WITHOUT_QTY = {"cancel", "too-late"}
FINAL_STATUSES = {"cancelled", "filled", "rejected"}

FIRST_ORDER_ID = 6_400_000_000_000
FIRST_SECURITY_ID, SECURITIES = 42_140_800, 20
TICK, MID_PRICE = 25 * 10**9, 601_200 * 10**9
BUY, SELL = 1, 2
BLOCK_EVERY = 2500
REUSED_CLORDID = "REUSED"


class Day:
    def __init__(self, shape: Shape, lines: Lines) -> None:
        self.shape, self.lines, self.truth, self.chance = shape, lines, lines.truth, lines.chance
        self.statuses: Counter[str] = Counter()
        self.findings: Counter[str] = Counter()
        self.resting: list[Order] = []
        self.awaited: deque[tuple[int, Order]] = deque()  # Requests in flight, and when each is answered.
        self.serials = count(1)
        self.lives = [life for life, share in LIVES.items() for _ in range(share)]
        self.chance.shuffle(self.lives)
        # Two steps in five follow hard on the last. 500,000 orders then take some six hours.
        between = self.chance.randrange
        self.pauses = cycle([between(90_000) if n % 5 < 2 else between(44_000_000) for n in range(10_000)])
        self.latencies = cycle([between(150_000, 250_000) for _ in range(997)])

    def run(self) -> None:
        shape, resting = self.shape, self.resting
        all_day = self._order(0, "accepted" + " replaced" * shape.all_day_replaces + " cancelled")
        self._watch(all_day, self.truth.all_day)
        for number in range(1, shape.orders):
            while len(all_day.moves) - 1 > shape.all_day_replaces * (shape.orders - 1 - number) // (
                shape.orders - 2
            ):
                self._step_alone(all_day)
            while len(resting) + len(self.awaited) >= shape.live_orders:
                self._step_any()
            self._pause()
            self._step(self._ordinary_order(number))
        while resting or self.awaited:
            self._step_any()
        self._step_alone(all_day)
        self.truth.all_day.clordid = all_day.clordid.decode()
        self.truth.statuses, self.truth.findings = dict(self.statuses), dict(self.findings)

    def _ordinary_order(self, number: int) -> Order:
        is_midday = number == self.shape.orders // 2
        order = self._order(number, MIDDAY_LIFE if is_midday else self.lives[number % len(self.lives)])
        if self.shape.one_clordid:
            order.clordid, order.probe = REUSED_CLORDID.encode(), self.truth.reused
            self.truth.reused.clordid = REUSED_CLORDID
        elif is_midday:
            self._watch(order, self.truth.midday)
        return order

    def _order(self, number: int, life: str) -> Order:
        sessions, bits = self.lines.sessions, self.chance.getrandbits(32)
        qty = BLOCK_QTY if number % BLOCK_EVERY == 1 else 3 + bits % 23
        return Order(
            session=sessions[(bits >> 16) % len(sessions)],
            moves=life.split()[::-1],
            order_id=FIRST_ORDER_ID + 1 + number,
            clordid=b"ORD%09d" % number,
            security_id=FIRST_SECURITY_ID + (bits >> 8) % SECURITIES,
            side=SELL if number & 4 else BUY,
            qty=qty,
            price=MID_PRICE + TICK * (bits % 41 - 20),
            leaves_qty=qty,
        )

    def _watch(self, order: Order, probe: Probe) -> None:
        order.probe, probe.order_id, probe.clordid = probe, order.order_id, order.clordid.decode()

    def _pause(self) -> None:
        """Let time pass, in which the exchange answers what is due."""
        lines, awaited = self.lines, self.awaited
        until = lines.now + next(self.pauses)
        while awaited and awaited[0][0] <= until:
            self._answer_next()
        lines.now = max(lines.now, until)
        lines.keep_alive()

    def _answer_next(self) -> None:
        due, order = self.awaited.popleft()
        self.lines.now = max(self.lines.now, due)
        self._report(order)

    def _step_any(self) -> None:
        self._pause()
        if resting := self.resting:
            index = self.chance.getrandbits(30) % len(resting)
            resting[index], resting[-1] = resting[-1], resting[index]
            self._step(resting.pop())

    def _step_alone(self, order: Order) -> None:
        self._pause()
        self._step(order)
        while self.awaited:
            self._answer_next()

    def _step(self, order: Order) -> None:
        request = REQUESTS.get(order.moves[-1])
        if request is None:
            self._report(order)
            # No request of the client's is about to carry the ACK.
            self.lines.acknowledge(order.session)
            return
        order.request_id = next(self.serials)
        if request != "new":
            order.previous_clordid = order.clordid
        if request == "replace":
            order.price += TICK if order.request_id & 2 else -TICK
            if order.probe is self.truth.all_day:
                order.clordid = b"ALLDAY%09d" % order.request_id
        self._send(request, order, to_cme=True)
        self.awaited.append((self.lines.now + next(self.latencies), order))

    def _report(self, order: Order) -> None:
        kind = order.moves.pop()
        if kind in REQUESTS:
            order.exec_id = b"64217:%d" % next(self.serials)
            if kind in FINAL_STATUSES:
                order.leaves_qty = 0
        else:
            order.last_qty = order.leaves_qty if kind == "filled" else order.qty // 3
            order.cum_qty += order.last_qty
            order.leaves_qty -= order.last_qty
            order.trade_number = next(self.serials)
            order.exec_id = b"64217:M:%dTN%07d" % (order.trade_number, order.trade_number)
            self.truth.filled_qty += order.last_qty
        if kind in FINAL_STATUSES:
            self.statuses[kind] += 1
        if self._send(kind, order, to_cme=False) and kind in FINDINGS:
            self.findings[FINDINGS[kind]] += 1
        if order.moves and order.probe is not self.truth.all_day:
            self.resting.append(order)

    def _send(self, kind: str, order: Order, to_cme: bool) -> bool:
        lines, session, probe = self.lines, order.session, order.probe
        sender = session.client if to_cme else session.gateway
        order.seq, order.time = sender.next_seq, lines.now
        sender.next_seq += 1
        # A watched order loses nothing, so that its look-up has one right answer.
        if not lines.send(session, to_cme, lines.dialect.order_message(kind, order), probe is None):
            return False
        if probe:
            probe.messages += 1
        if order.qty == BLOCK_QTY and order.side == BUY and kind not in WITHOUT_QTY:
            self.truth.block_buys += 1
        if not order.is_order_id_captured and kind not in WITHOUT_ORDER_ID:
            order.is_order_id_captured = True
            self.truth.order_ids += 1
        return True


def write_day(shape: Shape, path: Path) -> Truth:
    """Write a capture, the same one every time, and return what is true of it."""
    truth = Truth()
    with path.open("wb", buffering=1 << 20) as file:
        lines = Lines(shape, file, truth, random.Random(0))
        Day(shape, lines).run()
        lines.close()
    return truth
