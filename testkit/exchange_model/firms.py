"""The firms of a production day: their sessions, the gateways that CME gave them, and their accounts."""

from testkit.exchange_model.drop_copy import LaggingDropCopy
from testkit.exchange_model.fix_session import FixSession
from testkit.exchange_model.segment_session import SegmentSession
from testkit.session import Exchange
from testkit.trading import ES_CALENDAR, ES_JUNE, ES_MARCH, NQ_MARCH, Instrument, Party

SEGMENTS = {
    64: (ES_MARCH, ES_MARCH, ES_JUNE, ES_CALENDAR),
    68: (NQ_MARCH,),
    80: (Instrument(42300117, "CLJ6", "CL", "0.01"),),
    84: (Instrument(42400233, "ZNH6", "ZN", "1"),),
}
SERVICE_GATEWAY = 12  # The segment on which party lists are registered.
FIRST_LIST_ID = 7001  # Every firm counts from here, so one ID means another account at each.

# A segment's primary and backup gateways. CME promises no likeness between them.
ADDRESS_PLANS = {
    "same last byte and port": ("10.2.0.{primary}:{port}", "10.3.0.{primary}:{port}"),
    "same last byte": ("10.2.0.{primary}:{port}", "10.3.0.{primary}:{other_port}"),
    "same port": ("10.2.0.{primary}:{port}", "10.3.0.{other}:{port}"),
    "one port everywhere": ("10.2.0.{primary}:{firm_port}", "10.3.0.{other}:{firm_port}"),
    "nothing alike": ("10.2.0.{primary}:{port}", "10.3.0.{other}:{other_port}"),
}


class Untapped:
    """The tape of a session that the tap does not cover: time passes, and nothing is recorded."""

    def __init__(self, tape):
        self._tape = tape

    def __getattr__(self, name):
        return getattr(self._tape, name)

    def record(self, frame):
        return None


class Firm:
    """One Session ID, logged on to several segments and to the service gateway under one UUID."""

    def __init__(self, tape, number, name, exchanges, address_plan, has_drop_copy):
        self.number, self.name, self.id = number, name, f"{number + 1}23"
        self.tape, self.address_plan = tape, address_plan
        self.host = f"10.1.{number}.5"
        # The desks share this list, so a party that is registered is at once in use on every segment.
        self.parties = [Party(self.id, f"{name}DEMAND{n}") for n in (1, 2)]
        self.registered = []
        self.trading = [self._session(tape, exchange, name) for exchange in exchanges]
        self.service = self._session(tape, Exchange(SERVICE_GATEWAY), name)
        self.drop_copy = None
        if has_drop_copy:
            addresses = f"10.1.{number}.20:50020", f"10.2.0.90:{9400 + number}"
            self.drop_copy = LaggingDropCopy(tape, f"DC{number}", self.id, *addresses)
        for session in self.trading:
            session.copies_to = self.drop_copy

    @property
    def sessions(self):
        return [*self.trading, self.service, *filter(None, [self.drop_copy])]

    def add_fix_session(self, exchange):
        addresses = f"10.1.{self.number}.7:45000", f"10.2.0.{exchange.segment}:{9300 + self.number}"
        self.trading.append(FixSession(self.tape, exchange, f"FX{self.number}", self.id, *addresses))
        self.trading[-1].copies_to = self.drop_copy

    def add_untapped_session(self, exchange):
        """Add a session at another site, which the capture knows only through Drop Copy."""
        self.trading.append(self._session(Untapped(self.tape), exchange, f"UN{self.number}"))
        self.trading[-1].copies_to, self.trading[-1].backup_gateway = self.drop_copy, None

    def register_party(self):
        count = len(self.registered)
        party = Party(self.id, f"{self.name}ACCT{count + 1}", FIRST_LIST_ID + count)
        self.service.register(party)
        self.registered.append(party)
        self.parties.append(party)

    def _session(self, tape, exchange, name):
        segment, firm_port = exchange.segment, 31000 + 1000 * self.number
        numbers = {
            "primary": segment,
            "other": 200 - segment,
            "firm_port": firm_port,
            "port": firm_port + segment,
            "other_port": firm_port + 500 - segment,
        }
        primary, backup = (address.format_map(numbers) for address in ADDRESS_PLANS[self.address_plan])
        client = f"{self.host}:{40000 + segment // 4}"
        session = SegmentSession(tape, exchange, name, self.id, client, primary, backup)
        session.party_id = FIRST_LIST_ID  # For the requests that are not about one order.
        return session
