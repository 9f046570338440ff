"""The benchmark's quoting day: very many MassQuotes, written quickly, and the quotes that they leave.

A MassQuote covers neighbouring strikes of one group, so its entries are a slice of bytes made beforehand.
No message says which group most instruments are in. A session therefore quotes everything again after a
cancel by group, which leaves one right answer at the end of the day, when the sessions are still logged on.
"""

import random
import struct
from collections.abc import Sequence
from dataclasses import dataclass, field
from itertools import count
from pathlib import Path
from typing import Any

from testkit.bulk.lines import Lines
from testkit.bulk.model import Order, Session, Shape, Truth
from testkit.encoder import layouts, mantissa, sbe

BUY, SELL = 1, 2
SIDE_NAMES = {BUY: "buy", SELL: "sell"}
BY_INSTRUMENT, BY_GROUP, BY_SET = 1, 3, 100
REJECTED, PROTECTION = 5, 98
FIRST_SECURITY_ID, FIRST_ORDER_ID = 43_000_000, 5_400_000_000_000
GROUPS_A_SESSION = 2
STRIKES_A_SET = 50
LEVELS = 8  # The underlying moves among this many prices.
LONGEST_BURST = 4
LONGEST_PAUSE, RESPONSE_TIME = 110_000_000, 200_000  # A million MassQuotes then take some six hours.
FILLS_IN_BREACH, REFUSALS_IN_BREACH = 12, 3
# How likely each is to follow a burst.
FILL_CHANCE, CANCEL_CHANCE = 1 / 40, 1 / 400
SENDER: dict[str, Any] = {"SenderID": "ALGO_DESK1", "Location": "US,IL", "PartyDetailsListReqID": 7001}
ENTRY = layouts()["MassQuote"].groups["NoQuoteEntries"]
ENTRY_SIZE = sum(each.size for each in ENTRY)
QUOTE_BLANKS = ("SendingTimeEpoch", "SeqNum", "QuoteID", "MMProtectionReset")
ACK_BLANKS = (
    "SeqNum",
    "UUID",
    "RequestTime",
    "SendingTimeEpoch",
    "QuoteID",
    "NoProcessedEntries",
    "MMProtectionReset",
)


@dataclass(frozen=True)
class QuotingShape:
    """How many MassQuotes to generate, how long they are, and who sends them."""

    mass_quotes: int
    fewest_entries: int = 1
    most_entries: int = 15
    sessions: int = 4
    strikes: int = 250  # In each group.


@dataclass
class QuotingTruth(Truth):
    """The answers, with a part of each record that `quotes` must give."""

    quotes: list[dict[str, Any]] = field(default_factory=list)


class Form:
    """A frame up to its first quote entry, with blanks for some root fields, named in wire order."""

    def __init__(self, name: str, blanks: Sequence[str], **fields: Any) -> None:
        frame = sbe(name, **SENDER, **fields)
        code, at = "<", 0
        self.arguments: list[Any] = []
        for offset, blank in map(layouts()[name].locate, blanks):
            code += f"{offset - at}s{blank.code}"
            self.arguments += [frame[at:offset], None]
            at = offset + blank.size
        end = len(frame) - ENTRY_SIZE * len(fields.get("NoQuoteEntries", ()))
        self.arguments.append(frame[at:end])
        self.pack = struct.Struct(f"{code}{end - at}s").pack

    def fill_in(self, *values: int) -> bytes:
        self.arguments[1::2] = values
        return self.pack(*self.arguments)


def terms(strike: int, level: int, side: int) -> tuple[int, int]:
    """Return the price and size of one side of a quote."""
    bid = 500 + 25 * (strike + level)
    return (bid if side == BUY else bid + 50), 10 + (strike + 3 * level + side) % 30


def set_of(strike: int) -> int:
    return 1 + strike // STRIKES_A_SET


