"""Tell whether CME accepted a request. Its answer may be missing, and later reports then stand in for it."""

from bisect import bisect_left

import numpy as np

from ilinkdissect.analysis.findings.answers import next_with_key
from ilinkdissect.analysis.orders import columns as a
from ilinkdissect.analysis.orders.orders import Orders
from ilinkdissect.analysis.pipeline import Investigation
from ilinkdissect.decode import columns as d
from ilinkdissect.model.arrays import Ints, Mask
from ilinkdissect.model.tree import Outcome
from ilinkdissect.native import constants as n

REFUSALS = (d.REJECTED, d.CANCEL_REJECTED, d.REPLACE_REJECTED, d.BUSINESS_REJECT)
PENDING = (d.PENDING_CANCEL, d.PENDING_REPLACE)
# The reports that settle a request. In-flight mitigation can end a replace in a cancel.
SETTLED_BY = {
    d.REPLACE: (d.MODIFIED, d.CANCELLED, d.REPLACE_REJECTED),
    d.CANCEL: (d.CANCELLED, d.CANCEL_REJECTED),
    d.STATUS_REQUEST: (d.STATUS,),
}
FEW = 16  # messages, for which bisection is quicker than numpy, which first copies a column


class Outcomes:
    """While the investigation `is_reading`, a request with no answer may yet get one."""

    def __init__(self, investigation: Investigation, is_reading: bool = False) -> None:
        self._investigation, self._book, self._is_reading = investigation, investigation.book, is_reading
        # As `Answers.outcomes` gives them.
        self._others: tuple[Ints, Ints] = np.zeros(0, np.int64), np.zeros(0, np.int64)
        self._others_as_of = 0  # messages read

    def of(self, messages: Ints) -> Ints:
        """Return the Outcome of each request."""
        kinds = self._investigation.index["kind"][messages]
        is_followed = (kinds >= d.NEW) & (kinds <= d.CROSS)
        found = np.zeros(len(messages), np.int64)
        found[is_followed] = self._of_orders(messages[is_followed], kinds[is_followed])
        if not is_followed.all():
            found[~is_followed] = self._of_others(messages[~is_followed])
        if self._is_reading:
            found[found == Outcome.UNANSWERED] = Outcome.AWAITED
        return found

    def orders_of(self, messages: Ints) -> Ints:
        """Return each request's order, or 0."""
        index = self._investigation.index
        orders: Ints = self._book.requests.array()[self._requests(messages), a.Q_ORDER].astype(np.int64)
        # A request that was sent again under its old number has no row of its own.
        is_resent = (orders == 0) & index["flagged"][messages] & (index["kind"][messages] <= d.STATUS_REQUEST)
        if is_resent.any():
            links = self._book.links.array()[:, 0]
            links = links[np.isin(links >> 32, messages[is_resent])]
            linked = dict(zip((links >> 32).tolist(), (links & n.LOW_32).tolist(), strict=True))
            orders[is_resent] = [linked.get(message, 0) for message in messages[is_resent].tolist()]
        while (aliases := self._book.orders.array()[orders, a.O_ALIAS]).any():
            orders = np.where(aliases, aliases, orders)
        return orders

    def _requests(self, messages: Ints) -> Ints:
        """Return each message's row among the requests, or 0."""
        column = self._book.requests.array()[:, a.Q_MESSAGE]
        if len(messages) < FEW:
            rows = np.array([bisect_left(column, message, 1) for message in messages.tolist()], np.int64)
        else:
            rows = column[1:].searchsorted(messages) + 1
        rows[rows == len(column)] = 0
        return np.where(column[rows] == messages, rows, 0)

    def _of_orders(self, messages: Ints, kinds: Ints) -> Ints:
        rows, orders = self._requests(messages), self.orders_of(messages)
        responses = np.where(rows, self._book.requests.array()[rows, a.Q_RESPONSE], -1)
        said = np.where(responses >= 0, self._investigation.index["kind"][responses], d.NOTHING)
        found = np.where(said == d.NOTHING, Outcome.UNANSWERED, Outcome.ACCEPTED)
        found[np.isin(said, REFUSALS)] = Outcome.REFUSED
        if (said == d.MASS_REPORT).any():
            notes = self._book.notes.array()[1:]
            found[np.isin(responses, notes[notes[:, a.N_CODE] == a.REFUSAL, a.N_MESSAGE])] = Outcome.REFUSED
        is_silent = (said == d.NOTHING) & (orders > 0)
        is_new = is_silent & np.isin(kinds, (d.NEW, d.CROSS))
        found[is_new] = self._of_new_orders(orders[is_new])
        for kind, settling in SETTLED_BY.items():
            if (is_open := (kinds == kind) & is_silent).any():
                # What comes after the order's next request of this kind answers that one.
                found[is_open] = self._by_next(orders[is_open], messages[is_open], kind, (*settling, kind))
            if (is_held := (kinds == kind) & np.isin(said, PENDING)).any():
                settled = self._by_next(orders[is_held], responses[is_held], kind, settling)
                found[is_held] = np.where(settled == Outcome.UNANSWERED, Outcome.ACCEPTED, settled)
        return found

    def _of_new_orders(self, orders: Ints) -> Ints:
        """An order that has an OrderID, or that traded or ended, was accepted."""
        table = self._book.orders.array()
        status = table[orders, a.O_STATUS]
        has_lived = (table[orders, a.O_ID] != n.NONE) | (status >= a.WORKING)
        return np.select(
            [status == a.REJECTED, has_lived], [Outcome.REFUSED, Outcome.ACCEPTED], Outcome.UNANSWERED
        )

    def _by_next(self, orders: Ints, after: Ints, asked: int, kinds: tuple[int, ...]) -> Ints:
        """Judge by each order's next message of these kinds. One of the kind `asked` tells nothing."""
        index = self._investigation.index
        is_wanted: Mask = np.zeros(self._book.orders.count, np.bool_)
        is_wanted[orders] = True
        messages, owners = Orders(self._investigation).links(orders=is_wanted)
        said = index["kind"][messages]
        is_telling = np.isin(said, kinds) & ~((said == asked) & index["flagged"][messages])
        places = next_with_key(owners[is_telling], messages[is_telling], orders, after)
        said = np.append(said[is_telling], asked)[places]
        return np.select(
            [said == asked, np.isin(said, REFUSALS)], [Outcome.UNANSWERED, Outcome.REFUSED], Outcome.ACCEPTED
        )

    def _of_others(self, messages: Ints) -> Ints:
        investigation = self._investigation
        count = investigation.index.count
        if investigation.checks is None:  # Their answers were not kept.
            return np.where(messages == count - 1, Outcome.UNANSWERED, Outcome.AWAITED)
        if self._others_as_of != count:
            self._others = investigation.checks.answers.outcomes(investigation.session_ids()[0])
            self._others_as_of = count
        suspects, outcomes = self._others
        places = suspects.searchsorted(messages)
        is_known = np.append(suspects, -1)[places] == messages
        return np.where(is_known, np.append(outcomes, 0)[places], Outcome.UNANSWERED)
