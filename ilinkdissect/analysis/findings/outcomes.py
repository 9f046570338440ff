"""Tell whether CME accepted a request. Its answer may be missing, and later reports then stand in for it."""

from bisect import bisect_left

import numpy as np

from ilinkdissect.analysis.findings.answers import next_with_key
from ilinkdissect.analysis.orders.columns import OrderCol, OrderStatus, RequestCol
from ilinkdissect.analysis.orders.notes import Notes, Refusal
from ilinkdissect.analysis.orders.orders import Orders
from ilinkdissect.analysis.orders.packing import link_message, link_order
from ilinkdissect.analysis.pipeline import Analysis
from ilinkdissect.analysis.quotes.columns import QuoteAnswer, QuoteRequestCol
from ilinkdissect.decode.columns import EventKind
from ilinkdissect.model.arrays import Ints, Mask
from ilinkdissect.model.tree import Outcome
from ilinkdissect.native.constants import NONE

REFUSALS = (
    EventKind.REJECTED,
    EventKind.CANCEL_REJECTED,
    EventKind.REPLACE_REJECTED,
    EventKind.BUSINESS_REJECT,
)
PENDING = (EventKind.PENDING_CANCEL, EventKind.PENDING_REPLACE)
# The reports that settle a request. In-flight mitigation can end a replace in a cancel.
SETTLED_BY = {
    EventKind.REPLACE: (EventKind.MODIFIED, EventKind.CANCELLED, EventKind.REPLACE_REJECTED),
    EventKind.CANCEL: (EventKind.CANCELLED, EventKind.CANCEL_REJECTED),
    EventKind.STATUS_REQUEST: (EventKind.STATUS,),
}
FEW = 16  # messages, for which bisection is quicker than numpy, which first copies a column


