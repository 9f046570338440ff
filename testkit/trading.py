"""The things that a scenario talks about: instruments, orders, requests and fills."""

from dataclasses import dataclass, field
from decimal import Decimal
from typing import Literal

from testkit.network import Connection

BUY, SELL = 1, 2
DAY, GOOD_TILL_CANCEL, FILL_AND_KILL, GOOD_FOR_SESSION = 0, 1, 3, 99
ON_DISCONNECT = 100  # An ExecRestatementReason.
ON_DEMAND = 0  # The ID of a party list that is sent just before the request that uses it.

Price = str | Decimal
FillKind = Literal["outright", "spread", "leg"]
RequestKind = Literal["new", "replace", "cancel"]
MSG_TYPES: dict[RequestKind, str] = {"new": "D", "replace": "G", "cancel": "F"}


@dataclass(frozen=True)
class Instrument:
    security_id: int
    symbol: str
    group: str
    display_factor: str
    legs: tuple["Instrument", ...] = ()  # Buying the spread buys the first of these and sells the second.


ES_MARCH = Instrument(42140878, "ESH6", "ES", "0.01")
ES_JUNE = Instrument(42140864, "ESM6", "ES", "0.01")
ES_CALENDAR = Instrument(42141001, "ESH6-ESM6", "ES", "0.01", (ES_JUNE, ES_MARCH))
NQ_MARCH = Instrument(42002475, "NQH6", "NQ", "0.01")
EUR_USD = Instrument(3600101, "EUR/USD", "EU", "1")
ES_MARCH_2024 = Instrument(42117077, "ESH4", "ES", "0.01")
INSTRUMENTS = (ES_MARCH, ES_JUNE, ES_CALENDAR, NQ_MARCH, EUR_USD, ES_MARCH_2024)


@dataclass(frozen=True)
class Party:
    """The firm and account that an order is for, and the ID of the party list that names them."""

    firm: str
    account: str
    list_id: int = ON_DEMAND


@dataclass(eq=False)
class Order:
    """An order as the exchange last accepted it, or as it was asked for until then."""

    clordid: str
    instrument: Instrument
    side: int
    qty: int
    price: Price
    stop_px: Price | None = None
    time_in_force: int = DAY
    order_id: int | None = None
    request_id: int = 0
    cum_qty: int = 0
    leaves_qty: int = 0
    party: Party | None = None

    @property
    def ord_type(self) -> str:
        return "2" if self.stop_px is None else "4"


@dataclass(eq=False)
class Request:
    kind: RequestKind
    order: Order
    request_id: int
    clordid: str
    qty: int
    price: Price
    mitigate: bool = False
    seq: int = 0
    party: Party | None = None


@dataclass(eq=False)
class Fill:
    order: Order
    kind: FillKind
    instrument: Instrument
    side: int
    qty: int
    price: Price
    exec_id: str
    trade_number: int
    sec_exec_id: int  # A leg has its spread's.
    md_entry_id: int  # Corrections leave it alone.
    legs: list["Fill"] = field(default_factory=list)


@dataclass(frozen=True)
class Sent:
    """One message that crossed the wire, and what it was about."""

    name: str
    wire: bytes
    to_cme: bool
    time: int
    packet: int | None  # None if the capture lost it.
    orders: tuple[Order, ...] = ()
    subject: Request | Fill | None = None
    connection: Connection | None = None