class Chain:
    """The options of one group, and the quotes that rest on them."""

    def __init__(self, number: int, session: Session, strikes: int) -> None:
        self.group, self.session, self.strikes = f"E{number}", session, strikes
        self.first_security_id = FIRST_SECURITY_ID + 10_000 * number
        self.entries = [b"".join(self._entry(at, level) for at in range(strikes)) for level in range(LEVELS)]
        self.resting = [(0, 0)] * strikes  # The QuoteID and level of each strike's last quote.
        # What has happened to quotes since they were accepted, by QuoteID, strike and side.
        self.orders: dict[tuple[int, int, int], Order] = {}
        self.cancelled: set[tuple[int, int, int]] = set()

    def _entry(self, strike: int, level: int) -> bytes:
        (bid, bid_size), (offer, offer_size) = terms(strike, level, BUY), terms(strike, level, SELL)
        entry = {"BidPx": bid, "BidSize": bid_size, "OfferPx": offer, "OfferSize": offer_size}
        entry |= {"QuoteEntryID": self.entry_id(strike), "QuoteSetID": set_of(strike)}
        entry["SecurityID"] = self.first_security_id + strike
        return b"".join(each.encode(entry.get(each.name)) for each in ENTRY)

    def entry_id(self, strike: int) -> int:
        return self.first_security_id - FIRST_SECURITY_ID + strike + 1

    def key(self, strike: int, side: int) -> tuple[int, int, int]:
        return self.resting[strike][0], strike, side

    def status(self, strike: int, side: int) -> str:
        order = self.orders.get(self.key(strike, side))
        if order and not order.leaves_qty:
            return "filled"
        return "cancelled" if self.key(strike, side) in self.cancelled else "working"

    def record(self, strike: int, side: int) -> dict[str, Any]:
        quote_id, level = self.resting[strike]
        status = self.status(strike, side)
        record = {"security_id": self.first_security_id + strike, "side": SIDE_NAMES[side], "status": status}
        if status == "working":
            price, qty = terms(strike, level, side)
            order = self.orders.get(self.key(strike, side))
            record |= {"price": str(price), "qty": qty, "leaves_qty": order.leaves_qty if order else qty}
            record |= {"quote_id": str(quote_id), "set_id": set_of(strike)}
        return record


