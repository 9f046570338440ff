"""A session's moves as iLink 3 messages."""

import hashlib
import hmac
from collections.abc import Sequence
from decimal import Decimal
from typing import Any

from testkit.encoder import layouts, sbe
from testkit.network import MICROSECOND, MILLISECOND, SECOND
from testkit.session import KEEP_ALIVE, Outbound, Session
from testkit.trading import MSG_TYPES, Fill, Order, Request

INVENTED_SECRET = b"an invented key, good for nothing"
PRIMARY = 1
KEEP_ALIVE_LAPSED = 20  # A Terminate code.
INSTRUMENT_GROUP = 10  # A MassActionScope.
FIFO, LEG = 4, 14  # FillYieldTypes.
EXECUTING_FIRM, ACCOUNT, OPERATOR = 1, 24, 118  # PartyDetailRoles.
NANOSECONDS_A_DAY = 86_400 * SECOND

REQUESTS = {"new": "NewOrderSingle", "replace": "OrderCancelReplaceRequest", "cancel": "OrderCancelRequest"}
REJECTS = {
    "new": "ExecutionReportReject",
    "replace": "OrderCancelReplaceReject",
    "cancel": "OrderCancelReject",
}
STATES = {
    "new": "ExecutionReportNew",
    "replace": "ExecutionReportModify",
    "cancel": "ExecutionReportCancel",
    "eliminate": "ExecutionReportElimination",
}
FILL_SUFFIXES = {"outright": "Outright", "spread": "Spread", "leg": "SpreadLeg"}

Fields = dict[str, Any]


