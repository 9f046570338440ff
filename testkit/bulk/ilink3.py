"""iLink 3 messages for the generator. Each order message is one `struct.pack`."""

import struct
from operator import attrgetter
from typing import Any

from testkit.bulk.model import Order, Session
from testkit.encoder import FRAME_HEADER, GROUP_HEADER, layouts, sbe

PRIMARY = 1
KEEP_ALIVE_MS = 30_000
FIXED = {
    "SenderID": "ALGO_DESK1",
    "Location": "US,IL",
    "PartyDetailsListReqID": 7001,
    "OrdType": "2",
    "TimeInForce": 0,
    "OFMOverride": 1,
    "TradeDate": 20514,
    "FillExecID": "1",
    "FillYieldType": 4,
    "OrderEventReason": 100,
}
# The fields that each attribute of an Order goes into.
VARYING = {
    "seq": ["SeqNum"],
    "session.uuid": ["UUID"],
    "exec_id": ["ExecID"],
    "clordid": ["ClOrdID"],
    "order_id": ["OrderID"],
    "request_id": ["OrderRequestID"],
    "security_id": ["SecurityID"],
    "side": ["Side"],
    "qty": ["OrderQty"],
    "cum_qty": ["CumQty"],
    "leaves_qty": ["LeavesQty"],
    "last_qty": ["LastQty", "FillQty", "OrderEventQty"],
    "price": ["Price", "LastPx", "FillPx", "OrderEventPx"],
    "time": ["TransactTime", "SendingTimeEpoch"],
    "trade_number": ["SecExecID", "SideTradeID", "MDTradeEntryID", "OrderEventExecID"],
}
ATTRIBUTES = {name: attribute for attribute, names in VARYING.items() for name in names}


class Stencil:
    """A frame with one entry in each group, cut into fixed runs of bytes and the fields between them."""

    def __init__(self, name: str, **fixed: Any) -> None:
        layout, values = layouts()[name], FIXED | fixed
        groups: dict[str, Any] = {group: [{}] for group in layout.groups}
        header = sbe(name, **groups)[: FRAME_HEADER.size]
        blocks = [(header, layout.root)]
        blocks += [
            (GROUP_HEADER.pack(sum(f.size for f in entry), 1), entry) for entry in layout.groups.values()
        ]

        code, run, attributes = "<", b"", []
        self.arguments: list[Any] = []
        for header, fields in blocks:
            run += header
            for field in fields:
                if field.name in values or field.name not in ATTRIBUTES:
                    run += field.encode(values.get(field.name))
                else:
                    code += f"{len(run)}s{field.code}"
                    self.arguments += [run, None]
                    attributes.append(ATTRIBUTES[field.name])
                    run = b""
        self.arguments.append(run)
        self.pack = struct.Struct(f"{code}{len(run)}s").pack
        self.read = attrgetter(*attributes)

    def fill_in(self, order: Order) -> bytes:
        self.arguments[1::2] = self.read(order)
        return self.pack(*self.arguments)


class Ilink3:
    numbers_session_messages = False

    def __init__(self) -> None:
        self.stencils = {
            "new": Stencil("NewOrderSingle"),
            "replace": Stencil("OrderCancelReplaceRequest"),
            "cancel": Stencil("OrderCancelRequest"),
            "accepted": Stencil("ExecutionReportNew"),
            "replaced": Stencil("ExecutionReportModify"),
            "cancelled": Stencil("ExecutionReportCancel"),
            "part-filled": Stencil("ExecutionReportTradeOutright", OrdStatus=1, OrderEventType=4),
            "filled": Stencil("ExecutionReportTradeOutright", OrdStatus=2, OrderEventType=5),
            "rejected": Stencil(
                "ExecutionReportReject", OrderID=0, OrdRejReason=2179, Text="Outside price bands"
            ),
            "too-late": Stencil("OrderCancelReject", CxlRejReason=2045, Text="The order is not on the book"),
        }

    def order_message(self, kind: str, order: Order) -> bytes:
        return self.stencils[kind].fill_in(order)

    def logon(self, session: Session, time: int) -> list[bytes]:
        """Return the messages of a logon. The client's and the gateway's alternate."""
        both: dict[str, Any] = {"UUID": session.uuid, "RequestTimestamp": time}
        asked = both | {"Session": session.name, "Firm": "123"}
        asked |= {"HMACSignature": bytes(range(1, 33)), "AccessKeyID": "InventedAccessKey000"}
        answered = both | {"FaultToleranceIndicator": PRIMARY}
        terms: dict[str, Any] = {"NextSeqNo": 1, "KeepAliveInterval": KEEP_ALIVE_MS}
        system: dict[str, Any] = {
            "TradingSystemName": "Benchmark",
            "TradingSystemVersion": "1",
            "TradingSystemVendor": "Sample",
        }
        return [
            sbe("Negotiate", **asked),
            sbe("NegotiationResponse", **answered),
            sbe("Establish", **asked, **terms, **system),
            sbe("EstablishmentAck", **answered, **terms),
        ]

    def heartbeat(self, session: Session, time: int, to_cme: bool) -> bytes:
        sender = session.client if to_cme else session.gateway
        return sbe("Sequence", UUID=session.uuid, NextSeqNo=sender.next_seq, FaultToleranceIndicator=PRIMARY)

    def logout(self, session: Session, time: int, to_cme: bool) -> bytes:
        return sbe("Terminate", UUID=session.uuid, RequestTimestamp=time)
