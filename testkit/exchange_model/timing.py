"""How long a request and its answer take, and what each side's clock then stamps on them.

The tape's time is the truth, and the client's clock and the capture's both keep it. CME's clock is ahead of
it by a constant, which may be negative. A request passes four parts:

    the client stamps it  --before_wire-->  the tap  --to_cme-->  CME takes it (TransactTime)
    --inside-->  CME stamps the answer  --from_cme-->  the tap
"""

from contextlib import contextmanager
from typing import NamedTuple

from testkit.network import MICROSECOND
from testkit.trading import Request


class Parts(NamedTuple):
    """Nanoseconds in each part of a round trip."""

    before_wire: int = 0
    to_cme: int = 0
    inside: int = 0
    from_cme: int = 0


COLOCATED = Parts(6 * MICROSECOND, 30 * MICROSECOND, 140 * MICROSECOND, 25 * MICROSECOND)


class Timed:
    """The part of a session that keeps its times and operators. It goes before the dialect's class."""

    usual = COLOCATED
    cme_ahead = 0
    quoting_party = None  # Whose account the fills of quotes are for.

    def __init__(self, *arguments):
        super().__init__(*arguments)
        self.operators = {}  # By order.
        self.arrivals = {}  # When CME took each request.
        self.last_arrival = 0
        self.is_aggressing = False
        self._delay = Parts()
        self._event_time = None

    @contextmanager
    def delayed(self, **parts):
        """Add so much to the usual parts of whatever is sent meanwhile."""
        self._delay = Parts(**parts)
        yield
        self._delay = Parts()

    @contextmanager
    def at(self, time, is_aggressing=False):
        """Let the fills and unasked cancels that are reported meanwhile have happened at that time."""
        self._event_time, self.is_aggressing = time, is_aggressing
        yield
        self._event_time, self.is_aggressing = None, False

    @contextmanager
    def speaking_for(self, orders):
        """Every message of an order bears the operator who entered it."""
        before = self.operator
        if orders:
            self.operator = self.operators.setdefault(orders[0], before)
        yield
        self.operator = before

    def _takes(self, part):
        usual = getattr(self.usual, part)
        return self.tape.random.randint(usual * 9 // 10, usual * 11 // 10) + getattr(self._delay, part)

    def _client_stamp(self):
        return self.tape.now - self._takes("before_wire")

    def ask(self, name, fields, orders=(), subject=None):
        with self.speaking_for(orders):
            super().ask(name, fields, orders, subject)
        self.last_arrival = self.arrivals[subject] = self.tape.now + self._takes("to_cme")

    def fill(self, order, *terms):
        order.party = order.party or self.quoting_party
        return super().fill(order, *terms)

    def _await_report(self, subject, answers_last_request):
        """Move the tape to where a report passes the tap. Return when CME acted, and when it sent."""
        if isinstance(subject, Request):
            acted = self.arrivals[subject]
        elif answers_last_request:
            acted = self.last_arrival
        else:
            acted = self._event_time or self.tape.now
        way_back = self._takes("from_cme")
        # A report that would pass the tap before the last packet did has queued behind it.
        sent = max(acted + self._takes("inside"), self.tape.now - way_back)
        self.tape.now = sent + way_back
        return acted, sent

    def _match(self):
        """The dialect's own pause, which `_await_report` replaces."""
        return self.tape.now