class Ilink3Session(Session):
    restarts_cum_qty = True
    version = 9
    uuid = 0
    party_id = 7001  # As if registered before the capture began.
    spot_fx = False  # Fills then carry a value date and an amount.

    def logon(self) -> None:
        self._connect()
        self.uuid = self.tape.now // MICROSECOND
        self.next_client_seq, self.outbound, self.delivered = 1, [], 0
        asked = self.tape.now
        self.admin("Negotiate", True, **self._signed(asked))
        self._match()
        self.admin("NegotiationResponse", False, RequestTimestamp=asked, FaultToleranceIndicator=PRIMARY)
        self._establish()

    def reconnect(self, overlap: int = 0) -> None:
        self._connect()
        self._establish()
        first = max(self.delivered - overlap, 0) + 1
        if first <= len(self.outbound):
            self.retransmit(first, len(self.outbound) - first + 1)

    def retransmit(self, first_seq: int, count: int) -> None:
        asked = {"RequestTimestamp": self.tape.now, "FromSeqNo": first_seq, "MsgCount": count}
        self.admin("RetransmitRequest", True, **asked)
        self._match()
        self.admin("Retransmission", False, **asked)
        self._replay(first_seq, first_seq + count - 1)

    def logout(self) -> None:
        self.tape.wait_about(MILLISECOND)
        self.admin("Terminate", True, RequestTimestamp=self.tape.now)
        self.admin("Terminate", False, RequestTimestamp=self._match())
        self._disconnect()

    def heartbeat(self, to_cme: bool, lapsed: bool = False) -> None:
        next_seq = self.next_client_seq if to_cme else len(self.outbound) + 1
        self.admin(
            "Sequence",
            to_cme,
            NextSeqNo=next_seq,
            FaultToleranceIndicator=PRIMARY,
            KeepAliveIntervalLapsed=lapsed,
        )

    def terminate_for_silence(self) -> None:
        reason = "KeepAliveInterval lapsed twice"
        self.admin(
            "Terminate", False, Reason=reason, RequestTimestamp=self.tape.now, ErrorCodes=KEEP_ALIVE_LAPSED
        )

    def define_parties(self, party_id: int) -> None:
        """Name the firm, account and operator of the orders that follow."""
        self.party_id = party_id
        roles = {EXECUTING_FIRM: self.firm, ACCOUNT: self.account, OPERATOR: self.operator}
        definition = {
            "ListUpdateAction": "A",
            "CustOrderCapacity": 4,
            "ClearingAccountType": 0,
            "CustOrderHandlingInst": "Y",
            "NoPartyDetails": [
                {"PartyDetailID": who, "PartyDetailRole": role} for role, who in roles.items()
            ],
        }
        self.tape.wait_about(MILLISECOND)
        self.ask("PartyDetailsDefinitionRequest", definition)
        self.report("PartyDetailsDefinitionRequestAck", definition)

    def hold(self, request: Request) -> None:
        """Say that a replace or cancel is pending, as EBS does."""
        name = "ExecutionReportPendingCancel" if request.kind == "cancel" else "ExecutionReportPendingReplace"
        self.report(name, self._asked(request) | {"CumQty": 0}, [request.order], request)

    def reject(self, request: Request, code: int, text: str) -> None:
        fields = self._asked(request) | {"Text": text, "OrdRejReason": code, "CxlRejReason": code}
        self.report(REJECTS[request.kind], fields, [request.order], request)

    def business_reject(self, request: Request, code: int, text: str, tag: int | None = None) -> None:
        fields = {
            "Text": text,
            "BusinessRejectReason": code,
            "BusinessRejectRefID": request.request_id,
            "RefSeqNum": request.seq,
            "RefMsgType": MSG_TYPES[request.kind],
            "RefTagID": tag,
        }
        self.report("BusinessReject", fields, [request.order], request)

    def skip_sequence_numbers(self, count: int) -> None:
        """Make the client jump ahead, so that its next request earns `not_applied`."""
        self.next_client_seq += count

    def not_applied(self, request: Request, skipped: int) -> None:
        """Refuse the skipped numbers and the request that revealed them. The client then moves on."""
        self._match()
        wire = sbe(
            "NotApplied", self.version, UUID=self.uuid, FromSeqNo=request.seq - skipped, MsgCount=skipped + 1
        )
        self.transmit("NotApplied", wire, False, [request.order], request)
        self.heartbeat(to_cme=True)

    def status(self, order: Order) -> None:
        asked = {"OrdStatusReqID": next(self._request_ids), "OrderID": order.order_id}
        self.tape.wait_about(MILLISECOND)
        self.ask("OrderStatusRequest", asked, [order])
        answer = self._accepted(order) | asked | {"OrdStatus": "1" if order.cum_qty else "0"}
        self.report("ExecutionReportStatus", answer, [order])

    # Any message, by name. `ask` and `report` drop the fields that the template does not have.

    def admin(self, name: str, to_cme: bool, **fields: Any) -> None:
        """Send a session message, which takes no sequence number."""
        self.transmit(name, sbe(name, self.version, UUID=self.uuid, **fields), to_cme)

    def ask(
        self, name: str, fields: Fields, orders: Sequence[Order] = (), subject: Request | None = None
    ) -> None:
        """Send a business message from the client."""
        wire = self._encode(name, self._header(self.next_client_seq, self.tape.now) | fields)
        self.next_client_seq += 1
        self.transmit(name, wire, True, orders, subject)

    def report(
        self, name: str, fields: Fields, orders: Sequence[Order] = (), subject: Request | Fill | None = None
    ) -> None:
        """Send a business message from the exchange, or keep it for a replay if the line is down."""
        acted = self._match()
        whole = self._header(len(self.outbound) + 1, acted + 20 * MICROSECOND)
        whole |= {"TransactTime": acted, "ExecID": self.exchange.exec_id()} | fields

        def encode(is_replay: bool) -> bytes:
            return self._encode(name, whole | {"PossRetransFlag": is_replay})

        self._publish(Outbound(name, encode, tuple(orders), subject))

    def _encode(self, name: str, fields: Fields) -> bytes:
        known = layouts()[name].names
        return sbe(name, self.version, **{key: value for key, value in fields.items() if key in known})

    def _header(self, seq: int, sending_time: int) -> Fields:
        return {
            "SeqNum": seq,
            "UUID": self.uuid,
            "SendingTimeEpoch": sending_time,
            "SenderID": self.operator,
            "Location": self.location,
            "PartyDetailsListReqID": self.party_id,
            "ManualOrderIndicator": 0,
        }

    def _signed(self, asked: int, **more: Any) -> Fields:
        signed = (asked, self.uuid, self.name, self.firm, *more.values())
        return more | {
            "HMACSignature": hmac.digest(
                INVENTED_SECRET, "\n".join(map(str, signed)).encode(), hashlib.sha256
            ),
            "AccessKeyID": f"InventedAccessKey{self.name}",
            "RequestTimestamp": asked,
            "Session": self.name,
            "Firm": self.firm,
        }

    def _ask_to_establish(self) -> int:
        """Send an Establish, and return its timestamp."""
        asked, interval = self.tape.now, KEEP_ALIVE // MILLISECOND
        system = {
            "TradingSystemName": "SampleTrader",
            "TradingSystemVersion": "1.0",
            "TradingSystemVendor": "Sample",
        }
        signed = self._signed(asked, **system, NextSeqNo=self.next_client_seq, KeepAliveInterval=interval)
        self.admin("Establish", True, **signed)
        return asked

    def _establish(self) -> None:
        asked = self._ask_to_establish()
        self._match()
        self.admin(
            "EstablishmentAck",
            False,
            RequestTimestamp=asked,
            NextSeqNo=len(self.outbound) + 1,
            PreviousSeqNo=len(self.outbound),
            PreviousUUID=self.uuid if self.outbound else 0,
            KeepAliveInterval=KEEP_ALIVE // MILLISECOND,
            FaultToleranceIndicator=PRIMARY,
        )

    def _accepted(self, order: Order) -> Fields:
        return {
            "ClOrdID": order.clordid,
            "OrderID": order.order_id,
            "OrderRequestID": order.request_id,
            "SecurityID": order.instrument.security_id,
            "Side": order.side,
            "OrderQty": order.qty,
            "Price": order.price,
            "StopPx": order.stop_px,
            "OrdType": order.ord_type,
            "TimeInForce": order.time_in_force,
            "CumQty": order.cum_qty,
            "LeavesQty": order.leaves_qty,
        }

    def _asked(self, request: Request) -> Fields:
        return self._accepted(request.order) | {
            "ClOrdID": request.clordid,
            "OrderRequestID": request.request_id,
            "OrderQty": request.qty,
            "Price": request.price,
            "OFMOverride": request.mitigate,
        }

    def _traded(self, fill: Fill) -> Fields:
        fields: Fields = self._accepted(fill.order) | {
            "ExecID": fill.exec_id,
            "SecurityID": fill.instrument.security_id,
            "Side": fill.side,
            "LastQty": fill.qty,
            "LastPx": fill.price,
            "SecExecID": fill.sec_exec_id,
            "SideTradeID": fill.trade_number,
            "MDTradeEntryID": fill.md_entry_id,
            "TradeDate": self.tape.now // NANOSECONDS_A_DAY,
            "TotalNumSecurities": len(fill.legs),
            "NoFills": [
                {
                    "FillPx": fill.price,
                    "FillQty": fill.qty,
                    "FillExecID": "1",
                    "FillYieldType": LEG if fill.kind == "leg" else FIFO,
                }
            ],
        }
        if self.spot_fx:
            fields |= {
                "SettlDate": fields["TradeDate"] + 2,
                "CalculatedCcyLastQty": fill.qty * Decimal(fill.price),
            }
        return fields

    def _send_request(self, request: Request, overrides: Fields) -> None:
        self.ask(REQUESTS[request.kind], self._asked(request) | overrides, [request.order], request)

    def _report_state(
        self,
        state: str,
        order: Order,
        request: Request | None,
        previous_clordid: str,
        reason: int | None = None,
    ) -> None:
        self.report(
            STATES[state], self._accepted(order) | {"ExecRestatementReason": reason}, [order], request
        )

    def _report_fill(self, fill: Fill) -> None:
        done = not fill.order.leaves_qty
        event = {
            "OrderEventPx": fill.price,
            "OrderEventExecID": fill.trade_number,
            "OrderEventQty": fill.qty,
            "OrderEventType": 5 if done else 4,
            "OrderEventReason": 100,
        }
        fields = self._traded(fill) | {"OrdStatus": 2 if done else 1, "NoOrderEvents": [event]}
        self.report("ExecutionReportTrade" + FILL_SUFFIXES[fill.kind], fields, [fill.order], fill)

    def _report_addendum(self, fill: Fill, corrected: Fill | None) -> None:
        if corrected:
            fields = self._traded(corrected) | {"OrdStatus": "G", "ExecType": "G"}
            fields |= {"OrigSecondaryExecutionID": fill.sec_exec_id, "OrigSideTradeID": fill.trade_number}
        else:
            fields = self._traded(fill) | {"OrdStatus": "H", "ExecType": "H"}
            fields["ExecID"] = self.exchange.exec_id(fill.trade_number)
        name = "ExecutionReportTradeAddendum" + FILL_SUFFIXES[fill.kind]
        self.report(name, fields | {"ExecRefID": fill.exec_id}, [fill.order], fill)

    def _exchange_mass_cancel(self, group: str, victims: list[Order], fragments: list[list[Order]]) -> None:
        request_id = next(self._request_ids)
        asked = {"OrderRequestID": request_id, "MassActionScope": INSTRUMENT_GROUP, "SecurityGroup": group}
        self.ask("OrderMassActionRequest", asked, victims)
        summary = asked | {
            "MassActionReportID": self.uuid + request_id,
            "MassActionResponse": 1,
            "TotalAffectedOrders": len(victims),
        }
        for fragment in fragments:
            entries = [
                {
                    "OrigClOrdID": order.clordid,
                    "AffectedOrderID": order.order_id,
                    "CxlQuantity": order.leaves_qty,
                }
                for order in fragment
            ]
            fields = summary | {"NoAffectedOrders": entries, "LastFragment": fragment is fragments[-1]}
            self.report("OrderMassActionReport", fields, fragment)
