"""A session's moves as iLink 2 (FIX 4.2) messages, and the Drop Copy session that can mirror them."""

from collections.abc import Sequence
from datetime import UTC, datetime
from typing import Any

from testkit.encoder import Pairs, drop_copy, fix
from testkit.network import MICROSECOND, MILLISECOND, SECOND
from testkit.session import KEEP_ALIVE, Outbound, Session
from testkit.trading import MSG_TYPES, Fill, Order, Request

NAMES = {
    "0": "Heartbeat",
    "2": "ResendRequest",
    "3": "Reject",
    "4": "SequenceReset",
    "5": "Logout",
    "8": "ExecutionReport",
    "9": "OrderCancelReject",
    "A": "Logon",
    "BZ": "OrderMassActionReport",
    "CA": "OrderMassActionRequest",
    "D": "NewOrderSingle",
    "F": "OrderCancelRequest",
    "G": "OrderCancelReplaceRequest",
    "H": "OrderStatusRequest",
    "Z": "QuoteCancel",
    "b": "QuoteAcknowledgment",
    "i": "MassQuote",
    "j": "BusinessMessageReject",
    "n": "XMLnonFIX",
}
STATES = {"new": "0", "replace": "5", "cancel": "4", "eliminate": "C"}  # Both OrdStatus and ExecType.
MULTI_LEG_TYPES = {"outright": 1, "leg": 2, "spread": 3}
FIFO, LEG = 4, 14  # FillYieldTypes.

Tags = dict[int, Any]


def utc_timestamp(nanoseconds: int, digits: int = 3) -> str:
    seconds, fraction = divmod(nanoseconds, SECOND)
    return f"{datetime.fromtimestamp(seconds, UTC):%Y%m%d-%H:%M:%S}." + f"{fraction:09d}"[:digits]


