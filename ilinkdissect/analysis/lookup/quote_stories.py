"""The messages that tell a quote's story: the mass quote that was hit, its answer, and what removed it.

None of them bears the fill's OrderID, and which they are depends on every quote message of the session. So
they come from an analysis of the whole capture, which a look-up pays for only if it meets a quote's fill.
"""

from collections.abc import Callable
from enum import Enum, auto
from typing import NamedTuple

import numpy as np

from ilinkdissect.analysis.orders.columns import OrderCol, OrderFlag
from ilinkdissect.analysis.orders.orders import Orders
from ilinkdissect.analysis.quotes.columns import (
    NO_MESSAGE,
    HitCol,
    Membership,
    QuoteCause,
    QuoteCol,
    QuoteRequestCol,
    ScopeCol,
)
from ilinkdissect.analysis.quotes.quotes import Quotes
from ilinkdissect.model.arrays import Ints, Mask, groups
from ilinkdissect.native.constants import NONE
from ilinkdissect.store.batch import Batch

# These leave a quote on the book, or are told by the fill itself.
UNEVENTFUL = (QuoteCause.NOTHING, QuoteCause.ACCEPTED, QuoteCause.TRADED, QuoteCause.FILLED)


class QuotePart(Enum):
    """What a message does in a quote's story."""

    QUOTE = auto()  # the mass quote that was hit
    REFRESH = auto()  # the mass quote that took its place
    ANSWER = auto()  # to either of those
    REQUEST = auto()  # whatever else the client sent that led to the ending
    ENDING = auto()  # It removed the quote, or put it in doubt.


class QuoteStep(NamedTuple):
    """One message of a story."""

    part: QuotePart
    request: int = NO_MESSAGE  # of an answer
    cause: int = QuoteCause.NOTHING  # of an ending
    detail: int = 0


class QuoteStory(NamedTuple):
    """The story of one order that is a quote. Its keys are messages."""

    quote: int  # its row in the book, or 0 if the capture has no quote in its instrument
    steps: dict[int, QuoteStep]
    hit_quotes: dict[int, int]  # a fill -> the mass quote that it hit, where the capture tells which


class QuoteStories:
    """The stories of some orders. Orders and messages are numbered as in the whole analysis."""

    def __init__(self, orders: Orders, is_chosen: Mask, take: Callable[[Ints], Batch]) -> None:
        """`take` fetches messages by their numbers, which it is given in order."""
        self.orders = orders
        self.is_chosen = is_chosen
        self.by_order: dict[int, QuoteStory] = {}
        if quotes := orders.analysis.quotes:
            teller = _StoryTeller(quotes)
            hits_of = groups(orders.resolved[quotes.hits[:, HitCol.ORDER]])
            is_quote = orders.table[:, OrderCol.FLAGS] & OrderFlag.IS_QUOTE != 0
            for order in np.flatnonzero(is_chosen & is_quote).tolist():
                hits = hits_of[order].tolist() if order in hits_of else []
                self.by_order[order] = teller.story(int(quotes.orders.quote_rows[order]), hits)
        wanted = {message for story in self.by_order.values() for message in story.steps}
        self.messages = np.array(sorted(wanted), np.int64)
        self.batch = take(self.messages)  # a row for each of `messages`


