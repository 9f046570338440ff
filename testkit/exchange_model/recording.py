"""A capture that starts anywhere in a production day, and how much of the book it can prove.

Packets have their numbers on the whole tape here. `on_tape` turns a number in the capture into one of those.
"""

import re
from collections import defaultdict
from statistics import median

from testkit.exchange_model.segment_session import DEFINITION
from testkit.ilink2 import Ilink2Session
from testkit.trading import ON_DEMAND

# The warnings and errors that a move may bring on its desk. Any other is a false alarm.
EARNED = {
    "cancel-rejected": {"cancel-rejected"},
    "order-rejected": {"order-rejected"},
    "business-reject": {"business-reject", "throttled"},
    "refused party list": {"business-reject"},
    "bust": {"trade-bust"},
    "correct": {"trade-correction"},
    "drop": {"tcp-reset", "sequence-gap"},
    "cancel on disconnect": {"cancel-on-disconnect"},
    "failover": {"failover", "tcp-reset"},
    "lost reports": {"sequence-gap"},
}
# The iLink 3 reports that tell how much an order has filled, and those that tell its state.
HAS_CUM_QTY = {
    "ExecutionReportTradeOutright",
    "ExecutionReportTradeSpread",
    "ExecutionReportModify",
    "ExecutionReportCancel",
    "ExecutionReportElimination",
    "ExecutionReportStatus",
}
HAS_STATE = HAS_CUM_QTY | {"ExecutionReportNew", "OrderMassActionReport"}
# A FIX report tells both if it has one of these ExecTypes, and is no leg.
FIX_HAS_BOTH = re.compile(rb"\x01150=[01245CI](?!.*\x01442=2\x01)")


def tells(messages, names):
    return any(each.name in names or FIX_HAS_BOTH.search(each.wire) for each in messages)


class Recording:
    """The day's tape without its first `start` packets."""

    def __init__(self, day, start):
        self.day, self.start = day, start
        self.packets = day.tape.packets[start:]
        self.sent = [each for each in day.sent if self.has(each)]
        self.session_of = {each.packet: session for session in day.sessions for each in session.sent}
        self._on_order = defaultdict(list)
        for each in self.sent:
            for order in each.orders:
                self._on_order[order].append(each)

    def on_tape(self, packet):
        return packet + self.start

    def has(self, sent):
        return sent.packet is not None and sent.packet > self.start

    def business_of(self, session):
        """Return a session's captured messages, less those of connections that carried no order.

        Nothing on a backup that stays idle names its segment, so a reader need not know whose it is.
        """
        captured = list(filter(self.has, session.sent))
        busy = {each.connection for each in captured if each.orders}
        return [each for each in captured if each.connection in busy]

    def has_logon(self, session):
        return any(each.name in ("Establish", "Logon") for each in self.business_of(session))

    # Orders and trades.

    def messages_of(self, entry):
        return self._on_order[entry.order]

    def own_messages_of(self, entry):
        """Return an order's messages less their Drop Copies."""
        return [
            each for each in self.messages_of(entry) if self.session_of[each.packet] is entry.desk.session
        ]

    def reports_of(self, trade):
        """Return the captured reports, replays and copies of a fill, without its bust or correction."""
        exec_id = trade.exec_id.encode()
        return [
            each
            for each in self._on_order[trade.fill.order]
            if each.subject is trade.fill and exec_id in each.wire and "Addendum" not in each.name
        ]

    @property
    def trades(self):
        """Every fill and leg that is reported in the capture. All the others traded before it began."""
        return [trade for trade in self.day.trades if self.reports_of(trade)]

    def prior_qty(self, entry):
        """Return the least and the most that a reader may say an order had filled before the capture."""
        earlier = [trade for trade in entry.trades if not self.reports_of(trade)]
        qty = sum(trade.fill.qty for trade in earlier)
        is_told = tells(self.messages_of(entry), HAS_CUM_QTY)
        # A replace without in-flight mitigation starts CumQty again, and a bust leaves it as it was.
        is_restarted = not entry.mitigates and any(each.request is not entry.accepted[-1] for each in earlier)
        is_amended = any(trade.state != "good" or any(map(self.reports_of, trade.legs)) for trade in earlier)
        return (qty if is_told and not is_restarted and not is_amended else 0), qty

    def began_before(self, entry):
        """Return what a reader may say to whether an order began before the capture."""
        messages = self.messages_of(entry)
        own = self.own_messages_of(entry)
        if any(each.subject is entry.accepted[0] for each in own or messages):
            return [False]
        if any(each.subject is entry.accepted[0] for each in messages):
            # Only a late copy of the acknowledgement is there. Its times, in milliseconds, may not show that.
            return [True, False]
        # A stop order is acknowledged again when it triggers, and a Drop Copy may carry only trades.
        has_ack = any(each.name == "ExecutionReportNew" or b"\x01150=0\x01" in each.wire for each in messages)
        return [True, False] if has_ack or not own else [True]

    def shows_status(self, entry):
        """Tell whether the capture has a report of an order's state. A bust or a refusal gives none."""
        return tells(self.messages_of(entry), HAS_STATE)

    def accounts_of(self, trade):
        """Return what a reader may give as a fill's account."""
        account = trade.request.party.account
        return [account] if self.shows_account(trade) else [account, None]

    def shows_account(self, trade):
        """Tell whether the capture proves a fill's account. Where it doesn't, a reader may say nothing."""
        request = trade.request
        (entry,) = [entry for entry in self.day.book if entry.order is request.order]
        session = entry.desk.session
        if any(isinstance(self.session_of[each.packet], Ilink2Session) for each in self.reports_of(trade)):
            return True  # iLink 2 and Drop Copy have tag 1.
        definitions = [each.subject for each in self.sent if each.name == DEFINITION]
        if request.party.list_id == ON_DEMAND:
            return request in definitions
        # Only a logon tells whose lists a session uses.
        return request.party in definitions and self.has_logon(session)

    # Findings.

    def earned(self, desks):
        """Return the codes of the warnings and errors that these desks' sessions may raise."""
        since = self.day.tape.packets[min(self.start, self.day.dawn)][0]
        moves = {move.name for move in self.day.moves if move.desk in desks and move.time >= since}
        codes = {code for move in moves for code in EARNED.get(move, ())}
        if any(map(self._has_slow_response, desks)):
            codes.add("slow-response")
        return codes

    def _has_slow_response(self, desk):
        """Requests queue at random, so some wait far longer than most."""
        waits = []
        for request in self.day.requests:
            both = [each for each in self._on_order[request.order] if each.subject is request]
            both = [each for each in both if self.session_of[each.packet] is desk.session]
            if len(both) > 1 and both[0].to_cme:
                waits.append(both[1].time - both[0].time)
        return bool(waits) and max(waits) > 10 * median(waits)
