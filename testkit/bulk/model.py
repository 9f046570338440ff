"""What to generate, what is then known about it, and the state that is kept on the way."""

from dataclasses import dataclass, field
from typing import Literal

SECOND = 1_000_000_000
BLOCK_QTY = 500
BLOCK_BUYS = f"OrderQty >= {BLOCK_QTY} && Side == Buy"


@dataclass(frozen=True)
class Shape:
    orders: int
    dialect: Literal["ilink3", "ilink2"] = "ilink3"
    sessions: int = 8
    live_orders: int = 2000  # How many are working at once.
    all_day_replaces: int = 12  # Of the one order that lives from logon to logout.
    one_clordid: bool = False  # The other orders all bear the same ClOrdID.
    market_data: int = 0  # Multicast packets for each message.
    loss_percent: int = 0


@dataclass
class Probe:
    """An ID to look up, and how many messages that must find."""

    order_id: int = 0
    clordid: str = ""
    messages: int = 0


@dataclass
class Truth:
    """The answers. Counts of messages, findings and OrderIDs leave out what the capture lost."""

    packets: int = 0
    lost_packets: int = 0
    payload_bytes: int = 0
    messages: int = 0
    block_buys: int = 0  # Messages that match BLOCK_BUYS.
    order_ids: int = 0
    filled_qty: int = 0
    statuses: dict[str, int] = field(default_factory=dict)
    findings: dict[str, int] = field(default_factory=dict)
    midday: Probe = field(default_factory=Probe)
    all_day: Probe = field(default_factory=Probe)  # Its last ClOrdID, so that most of its life lies behind.
    reused: Probe = field(default_factory=Probe)


@dataclass(slots=True)
class Side:
    """One end of a session's connection."""

    addresses: bytes  # Source, then destination.
    ports: bytes
    tcp_seq: int
    next_seq: int = 1
    last_sent: int = 0


@dataclass(slots=True)
class Session:
    name: str
    uuid: int
    client: Side
    gateway: Side


@dataclass(slots=True)
class Order:
    """An order, with the values that its next message will carry."""

    session: Session
    moves: list[str]  # What is still to happen, last first.
    order_id: int
    clordid: bytes
    security_id: int
    side: int
    qty: int
    price: int  # In units of 10^-9.
    leaves_qty: int
    cum_qty: int = 0
    last_qty: int = 0
    previous_clordid: bytes = b"0"
    request_id: int = 0
    seq: int = 0
    time: int = 0
    exec_id: bytes = b""
    trade_number: int = 0
    probe: Probe | None = None
    is_order_id_captured: bool = False