class _StoryTeller:
    """Finds a story's messages in the quote engine's tables."""

    def __init__(self, quotes: Quotes) -> None:
        self._quotes = quotes
        self._hits_by_quote = groups(quotes.hits[:, HitCol.QUOTE])
        self._requests = quotes.requests[:, QuoteRequestCol.MESSAGE].astype(np.int64)  # in order
        self._responses = quotes.requests[:, QuoteRequestCol.RESPONSE].astype(np.int64)

    def story(self, quote: int, hits: list[int]) -> QuoteStory:
        story = QuoteStory(quote, {}, {})
        for hit in hits:
            fill, sent = self._quotes.hits[hit, [HitCol.MESSAGE, HitCol.SENT]].tolist()
            if sent != NO_MESSAGE:
                story.hit_quotes[fill] = sent
                self._add_mass_quote(story, sent, QuotePart.QUOTE)
                cause, detail, message = self._ending(hit)
                self._add_group_cancel(story, hit, message)
                self._add_ending(story, cause, detail, message)
        return story

    def _add_mass_quote(self, story: QuoteStory, sent: int, part: QuotePart) -> None:
        story.steps.setdefault(sent, QuoteStep(part))
        answer = self._responses.item(self._requests.searchsorted(sent))
        analysis = self._quotes.analysis
        if answer != NO_MESSAGE and analysis.index["time"][answer] <= self._quotes.book.until:
            story.steps.setdefault(answer, QuoteStep(QuotePart.ANSWER, sent))

    def _add_ending(self, story: QuoteStory, cause: int, detail: int, message: int) -> None:
        if cause in UNEVENTFUL or message == NO_MESSAGE:
            return
        if cause == QuoteCause.CANCEL_UNANSWERED and message not in self._requests:
            return  # It is only the message at which the engine stopped waiting.
        if cause == QuoteCause.REPLACED:
            self._add_mass_quote(story, message, QuotePart.REFRESH)
        elif message not in story.hit_quotes.values():  # An unanswered mass quote is its own last word.
            story.steps[message] = QuoteStep(QuotePart.ENDING, cause=cause, detail=detail)
            for request in self._requests[self._responses == message].tolist():
                story.steps.setdefault(request, QuoteStep(QuotePart.REQUEST))

    def _add_group_cancel(self, story: QuoteStory, hit: int, end: int) -> None:
        """Add the first cancel by group that may have removed the quote between a fill and its known end."""
        quotes, scopes = self._quotes, self._quotes.book.scopes.array()[1:]
        fill, quote, sent = quotes.hits[hit, [HitCol.MESSAGE, HitCol.QUOTE, HitCol.SENT]].tolist()
        session, instrument = quotes.table[quote, [QuoteCol.SESSION, QuoteCol.INSTRUMENT]].tolist()
        is_possible = (scopes[:, ScopeCol.MESSAGE] > fill) & (scopes[:, ScopeCol.MESSAGE] < end)
        is_possible &= (scopes[:, ScopeCol.SESSION] == session) & (scopes[:, ScopeCol.SENT_BEFORE] > sent)
        is_possible &= (scopes[:, ScopeCol.GROUP] != NONE) & (scopes[:, ScopeCol.SET_ID] == NONE)
        for scope in scopes[is_possible & (scopes[:, ScopeCol.IS_REPLAY] == 0)].tolist():
            membership = quotes.book.groups.membership(instrument, scope[ScopeCol.GROUP])
            if membership == Membership.OUT:
                continue
            cause, detail = QuoteCause.GROUP_UNKNOWN, scope[ScopeCol.GROUP]
            if membership == Membership.IN:  # The group showed only later in the capture.
                cause, detail = scope[ScopeCol.CAUSE], scope[ScopeCol.DETAIL]
            self._add_ending(story, cause, detail, scope[ScopeCol.MESSAGE])
            return

    def _ending(self, hit: int) -> list[int]:
        """Return the cause, detail and message of what became of a quote. Its last hit holds them."""
        hits = self._quotes.hits
        quote, sent = hits[hit, [HitCol.QUOTE, HitCol.SENT]].tolist()
        row, own = self._quotes.table[quote], self._hits_by_quote[quote]
        for later in own[own.searchsorted(hit) :]:
            if hits[later, HitCol.SENT] not in (sent, NO_MESSAGE):
                continue
            if row[QuoteCol.LAST_HIT] == later + 1:  # `hits` lacks the book's unused first row.
                return list(map(int, row[[QuoteCol.CAUSE, QuoteCol.DETAIL, QuoteCol.CHANGED_BY]]))
            if hits[later, HitCol.END_CAUSE]:
                return list(map(int, hits[later, [HitCol.END_CAUSE, HitCol.END_DETAIL, HitCol.ENDED_BY]]))
        return [QuoteCause.NOTHING, 0, NO_MESSAGE]
