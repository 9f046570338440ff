"""Sessions of both dialects whose stamps follow `timing.py`, with the ways in which CME turns one away."""

from dataclasses import replace

from testkit.encoder import fix
from testkit.exchange_model.drop_copy import LaggingDropCopy
from testkit.exchange_model.fix_session import FixSession
from testkit.exchange_model.segment_session import DEFINITION_ACK, SegmentSession
from testkit.exchange_model.timing import Timed
from testkit.ilink2 import utc_timestamp
from testkit.ilink3 import PRIMARY
from testkit.network import MICROSECOND
from testkit.quoter.dialects import Ilink2Quoting, Ilink3Quoting
from testkit.trading import MSG_TYPES, Fill

THROTTLED = 8  # A BusinessRejectReason.
RATE_LIMIT = 9  # A Terminate code.
NOT_AUTHENTICATED = 0  # A code of a refused logon.
MESSAGE_RATE = 72  # A SessionRejectReason.
TOO_FAST = "Message rate is above the limit"
BAD_SIGNATURE = "The signature could not be verified"
# These answer the last request, though they are about no order. The unasked ones have no QuoteID.
ANSWERS = {DEFINITION_ACK, "MassQuoteAck", "QuoteCancelAck"}


class TimedSession(Timed, SegmentSession, Ilink3Quoting):
    """An iLink 3 session that can send orders and quotes."""

    is_hung = False  # The client then sends nothing on its primary connection.

    def ask(self, name, fields, orders=(), subject=None):
        super().ask(name, fields | {"SendingTimeEpoch": self._client_stamp()}, orders, subject)

    def report(self, name, fields, orders=(), subject=None):
        acted, sent = self._await_report(subject, name in ANSWERS and fields.get("QuoteID") != 0)
        stamps = {
            "TransactTime": acted + self.cme_ahead,
            "RequestTime": (acted + self.cme_ahead) // MICROSECOND * MICROSECOND,
            "SendingTimeEpoch": sent + self.cme_ahead,
            "AggressorIndicator": self.is_aggressing,
        }
        with self.speaking_for(orders):
            super().report(name, fields | stamps, orders, subject)

    def admin(self, name, to_cme, **fields):
        if not to_cme:
            self.tape.wait_about(sum(self.usual))
        if name == "Terminate" and not to_cme:
            fields["RequestTimestamp"] += self.cme_ahead
        super().admin(name, to_cme, **fields)

    def heartbeat(self, to_cme, lapsed=False):
        if not (to_cme and self.is_hung and self.connection is not self.backup):
            super().heartbeat(to_cme, lapsed)

    def throttle(self, request):
        self.business_reject(request, THROTTLED, TOO_FAST)

    def terminate_for_rate(self):
        self.admin("Terminate", False, Reason=TOO_FAST, RequestTimestamp=self.tape.now, ErrorCodes=RATE_LIMIT)
        self.admin("Terminate", True, RequestTimestamp=self.tape.now)
        self._disconnect()
        self._end_backup()

    def fail_to_log_on(self):
        self._connect()
        refusal = {
            "Reason": BAD_SIGNATURE,
            "ErrorCodes": NOT_AUTHENTICATED,
            "FaultToleranceIndicator": PRIMARY,
        }
        asked = self._ask_to_establish()
        self.admin(
            "EstablishmentReject", False, RequestTimestamp=asked, NextSeqNo=len(self.outbound) + 1, **refusal
        )
        self._disconnect()


class TimedFix(Timed):
    """The stamps of FIX, which are whole milliseconds but for RequestTime."""

    _sent = 0

    def transmit(self, name, wire, to_cme, orders=(), subject=None):
        if to_cme:  # The dialect stamps a request with the time of the wire.
            pairs = [pair.split(b"=", 1) for pair in wire.split(b"\x01")[2:-2]]
            stamp = utc_timestamp(self._client_stamp())
            stamped = [(int(tag), stamp if tag in (b"52", b"60") else value) for tag, value in pairs[1:]]
            wire = fix(pairs[0][1].decode(), stamped)
        return super().transmit(name, wire, to_cme, orders, subject)

    def report(self, msg_type, body, orders=(), subject=None):
        body = list(body)
        acted, self._sent = self._await_report(subject, msg_type == "b" and bool(dict(body)[117]))
        acted += self.cme_ahead
        stamps = {60: utc_timestamp(acted), 5979: acted // MICROSECOND * MICROSECOND}
        if self.is_aggressing:
            stamps[1057] = "Y"
        stamped = [(tag, stamps.get(tag, value)) for tag, value in body]
        with self.speaking_for(orders):
            super().report(msg_type, stamped, orders, subject)

    def _match(self):
        """Return when CME sent the message that is being made."""
        return max(self._sent, self.tape.now - self._takes("from_cme"))

    def _header(self, seq, first_sent, is_replay):
        header = dict(super()._header(seq, first_sent + self.cme_ahead, is_replay))
        if is_replay:
            header[52] = utc_timestamp(self.tape.now + self.cme_ahead)
        return list(header.items())

    def _publish(self, message):
        def encode(is_replay):
            with self.speaking_for(message.orders):
                return message.encode(is_replay)

        super()._publish(replace(message, encode=encode))


class TimedFixSession(TimedFix, FixSession, Ilink2Quoting):
    """An iLink 2 session that can send orders and quotes."""

    def throttle(self, request):
        pairs = [(45, request.seq), (58, TOO_FAST), (372, MSG_TYPES[request.kind]), (373, MESSAGE_RATE)]
        self.report("3", pairs, [request.order], request)

    def terminate_for_rate(self):
        self._admin("5", [(58, TOO_FAST), (789, self.next_client_seq)])
        self._disconnect()

    def fail_to_log_on(self):
        self._ask_to_log_on()
        self._admin("5", [(58, BAD_SIGNATURE), (789, self.next_client_seq)])
        self._disconnect()
        self.delivered = len(self.outbound)


class TimedDropCopy(TimedFix, LaggingDropCopy):
    """A Drop Copy on CME's clock. Many firms take only the trades."""

    takes_only_trades = False

    def copy(self, inner, orders, subject):
        if isinstance(subject, Fill) or not self.takes_only_trades:
            super().copy(inner, orders, subject)

    def speaking_for(self, orders):
        """The operator is in the copied message, and not in the one around it."""
        return super().speaking_for(())
