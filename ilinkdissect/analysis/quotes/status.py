"""A quote's status, and every way in which it can change.

Theory of operation
-------------------

A session has one resting quote in each instrument, and the book has a row for each side of it. A refresh
overwrites the row, so the book is as large as the list of instruments however long the day is.

A mass quote changes nothing when it is sent. Its entries are held until CME answers, and are applied then,
because an acknowledgement lists only the failures. A request that gets no answer is given up when later ones
have overtaken it, or when the capture ends, and its quotes become UNANSWERED. So is one in flight at `--at`.

WORKING is the one status that claims that a quote is on the book, and it needs proof: an acceptance whose
count agrees, or a fill that leaves something. Whatever may have removed the quote since takes that claim
away. If a rule that CME has confirmed says that the quote is gone, the status is FILLED, CANCELLED or
REJECTED. If no confirmed rule tells, it is UNKNOWN, and the next acceptance settles it.

The rest of the engine turns each message into at most one `QuoteCause` for each side, and calls
`QuoteBook.advance`. Nothing else writes a status. A cause that has no entry for the quote's status changes
nothing, so the first ending stands, and a doubt never revives a quote that is known to be gone.

Three things show only when the whole capture has been read, and `quotes.py` applies them last: the group of
an instrument that was learnt after a cancel by group, the end of a connection, and what the capture lost.
"""

from typing import NamedTuple

from ilinkdissect.analysis.quotes.columns import PullType, QuoteCause, QuoteStatus

STATUS_NAMES = {
    QuoteStatus.WORKING: "working",
    QuoteStatus.FILLED: "filled",
    QuoteStatus.CANCELLED: "cancelled",
    QuoteStatus.REJECTED: "rejected",
    QuoteStatus.UNANSWERED: "unanswered",
    QuoteStatus.PRESUMED_CANCELLED: "presumed-cancelled",
    QuoteStatus.UNKNOWN: "unknown",
}

WORKING = frozenset({QuoteStatus.WORKING})
ANSWERED = WORKING | {QuoteStatus.UNKNOWN}
MAY_REST = ANSWERED | {QuoteStatus.UNANSWERED, QuoteStatus.PRESUMED_CANCELLED}
GONE = frozenset({QuoteStatus.NEVER_QUOTED, QuoteStatus.FILLED, QuoteStatus.CANCELLED, QuoteStatus.REJECTED})
ANY = MAY_REST | GONE


class Transition(NamedTuple):
    """The statuses in which a cause has an effect, the status that it leads to, and the reason in words.

    The words may name the quote's detail: as a {text}, as a reject {code}, or as the type of a {pull}.
    """

    statuses: frozenset[int]
    following: int
    words: str | None


def _rejected(words: str) -> Transition:
    return Transition(GONE, QuoteStatus.REJECTED, words)


def _cancelled(words: str) -> Transition:
    return Transition(MAY_REST, QuoteStatus.CANCELLED, words)


def _doubted(words: str, statuses: frozenset[int] = ANSWERED) -> Transition:
    return Transition(statuses, QuoteStatus.UNKNOWN, words)


