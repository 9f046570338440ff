"""An iLink 3 session as firms run one: with a backup connection, party lists and a Drop Copy."""

from contextlib import contextmanager

from testkit.ilink3 import ACCOUNT, EXECUTING_FIRM, OPERATOR, PRIMARY, Ilink3Session
from testkit.network import MILLISECOND, Connection
from testkit.trading import ON_DEMAND

BACKUP = 0  # A FaultToleranceIndicator.
BY_SEGMENT = 100  # A MassStatusReqType.
PRIMARY_DISCONNECTED = 26  # A Terminate code.
LIST_ID_IN_USE, FAILS_WITH_ITS_REQUEST = 108, 122  # BusinessRejectReasons.
DEFINITION, DEFINITION_ACK = "PartyDetailsDefinitionRequest", "PartyDetailsDefinitionRequestAck"


class SegmentSession(Ilink3Session):
    """One Session ID on one market segment. `connection` is whichever line carries its business."""

    def __init__(self, tape, exchange, name, firm, client, gateway, backup_gateway=None):
        super().__init__(tape, exchange, name, client, gateway)
        self.firm = firm
        self.backup_gateway = backup_gateway
        self.backup: Connection | None = None
        self.copies_to = None
        self._previous = {}  # What CME last sent under the UUID before this one.

    # Starting and ending the day.

    def negotiate(self, uuid):
        """Log on under a UUID that the firm chose, and so may be using on other segments too."""
        if self.outbound:
            self._previous = {"PreviousUUID": self.uuid, "PreviousSeqNo": len(self.outbound)}
        self._connect()
        self.uuid, self.next_client_seq, self.outbound, self.delivered = uuid, 1, [], 0
        asked = self.tape.now
        self.admin("Negotiate", True, **self._signed(asked))
        self._match()
        self.admin("NegotiationResponse", False, RequestTimestamp=asked, FaultToleranceIndicator=PRIMARY)
        self._establish()

    def admin(self, name, to_cme, **fields):
        if name in ("NegotiationResponse", "EstablishmentAck") and not self.outbound:
            fields |= self._previous
        if name in ("EstablishmentAck", "Sequence") and self.connection is self.backup:
            fields |= {"NextSeqNo": 0, "FaultToleranceIndicator": BACKUP}
        super().admin(name, to_cme, **fields)

    def logout(self):
        super().logout()
        self._end_backup()

    def drop(self, by_client=True):
        victims = super().drop(by_client)
        self._end_backup()
        return victims

    def mass_status(self):
        """Ask for the status of every working order, and answer with a report for each."""
        asked, orders = {"MassStatusReqID": next(self._request_ids)}, self.working
        scope = {"MassStatusReqType": BY_SEGMENT, "MarketSegmentID": self.exchange.segment}
        self.tape.wait_about(MILLISECOND)
        self.ask("OrderMassStatusRequest", asked | scope, orders)
        for order in orders:
            state = {"OrdStatus": "1" if order.cum_qty else "0", "LastRptRequested": order is orders[-1]}
            self.report("ExecutionReportStatus", self._accepted(order) | asked | state, [order])

    # The backup.

    @contextmanager
    def _on_backup(self):
        primary, self.connection = self.connection, self.backup
        yield
        self.connection = primary

    def log_on_backup(self):
        """A backup only establishes, under the UUID that its primary negotiated."""
        host, port = self.client.split(":")
        self.backup = Connection(self.tape, f"{host}:{int(port) + 50}", self.backup_gateway)
        with self._on_backup():
            self._establish()

    def keep_alive(self):
        super().keep_alive()
        if self.backup:
            with self._on_backup():
                super().keep_alive()

    def _end_backup(self):
        """CME ends the backup whenever the primary goes, even by a normal logout."""
        if self.backup:
            with self._on_backup():
                why = {"Reason": "DisconnectFromPrimary", "ErrorCodes": PRIMARY_DISCONNECTED}
                self.admin("Terminate", False, RequestTimestamp=self._match(), **why)
                self.admin("Terminate", True, RequestTimestamp=self.tape.now)
                self._disconnect()
            self.backup = None

    def lose_gateway(self, with_reset):
        """The primary gateway fails. No order is cancelled, and reports are lost until `promote_backup`."""
        if with_reset:
            self.connection.reset(self.connection.server)
        self.connection = None

    def promote_backup(self, overlap=0):
        """Go on with the same counters, and replay what was lost and `overlap` reports that were not."""
        self.tape.wait_about(30 * MILLISECOND)
        self.connection, self.backup = self.backup, None
        self.gateway, self.backup_gateway = self.backup_gateway, None
        self.heartbeat(to_cme=False)
        if self.delivered < len(self.outbound):
            first = max(self.delivered - overlap, 0) + 1
            self.retransmit(first, len(self.outbound) - first + 1)

    # Party lists.

    def register(self, party):
        self.tape.wait_about(MILLISECOND)
        self.ask(DEFINITION, self._definition(party), subject=party)
        self.report(DEFINITION_ACK, self._definition(party), subject=party)

    def fail_to_register(self, party):
        """Ask for a list under an ID that is taken."""
        self.tape.wait_about(MILLISECOND)
        self.ask(DEFINITION, self._definition(party))
        self._refuse_definition(party, self.next_client_seq - 1, LIST_ID_IN_USE, "The ID is already in use")

    def _definition(self, party):
        roles = {EXECUTING_FIRM: party.firm, ACCOUNT: party.account, OPERATOR: self.operator}
        return {
            "PartyDetailsListReqID": party.list_id,
            "ListUpdateAction": "A",
            "CustOrderCapacity": 4,
            "ClearingAccountType": 0,
            "CustOrderHandlingInst": "Y",
            "NoPartyDetails": [
                {"PartyDetailID": who, "PartyDetailRole": role} for role, who in roles.items()
            ],
        }

    def _refuse_definition(self, party, seq, code, text):
        fields = {"Text": text, "BusinessRejectReason": code, "RefSeqNum": seq, "RefMsgType": "CX"}
        ids = {"PartyDetailsListReqID": party.list_id, "BusinessRejectRefID": party.list_id}
        self.report("BusinessReject", fields | ids)

    def _send_request(self, request, overrides):
        if request.party.list_id == ON_DEMAND:
            self.ask(DEFINITION, self._definition(request.party), subject=request)
            request.seq = self.next_client_seq
        super()._send_request(request, overrides)

    def _acknowledge_definition(self, request):
        if request.party.list_id == ON_DEMAND:
            self.report(DEFINITION_ACK, self._definition(request.party))

    def accept(self, request, order_id=None):
        self._acknowledge_definition(request)
        return super().accept(request, order_id)

    def reject(self, request, code, text):
        self._acknowledge_definition(request)
        super().reject(request, code, text)

    def business_reject(self, request, code, text, tag=None):
        if request.party.list_id == ON_DEMAND:
            self._refuse_definition(request.party, request.seq - 1, FAILS_WITH_ITS_REQUEST, "See the request")
        super().business_reject(request, code, text, tag)

    # A report names its order's party list. The account itself goes only to Drop Copy.

    def _accepted(self, order):
        return super()._accepted(order) | _party_fields(order.party)

    def _asked(self, request):
        return super()._asked(request) | _party_fields(request.party)

    def report(self, name, fields, orders=(), subject=None):
        fields = {"ExecID": self.exchange.exec_id()} | fields
        super().report(name, fields, orders, subject)
        if self.copies_to:
            self.copies_to.translate(self, name, fields, orders, subject)


def _party_fields(party):
    return {"PartyDetailsListReqID": party.list_id, "Account": party.account}