class Ilink2Session(Session):
    """Keywords that override wire fields are spelt `tag142=...`."""

    restarts_cum_qty = False
    copies_to: "DropCopySession | None" = None

    def logon(self) -> None:
        self.next_client_seq, self.outbound, self.delivered = 1, [], 0
        self.reconnect()

    def reconnect(self, overlap: int = 0) -> None:
        first, missed_any = max(self.delivered - overlap, 0) + 1, self.delivered < len(self.outbound)
        self._admin("A", self._ask_to_log_on().items())
        if missed_any or overlap:
            self.ask("2", [(7, first), (16, 0)])
            self._match()
            self._replay(first, len(self.outbound))

    def _ask_to_log_on(self) -> Tags:
        """Connect and send a Logon. Return the tags that CME echoes."""
        self._connect()
        system = {108: KEEP_ALIVE // SECOND, 141: "N", 1603: "SampleTrader", 1604: "1.0", 1605: "Sample"}
        key, signature = f"InventedAccessKey{self.name}", "An-invented-signature-that-signs-nothing-00"
        credentials = {354: len(key), 355: key, 1400: "CME-1-SHA-256", 1401: len(signature), 1402: signature}
        self.ask("A", (system | credentials).items())
        return system

    def logout(self) -> None:
        self.tape.wait_about(MILLISECOND)
        self.ask("5", [])
        self._admin("5", [(58, "Logout confirmed."), (789, self.next_client_seq)])
        self._disconnect()

    def heartbeat(self, to_cme: bool) -> None:
        (self.ask if to_cme else self._admin)("0", [])

    def reject(self, request: Request, code: int, text: str) -> None:
        tags = self._asked(request) | {17: self.exchange.exec_id(), 37: request.order.order_id or 0, 58: text}
        tags |= {48: request.order.instrument.security_id}
        if request.kind == "new":
            tags |= {6: 0, 14: 0, 20: 0, 39: "8", 103: code, 150: "8", 151: 0}
            self.report("8", sorted(tags.items()), [request.order], request)
        else:
            kept = {tag: tags[tag] for tag in (11, 17, 37, 41, 48, 58, 60, 1028)}
            kept |= {39: "U", 102: code, 434: 1 if request.kind == "cancel" else 2}
            self.report("9", sorted(kept.items()), [request.order], request)

    def business_reject(self, request: Request, code: int, text: str, tag: int | None = None) -> None:
        pairs = [(45, request.seq), (58, text), (372, MSG_TYPES[request.kind]), (380, code), (1028, "N")]
        self.report("j", pairs, [request.order], request)

    def status(self, order: Order) -> None:
        tags = self._accepted(order)
        self.tape.wait_about(MILLISECOND)
        self.ask("H", [(tag, tags[tag]) for tag in (11, 37, 54, 55, 60, 107, 1028)], [order])
        tags |= {17: 0, 20: 3, 39: "1" if order.cum_qty else "0", 150: "I"}
        self.report("8", sorted(tags.items()), [order])

    def ask(
        self, msg_type: str, body: Pairs, orders: Sequence[Order] = (), subject: Request | None = None
    ) -> None:
        """Send any message from the client."""
        header = [
            (34, self.next_client_seq),
            (49, f"{self.name}{self.firm}N"),
            (50, self.operator),
            (52, utc_timestamp(self.tape.now)),
            (56, "CME"),
            (57, self.exchange.segment),
            (142, self.location),
        ]
        self.next_client_seq += 1
        self.transmit(NAMES[msg_type], fix(msg_type, [*header, *body]), True, orders, subject)

    def report(
        self, msg_type: str, body: Pairs, orders: Sequence[Order] = (), subject: Request | Fill | None = None
    ) -> None:
        """Send any message from the exchange, or keep it for a replay if the line is down."""
        seq, first_sent, pairs = len(self.outbound) + 1, self._match(), list(body)

        def encode(is_replay: bool) -> bytes:
            return fix(msg_type, [*self._header(seq, first_sent, is_replay), *pairs])

        self._publish(Outbound(NAMES[msg_type], encode, tuple(orders), subject))
        if self.copies_to and msg_type in ("8", "BZ"):
            self.copies_to.copy(encode(False), orders, subject)

    def _admin(self, msg_type: str, body: Pairs) -> None:
        """Send a session message. It takes a number, but a resend only fills its place."""
        self.report(msg_type, body)
        seq, first_sent = len(self.outbound), self.tape.now

        def gap_fill(is_replay: bool) -> bytes:
            return fix("4", [*self._header(seq, first_sent, is_replay), (36, seq + 1), (123, "Y")])

        self.outbound[-1] = Outbound(NAMES["4"], gap_fill)

    def _header(self, seq: int, first_sent: int, is_replay: bool) -> list[tuple[int, object]]:
        return [
            (34, seq),
            (369, self.next_client_seq - 1),
            (52, utc_timestamp(self.tape.now if is_replay else first_sent)),
            (49, "CME"),
            (50, self.exchange.segment),
            (56, f"{self.name}{self.firm}N"),
            (57, self.operator),
            (143, self.location),
            (43, "Y" if is_replay else None),
            (122, utc_timestamp(first_sent) if is_replay else None),
        ]

    def _terms(self, order: Order) -> Tags:
        return {
            1: self.account,
            11: order.clordid,
            37: order.order_id,
            38: order.qty,
            40: order.ord_type,
            44: order.price,
            54: order.side,
            55: order.instrument.group,
            59: order.time_in_force,
            60: utc_timestamp(self.tape.now),
            99: order.stop_px,
            107: order.instrument.symbol,
            167: "FUT",
            1028: "N",
            1031: "Y",
        }

    def _asked(self, request: Request) -> Tags:
        previous = None if request.kind == "new" else request.order.clordid
        return self._terms(request.order) | {
            11: request.clordid,
            38: request.qty,
            41: previous,
            44: request.price,
        }

    def _accepted(self, order: Order) -> Tags:
        return self._terms(order) | {
            6: 0,
            14: order.cum_qty,
            20: 0,
            41: 0,
            48: order.instrument.security_id,
            151: order.leaves_qty,
            5979: self.tape.now // MICROSECOND * MICROSECOND,
        }

    def _traded(self, fill: Fill) -> Tags:
        return self._accepted(fill.order) | {
            17: fill.exec_id,
            31: fill.price,
            32: fill.qty,
            48: fill.instrument.security_id,
            54: fill.side,
            75: utc_timestamp(self.tape.now)[:8],
            107: fill.instrument.symbol,
            393: len(fill.legs),
            442: MULTI_LEG_TYPES[fill.kind],
            527: self._secondary_exec_id(fill),
            37711: fill.md_entry_id,
        }

    def _secondary_exec_id(self, fill: Fill) -> str:
        return f"{fill.order.order_id}{fill.sec_exec_id}"

    def _report_trade(self, tags: Tags, reported: Fill, subject: Fill) -> None:
        yield_type = LEG if reported.kind == "leg" else FIFO
        group = [(1362, 1), (1363, 1), (1364, reported.price), (1365, reported.qty), (1622, yield_type)]
        self.report("8", [*sorted(tags.items()), *group], [subject.order], subject)

    def _send_request(self, request: Request, overrides: dict[str, Any]) -> None:
        tags = self._asked(request)
        if request.kind == "cancel":
            tags |= dict.fromkeys((38, 40, 44, 59, 99, 1031))
        else:
            tags |= {21: 1, 204: 0, 9702: 4}
        if request.kind == "replace":
            tags[9768] = "Y" if request.mitigate else "N"
        tags |= {int(name.removeprefix("tag")): value for name, value in overrides.items()}
        self.ask(MSG_TYPES[request.kind], sorted(tags.items()), [request.order], request)

    def _report_state(
        self,
        state: str,
        order: Order,
        request: Request | None,
        previous_clordid: str,
        reason: int | None = None,
    ) -> None:
        tags = self._accepted(order) | {
            17: self.exchange.exec_id(),
            39: STATES[state],
            150: STATES[state],
            378: reason,
        }
        if request and request.kind != "new":
            tags[41] = previous_clordid
        self.report("8", sorted(tags.items()), [order], request)

    def _report_fill(self, fill: Fill) -> None:
        state = "1" if fill.order.leaves_qty else "2"
        tags = self._traded(fill) | {39: state, 150: state, 337: "TRADE", 375: "CME000A", 1057: "N"}
        if fill.kind == "leg":
            tags |= dict.fromkeys((38, 44, 59, 151, 1057))
        self._report_trade(tags, fill, fill)

    def _report_addendum(self, fill: Fill, corrected: Fill | None) -> None:
        tags = self._traded(corrected or fill) | dict.fromkeys((38, 40, 44, 59, 99, 151, 167, 1031))
        tags |= {14: 0, 19: fill.exec_id[-9:]}
        if corrected:
            tags |= {20: 2, 39: "G", 150: "G", 9703: self._secondary_exec_id(fill)}
        else:
            tags |= {17: self.exchange.exec_id(fill.trade_number), 20: 1, 39: "H", 150: "H"}
        self._report_trade(tags, corrected or fill, fill)

    def _exchange_mass_cancel(self, group: str, victims: list[Order], fragments: list[list[Order]]) -> None:
        request_id = next(self._request_ids)
        asked = [(11, f"MASS{request_id}"), (55, group), (60, utc_timestamp(self.tape.now)), (1028, "N")]
        asked += [(1373, "3"), (1374, "10")]  # Cancel, by instrument group.
        self.ask("CA", asked, victims)
        for fragment in fragments:
            pairs: list[tuple[int, object]] = [*asked, (533, len(victims)), (1369, request_id), (1375, 1)]
            pairs += [(893, "Y" if fragment is fragments[-1] else "N"), (534, len(fragment) or None)]
            for order in fragment:
                pairs += [(41, order.clordid), (84, order.leaves_qty), (535, order.order_id)]
            self.report("BZ", pairs, fragment)


class DropCopySession(Ilink2Session):
    """Receives a copy of each report of the sessions whose `copies_to` it is."""

    def copy(self, inner: bytes, orders: Sequence[Order], subject: Request | Fill | None) -> None:
        seq, first_sent = len(self.outbound) + 1, self._match()

        def encode(is_replay: bool) -> bytes:
            return drop_copy(inner, self._header(seq, first_sent, is_replay))

        self._publish(Outbound(NAMES["n"], encode, tuple(orders), subject))


def quickfix_log(session: Ilink2Session) -> bytes:
    """Return a session's messages as QuickFIX's file log writes them."""
    return b"".join(b"%s : %s\n" % (utc_timestamp(sent.time, 9).encode(), sent.wire) for sent in session.sent)