TRANSITIONS = {
    QuoteCause.ACCEPTED: Transition(ANY, QuoteStatus.WORKING, None),
    QuoteCause.TRADED: Transition(MAY_REST, QuoteStatus.WORKING, None),
    QuoteCause.FILLED: Transition(ANY, QuoteStatus.FILLED, None),
    QuoteCause.NO_ANSWER: Transition(ANY, QuoteStatus.UNANSWERED, "its mass quote has no answer"),
    # A quote is rejected only where none was resting.
    QuoteCause.ENTRY_REJECTED: _rejected("CME rejected the entry: {code}"),
    QuoteCause.MESSAGE_REJECTED: _rejected("CME rejected the whole mass quote: {code}"),
    QuoteCause.REFUSED: _rejected("CME refused the mass quote with a business or session reject"),
    QuoteCause.NOT_APPLIED: _rejected("CME did not apply the mass quote: its sequence number was too high"),
    # It is gone, by a confirmed rule.
    QuoteCause.WITHDRAWN: _cancelled("withdrawn by an entry of a later mass quote"),
    QuoteCause.OTHER_ENTRY_ID: _cancelled(
        "CME rejected a refresh under another QuoteEntryID, which cancels it"
    ),
    QuoteCause.PRICE_ZEROED: _cancelled("CME rejected a refresh to price 0, which cancels it"),
    QuoteCause.BY_INSTRUMENT: _cancelled("cancelled on request, by instrument"),
    QuoteCause.BY_GROUP: _cancelled("cancelled on request, with group {text}"),
    QuoteCause.BY_SET: _cancelled("cancelled on request, with quote set {text}"),
    QuoteCause.ALL_CANCELLED: _cancelled("cancelled on request, with all quotes"),
    QuoteCause.ON_BEHALF: _cancelled("cancelled on this session's behalf by {text}"),
    QuoteCause.PULLED: _cancelled("pulled by CME: {pull}"),
    QuoteCause.REJECT_CANCELLED: _cancelled("cancelled with its group, as a reject shows: {code}"),
    QuoteCause.REPORTED_GONE: _cancelled("an execution report says that it was cancelled or eliminated"),
    QuoteCause.LINE_DROPPED: Transition(
        ANSWERED,
        QuoteStatus.PRESUMED_CANCELLED,
        "the connection ended; CME then cancels quotes at best effort, and has not said that it did",
    ),
    # No confirmed rule tells. The first of these is taken back if the instrument's group shows later.
    QuoteCause.GROUP_UNKNOWN: _doubted(
        "a cancel named group {text}, and this instrument's group is not known; --instruments can give it",
        WORKING,
    ),
    QuoteCause.SIBLING_REJECTED: _doubted(
        "a reject cancelled a group that this instrument may be in: {code}"
    ),
    QuoteCause.REFRESH_REJECTED: _doubted(
        "CME rejected a refresh, and does not say whether the earlier quote stays: {code}", MAY_REST
    ),
    QuoteCause.UNCLEAR_ENTRY: _doubted(
        "its entry has a price without a size, or the reverse, and CME does not say what that does", ANY
    ),
    QuoteCause.COUNT_DISAGREES: _doubted("the acknowledgement's count disagrees with the entries", ANY),
    QuoteCause.LATE_ANSWER: _doubted(
        "its answer came long after those of later requests", frozenset({QuoteStatus.UNANSWERED})
    ),
    QuoteCause.ACK_WITHOUT_QUOTE: _doubted(
        "CME answered mass quote {text}, which is not in the capture and may have changed it"
    ),
    QuoteCause.UNREADABLE: _doubted("a quote message that is cut short may have changed it"),
    QuoteCause.OVERLAPPING_CANCEL: _doubted(
        "a cancel came before its acknowledgement, and may have removed it"
    ),
    QuoteCause.AMBIGUOUS_FILL: _doubted("a fill during a refresh may be of the old quote or of the new one"),
    QuoteCause.STRANGE_FILL: _doubted("it traded at a price that no mass quote in the capture gave it"),
    QuoteCause.CANCEL_UNANSWERED: _doubted("a request to cancel it has no answer"),
    QuoteCause.CANCEL_FAILED: _doubted("CME says that a request to cancel it failed, at least in part"),
    QuoteCause.CANCEL_UNCLEAR: _doubted("CME does not say what a cancel of this form removes"),
    QuoteCause.CANCEL_WITHOUT_REQUEST: _doubted(
        "CME acknowledged a cancel whose request, which says what it covers, is not in the capture"
    ),
    QuoteCause.SET_CHANGED: _doubted(
        "quote set {text} was cancelled, and CME does not say whether a refresh moves a quote to another set"
    ),
    QuoteCause.LINKED_CANCEL: _doubted(
        "another session cancelled for its linked sessions, which may include this"
    ),
    QuoteCause.UNCLEAR_PULL: _doubted("CME pulled quotes ({pull}), and does not say which"),
    QuoteCause.CAPTURE_GAP: _doubted(
        "the capture lacks messages that may have changed it", WORKING | {QuoteStatus.UNANSWERED}
    ),
    QuoteCause.FAILOVER: _doubted("the session failed over, and CME does not say what that does to quotes"),
    # These move no quote. They give a status to the order that an earlier fill of it made.
    QuoteCause.REPLACED: Transition(frozenset(), QuoteStatus.CANCELLED, "a later quote took its place"),
    QuoteCause.REFRESH_UNSETTLED: _doubted(
        "a refresh of the quote may or may not have been accepted", frozenset()
    ),
    QuoteCause.UNTIED_FILL: _doubted("it is a quote, but the capture does not show which", frozenset()),
}

PULL_WORDS = {
    PullType.DISCONNECT: "the session was disconnected",
    PullType.RATE_LIMIT: "the quote rate limit was exceeded, or the session logged out",
    PullType.EXCHANGE_ALL: "its operations desk cancelled all quotes",
    PullType.EXCHANGE_GROUP: "its operations desk cancelled the group",
    PullType.CLOSE: "the group closed or left continuous trading",
    PullType.PROTECTION: "mass quote protection was triggered",
    PullType.SELF_MATCH: "self-match prevention",
}
