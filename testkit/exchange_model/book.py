"""What the model exchange writes down: who trades, their orders and trades, and each move that was made."""

from collections import deque
from dataclasses import dataclass, field
from itertools import count

from testkit.session import Session
from testkit.trading import BUY, SELL, Fill, Instrument, Order, Party, Request

SIDES = {BUY: "buy", SELL: "sell"}


@dataclass(eq=False)
class Desk:
    """A client that trades on one session."""

    number: int
    session: Session
    instruments: tuple[Instrument, ...]
    parties: list[Party] = field(default_factory=list)  # Without any, the session names its own account.
    queue: deque = field(default_factory=deque)  # The requests that the exchange has yet to answer.
    serials: count = field(default_factory=count)


@dataclass(eq=False)
class Trade:
    """A fill as it stands now, after any bust or correction."""

    fill: Fill
    price: str
    request: Request  # The new order or replace that was in force, and so named the account.
    exec_id: str  # As first reported. A correction gives the fill another.
    state: str = "good"
    is_hidden: bool = False  # Left out of the capture on purpose, where a later CumQty proves it.
    legs: list["Trade"] = field(default_factory=list)


@dataclass(eq=False)
class Entry:
    """An order in the model's book."""

    desk: Desk
    order: Order
    clordids: list[str]
    terms: tuple[int, str] | None  # Quantity and price. None where a reader could fairly say either of two.
    mitigates: bool
    status: str = "unanswered"
    open_qty: int = 0
    accepted: list[Request] = field(default_factory=list)  # The new order, then each replace.
    trades: list[Trade] = field(default_factory=list)
    is_awaiting_answer: bool = False


@dataclass(frozen=True)
class Move:
    """Something that happened to a desk, and the time by which it had."""

    name: str
    desk: Desk
    time: int