class Outcomes:
    """Judges requests by their answers. While the analysis `is_reading`, an answer may yet come."""

    def __init__(self, analysis: Analysis, is_reading: bool = False) -> None:
        self._analysis = analysis
        self._tables = analysis.tables
        self._is_reading = is_reading
        # As `Answers.outcomes` gives them.
        self._others: tuple[Ints, Ints] = np.zeros(0, np.int64), np.zeros(0, np.int64)
        self._others_as_of = 0  # messages read

    def of(self, messages: Ints) -> Ints:
        """Return the Outcome of each request."""
        kinds = self._analysis.index["kind"][messages]
        is_followed = (kinds >= EventKind.NEW) & (kinds <= EventKind.CROSS)
        found = np.zeros(len(messages), np.int64)
        found[is_followed] = self._of_orders(messages[is_followed], kinds[is_followed])
        if not is_followed.all():
            found[~is_followed] = self._of_others(messages[~is_followed])
        if self._is_reading:
            found[found == Outcome.UNANSWERED] = Outcome.AWAITED
        return found

    def orders_of(self, messages: Ints) -> Ints:
        """Return each request's order, or 0."""
        index = self._analysis.index
        requests = self._tables.requests.array()
        orders: Ints = requests[self._requests(messages), RequestCol.ORDER].astype(np.int64)
        # A request that was sent again under its old number has no row of its own.
        is_resent = (
            (orders == 0) & index["flagged"][messages] & (index["kind"][messages] <= EventKind.STATUS_REQUEST)
        )
        if is_resent.any():
            links = self._tables.links.array()[:, 0]
            links = links[np.isin(link_message(links), messages[is_resent])]
            linked = dict(zip(link_message(links).tolist(), link_order(links).tolist(), strict=True))
            orders[is_resent] = [linked.get(message, 0) for message in messages[is_resent].tolist()]
        while (aliases := self._tables.orders.array()[orders, OrderCol.ALIAS]).any():
            orders = np.where(aliases, aliases, orders)
        return orders

    def _requests(self, messages: Ints) -> Ints:
        """Return each message's row among the requests, or 0."""
        column = self._tables.requests.array()[:, RequestCol.MESSAGE]
        rows = _places_in(column[1:], messages) + 1
        rows[rows == len(column)] = 0
        return np.where(column[rows] == messages, rows, 0)

    def _of_orders(self, messages: Ints, kinds: Ints) -> Ints:
        rows = self._requests(messages)
        orders = self.orders_of(messages)
        responses = np.where(rows, self._tables.requests.array()[rows, RequestCol.RESPONSE], -1)
        said = np.where(responses >= 0, self._analysis.index["kind"][responses], EventKind.NOTHING)
        found = np.where(said == EventKind.NOTHING, Outcome.UNANSWERED, Outcome.ACCEPTED)
        found[np.isin(said, REFUSALS)] = Outcome.REFUSED
        if (said == EventKind.MASS_REPORT).any():
            refusals = Notes(self._tables, self._analysis.index).of_type(Refusal)
            found[np.isin(responses, [refusal.message for refusal in refusals])] = Outcome.REFUSED
        is_silent = (said == EventKind.NOTHING) & (orders > 0)
        is_new = is_silent & np.isin(kinds, (EventKind.NEW, EventKind.CROSS))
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
        table = self._tables.orders.array()
        status = table[orders, OrderCol.STATUS]
        has_lived = (table[orders, OrderCol.ORDER_ID] != NONE) | (status >= OrderStatus.WORKING)
        return np.select(
            [status == OrderStatus.REJECTED, has_lived],
            [Outcome.REFUSED, Outcome.ACCEPTED],
            Outcome.UNANSWERED,
        )

    def _by_next(self, orders: Ints, after: Ints, asked: int, kinds: tuple[int, ...]) -> Ints:
        """Judge by each order's next message of these kinds. One of the kind `asked` tells nothing."""
        index = self._analysis.index
        is_wanted: Mask = np.zeros(self._tables.orders.count, np.bool_)
        is_wanted[orders] = True
        messages, owners = Orders(self._analysis).links(orders=is_wanted)
        said = index["kind"][messages]
        is_telling = np.isin(said, kinds) & ~((said == asked) & index["flagged"][messages])
        places = next_with_key(owners[is_telling], messages[is_telling], orders, after)
        said = np.append(said[is_telling], asked)[places]
        return np.select(
            [said == asked, np.isin(said, REFUSALS)], [Outcome.UNANSWERED, Outcome.REFUSED], Outcome.ACCEPTED
        )

    def _of_others(self, messages: Ints) -> Ints:
        analysis = self._analysis
        count = analysis.index.count
        if analysis.checks is None:  # Their answers were not kept.
            return np.where(messages == count - 1, Outcome.UNANSWERED, Outcome.AWAITED)
        if self._others_as_of != count:
            self._others = analysis.checks.suspects.answers.outcomes(analysis.session_ids()[0])
            self._others_as_of = count
        suspects, outcomes = self._others
        places = suspects.searchsorted(messages)
        is_known = np.append(suspects, -1)[places] == messages
        return np.where(is_known, np.append(outcomes, 0)[places], self._of_quotes(messages))

    def _of_quotes(self, messages: Ints) -> Ints:
        """Any message that is no mass quote and no quote cancel is unanswered."""
        found = np.full(len(messages), Outcome.UNANSWERED, np.int64)
        requests = self._analysis.quote_requests()
        if requests is None or not len(requests):
            return found
        column = requests[:, QuoteRequestCol.MESSAGE]
        own = requests.take(_places_in(column, messages), axis=0, mode="clip")
        answers = np.where(
            own[:, QuoteRequestCol.MESSAGE] == messages, own[:, QuoteRequestCol.ANSWER], QuoteAnswer.NONE
        )
        found[answers == QuoteAnswer.ACCEPTED] = Outcome.ACCEPTED
        found[answers == QuoteAnswer.REFUSED] = Outcome.REFUSED
        return found


def _places_in(column: Ints, messages: Ints) -> Ints:
    """Return where each message belongs in a sorted column."""
    if len(messages) < FEW:
        return np.array([bisect_left(column, message) for message in messages.tolist()], np.int64)
    return column.searchsorted(messages)