class QuotingDay:
    """Sessions that quote in bursts, trade now and then, cancel in every way, and are pulled once."""

    def __init__(self, shape: QuotingShape, lines: Lines) -> None:
        self.shape, self.lines, self.chance = shape, lines, lines.chance
        owners = [session for session in lines.sessions for _ in range(GROUPS_A_SESSION)]
        self.chains = [Chain(number, owner, shape.strikes) for number, owner in enumerate(owners)]
        self.quote_forms = {
            length: Form("MassQuote", QUOTE_BLANKS, TotNoQuoteEntries=length, NoQuoteEntries=[{}] * length)
            for length in range(1, shape.most_entries + 1)
        }
        self.accepted = Form("MassQuoteAck", ACK_BLANKS)
        self.refused = Form("MassQuoteAck", ACK_BLANKS, QuoteStatus=REJECTED, QuoteRejectReason=PROTECTION)
        self.quote_ids, self.serials = count(1), count(1)
        self.mass_quotes = 0

    def run(self) -> None:
        for session in self.lines.sessions:
            self._quote_everything(session)
        events = (self._cancel_set, self._breach_protection, self._cancel_group)
        for quarter, event in enumerate(events, 1):
            self._trade_until(self.shape.mass_quotes * quarter // 4)
            chain = self.chance.choice(self.chains)
            event(chain)
            self._quote_everything(chain.session)
        self._trade_until(self.shape.mass_quotes)

    def _trade_until(self, mass_quotes: int) -> None:
        shape, draw = self.shape, self.chance.random
        lengths = shape.most_entries - shape.fewest_entries + 1
        while self.mass_quotes < mass_quotes:
            chain = self.chains[int(draw() * len(self.chains))]
            runs = []
            for _ in range(min(1 + int(draw() * LONGEST_BURST), mass_quotes - self.mass_quotes)):
                length = shape.fewest_entries + int(draw() * lengths)
                runs.append((int(draw() * (chain.strikes - length + 1)), length))
            self._burst(chain, runs)
            if draw() < FILL_CHANCE:
                self._fill(chain)
            if draw() < CANCEL_CHANCE:
                self._cancel_instrument(chain)

    def _quote_everything(self, session: Session) -> None:
        length = self.shape.most_entries
        for chain in self.chains:
            if chain.session is session:
                for first in range(0, chain.strikes, length):
                    self._burst(chain, [(min(first, chain.strikes - length), length)])

    def _burst(
        self, chain: Chain, runs: Sequence[tuple[int, int]], resets: bool = False, is_refused: bool = False
    ) -> None:
        """Send a MassQuote for each run of strikes, given as its first and its length, then answer them."""
        lines, session, draw = self.lines, chain.session, self.chance.random
        lines.now += int(draw() * LONGEST_PAUSE)
        lines.keep_alive()
        level, sent = int(draw() * LEVELS), []
        for first, length in runs:
            quote_id = next(self.quote_ids)
            start = self.quote_forms[length].fill_in(lines.now, session.client.next_seq, quote_id, resets)
            self._send(
                session,
                True,
                start + chain.entries[level][first * ENTRY_SIZE : (first + length) * ENTRY_SIZE],
            )
            sent.append((lines.now, quote_id, 0 if is_refused else length))
            if not is_refused:
                chain.resting[first : first + length] = [(quote_id, level)] * length
        self.mass_quotes += len(runs)
        lines.now += RESPONSE_TIME
        form = self.refused if is_refused else self.accepted
        for asked, quote_id, processed in sent:
            seq = session.gateway.next_seq
            self._send(
                session, False, form.fill_in(seq, session.uuid, asked, lines.now, quote_id, processed, resets)
            )

    def _fill(self, chain: Chain) -> None:
        lines, session = self.lines, chain.session
        strike, side = self.chance.randrange(chain.strikes), self.chance.choice((BUY, SELL))
        if chain.status(strike, side) != "working":
            return
        key, serial = chain.key(strike, side), next(self.serials)
        if key not in chain.orders:
            price, qty = terms(strike, chain.resting[strike][1], side)
            names = (
                FIRST_ORDER_ID + serial,
                b"%d" % chain.entry_id(strike),
                chain.first_security_id + strike,
            )
            chain.orders[key] = Order(session, [], *names, side, qty, mantissa(price), leaves_qty=qty)
        order = chain.orders[key]
        order.last_qty = min(self.chance.choice((1, 2, 5, order.qty)), order.leaves_qty)
        order.cum_qty += order.last_qty
        order.leaves_qty -= order.last_qty
        order.trade_number, order.exec_id = serial, b"54217:M:%dTN%07d" % (serial, serial)
        lines.now += RESPONSE_TIME
        order.seq, order.time = session.gateway.next_seq, lines.now
        self._send(
            session,
            False,
            lines.dialect.order_message("part-filled" if order.leaves_qty else "filled", order),
        )
        lines.truth.filled_qty += order.last_qty

    def _cancel_instrument(self, chain: Chain) -> None:
        strike = self.chance.randrange(chain.strikes)
        if "working" in (chain.status(strike, BUY), chain.status(strike, SELL)):
            self._cancel(chain, BY_INSTRUMENT, [strike], chain.first_security_id + strike)

    def _cancel_set(self, chain: Chain) -> None:
        strikes = [strike for strike in range(chain.strikes) if set_of(strike) == 1]
        self._cancel(chain, BY_SET, strikes, NoQuoteSets=[{"QuoteSetID": 1}])

    def _cancel_group(self, chain: Chain) -> None:
        self._cancel(chain, BY_GROUP, range(chain.strikes))

    def _cancel(
        self, chain: Chain, scope: int, strikes: Sequence[int], security_id: int | None = None, **fields: Any
    ) -> None:
        session, quote_id = chain.session, next(self.quote_ids)
        fields |= {"SeqNum": session.client.next_seq, "SendingTimeEpoch": self.lines.now, "QuoteID": quote_id}
        fields["NoQuoteEntries"] = [{"SecurityGroup": chain.group, "SecurityID": security_id}]
        self._send(session, True, sbe("QuoteCancel", QuoteCancelType=scope, **SENDER, **fields))
        self._report_cancel(chain, strikes, QuoteID=quote_id, QuoteStatus=scope, UnsolicitedCancelType="0")

    def _breach_protection(self, chain: Chain) -> None:
        for _ in range(FILLS_IN_BREACH):
            self._fill(chain)
        self._report_cancel(chain, range(chain.strikes), QuoteStatus=BY_GROUP, UnsolicitedCancelType="F")
        run = (0, self.shape.most_entries)
        self._burst(chain, [run] * REFUSALS_IN_BREACH, is_refused=True)
        self._burst(chain, [run], resets=True)
        self.lines.truth.findings = {"quotes-cancelled": 1, "quote-rejected": REFUSALS_IN_BREACH}

    def _report_cancel(self, chain: Chain, strikes: Sequence[int], **fields: Any) -> None:
        lines, session = self.lines, chain.session
        live = [(at, side) for at in strikes for side in (BUY, SELL) if chain.status(at, side) == "working"]
        chain.cancelled.update(chain.key(strike, side) for strike, side in live)
        fields |= {"CancelledSymbol": chain.group, "NoProcessedEntries": len({strike for strike, _ in live})}
        fields |= {"SeqNum": session.gateway.next_seq, "UUID": session.uuid, "RequestTime": lines.now}
        lines.now += RESPONSE_TIME
        self._send(session, False, sbe("QuoteCancelAck", SendingTimeEpoch=lines.now, **SENDER, **fields))

    def _send(self, session: Session, to_cme: bool, message: bytes) -> None:
        (session.client if to_cme else session.gateway).next_seq += 1
        self.lines.send(session, to_cme, message, may_be_lost=False)


def write_quoting_day(shape: QuotingShape, path: Path) -> QuotingTruth:
    """Write a capture, the same one every time, and return what is true of it."""
    truth = QuotingTruth()
    with path.open("wb", buffering=1 << 20) as file:
        lines = Lines(Shape(orders=0, sessions=shape.sessions), file, truth, random.Random(0))
        day = QuotingDay(shape, lines)
        day.run()
    truth.packets = lines.writer.packets
    truth.quotes = [
        chain.record(strike, side)
        for chain in day.chains
        for strike in range(shape.strikes)
        for side in (BUY, SELL)
    ]
    return truth
