"""CME pulled quotes, rejected them, or never answered them."""

from collections import Counter
from collections.abc import Iterator
from itertools import groupby
from typing import TYPE_CHECKING

import numpy as np

from ilinkdissect.analysis.findings.finding import Evidence, Finding
from ilinkdissect.analysis.findings.picked import EventBatch
from ilinkdissect.analysis.findings.topic import Topic
from ilinkdissect.analysis.findings.topics.responses import unanswered
from ilinkdissect.analysis.quotes.columns import (
    ACK_REJECTED,
    BID,
    NO_MESSAGE,
    OFFER,
    PROTECTION_TRIGGERED,
    HitCol,
    Membership,
    PullCol,
    PullType,
    QuoteCol,
    QuoteRequestCol,
    QuoteRequestKind,
    RejectCol,
)
from ilinkdissect.decode.columns import EventCol, EventKind
from ilinkdissect.model.values import decimal_text, duration_text, plural
from ilinkdissect.native.constants import BILLION, NONE
from ilinkdissect.schema.roles import Role

if TYPE_CHECKING:
    from ilinkdissect.analysis.quotes.quotes import Quotes

TOPIC = Topic()

QUOTES_CANCELLED = TOPIC.declare(
    "quotes-cancelled",
    severity="error",
    origin=None,
    title="CME cancelled quotes unasked; at the close this is only info",
    advice="`quotes --at` shows what was left. After mass quote protection, CME rejects the group's "
    "quotes until one has MMProtectionReset.",
)
QUOTE_REJECTED = TOPIC.declare(
    "quote-rejected",
    severity="warning",
    origin="client",
    title="CME rejected a quote message, or entries of it",
    advice="What was rejected is not on the book. `quotes --at` shows what is known of the earlier quote.",
)

PULL_ORIGINS = {PullType.EXCHANGE_ALL: "exchange", PullType.EXCHANGE_GROUP: "exchange"}
REQUEST_WORDS = {
    Role.MASS_QUOTE: "mass quote",
    Role.QUOTE_CANCEL: "quote cancel",
    Role.QUOTE_REQUEST: "request for quote",
    NONE: "quote message",
}
UNANSWERED_WORDS = {QuoteRequestKind.QUOTE: "mass quote", QuoteRequestKind.CANCEL: "quote cancel"}
SIDE_WORDS = {BID: ("bid", "bought"), OFFER: ("offer", "sold")}
PROTECTION_WINDOW = BILLION  # Protection tallies the fills of one second.
NAMED_TRADES = 3


@TOPIC.detector
def pulled_quotes(evidence: Evidence) -> Iterator[Finding]:
    quotes = evidence.analysis.quotes
    if quotes is None:
        return
    for pull in quotes.pulls.tolist():
        # CME may acknowledge one cancel for every permitted group, whether it had quotes or not.
        if pull[PullCol.IS_SEQUEL] and not _has_removed_any(pull):
            continue
        kind, text = pull[PullCol.TYPE], pull_text(evidence, pull)
        cause = quotes.wording.pull_type(kind)
        finding = evidence.at(QUOTES_CANCELLED, pull[PullCol.MESSAGE], text, cause, PULL_ORIGINS.get(kind))
        yield finding._replace(severity="info") if kind == PullType.CLOSE else finding


def pull_text(evidence: Evidence, pull: list[int], has_trades: bool = True) -> str:
    quotes, kind = evidence.analysis.quotes, pull[PullCol.TYPE]
    assert quotes is not None
    group = quotes.wording.text(pull[PullCol.GROUP])
    cause = quotes.wording.pull_type(kind)
    parts = [f"CME cancelled {f'the quotes of group {group}' if group else 'quotes'}: {cause}"]
    if said := quotes.wording.text(pull[PullCol.TEXT]):
        parts[0] += f' ("{said}")'
    parts.append(_count_words(pull))
    if has_trades and kind != PullType.DISCONNECT:  # That one is reported long after the cancel.
        parts.append(_trade_words(evidence, quotes, pull))
    if kind != PullType.CLOSE or pull[PullCol.RESUMED]:
        parts.append(_resumption_words(evidence, quotes, pull))
    return ". ".join(parts)


def _has_removed_any(pull: list[int]) -> bool:
    if pull[PullCol.PROCESSED] != NONE:
        return pull[PullCol.PROCESSED] > 0 or pull[PullCol.SIDES] > 0
    return pull[PullCol.SIDES] > 0 or pull[PullCol.POSSIBLE_SIDES] > 0


def _count_words(pull: list[int]) -> str:
    """CME does not say whether its own count is of sides or of instruments, so either agrees."""
    sides, possible = pull[PullCol.SIDES], pull[PullCol.POSSIBLE_SIDES]
    if sides:
        ours = f"{plural(sides, 'side')} in {plural(pull[PullCol.INSTRUMENTS], 'instrument')}"
        ours += f", and perhaps {possible:,} more" if possible else ""
    elif possible:
        ours = f"{plural(possible, 'side')} that it may have covered"
    else:
        ours = "none resting"
    if pull[PullCol.PROCESSED] == NONE:
        return f"The capture shows {ours}"
    if pull[PullCol.PROCESSED] in (sides, pull[PullCol.INSTRUMENTS]) and sides and not possible:
        return f"That removed {ours}"
    return f"CME counts {plural(pull[PullCol.PROCESSED], 'quote')}; the capture shows {ours}"


def _trade_words(evidence: Evidence, quotes: "Quotes", pull: list[int]) -> str:
    """Protection can cover related groups, so the fills of the whole session count."""
    hits = quotes.hits[: quotes.hits[:, HitCol.MESSAGE].searchsorted(pull[PullCol.MESSAGE])]
    since = evidence.time(pull[PullCol.MESSAGE]) - PROTECTION_WINDOW
    hits = hits[evidence.index["time"][hits[:, HitCol.MESSAGE]] >= since]
    hits = hits[quotes.table[hits[:, HitCol.QUOTE], QuoteCol.SESSION] == pull[PullCol.SESSION]]
    if not len(hits):
        return "The capture shows no fill of this session's quotes in the second before"
    traded: Counter[int] = Counter()  # by quote, from the latest fill back, since that one trips protection
    for quote, qty in hits[:, [HitCol.QUOTE, HitCol.QTY]][::-1].tolist():
        traded[quote] += max(qty, 0)
    trades = []
    for quote, qty in list(traded.items())[:NAMED_TRADES]:
        instrument, side = quotes.table[quote, [QuoteCol.INSTRUMENT, QuoteCol.SIDE]].tolist()
        is_other = quotes.book.groups.membership(instrument, pull[PullCol.GROUP]) == Membership.OUT
        name = quotes.wording.instrument(instrument) + (" (another group)" if is_other else "")
        trades.append(f"{SIDE_WORDS[side][1]} {qty:,} {name}")
    if len(traded) > NAMED_TRADES:
        trades.append(f"and {len(traded) - NAMED_TRADES:,} more")
    total = f"{plural(traded.total(), 'lot')} traded in {plural(len(hits), 'fill')}"
    return f"In the second before, {total}{', latest first' if len(traded) > 1 else ''}: {', '.join(trades)}"


def _resumption_words(evidence: Evidence, quotes: "Quotes", pull: list[int]) -> str:
    message, resumed = pull[PullCol.MESSAGE], pull[PullCol.RESUMED]
    if not resumed:
        words = "The capture does not show that quoting resumed"
    else:
        wait = duration_text(evidence.time(resumed) - evidence.time(message))
        words = f"Quoting resumed {wait} later, in packet {evidence.index.packet_numbers(resumed)}"
        if pull[PullCol.IS_RESUMED_UNSURE]:
            words += ", though the capture does not show in which group"
    if pull[PullCol.TYPE] != PullType.PROTECTION:
        return words
    messages = quotes.rejects[:, RejectCol.MESSAGE]
    first, end = messages.searchsorted([message, resumed or evidence.index.count])
    rejects = quotes.rejects[first:end]
    is_blocked = rejects[:, RejectCol.REASON] == PROTECTION_TRIGGERED
    is_blocked &= rejects[:, RejectCol.SESSION] == pull[PullCol.SESSION]
    blocked = len(set(rejects[is_blocked, RejectCol.MESSAGE].tolist()))
    return f"{words}; protection rejected {plural(blocked, 'mass quote')} meanwhile" if blocked else words


@TOPIC.scan_events
def quote_rejects(decoded: EventBatch) -> list[int]:
    """These include what the quote engine does not read: Drop Copies, and other venues' FIX."""
    rows = np.flatnonzero(decoded.events[:, EventCol.QUOTE_STATUS] == ACK_REJECTED)
    return decoded.numbers(rows[decoded.events[rows, EventCol.KIND] == EventKind.OTHER_REPORT])


@TOPIC.detector
def rejected_quotes(evidence: Evidence) -> Iterator[Finding]:
    quotes = evidence.analysis.quotes
    worded = set()
    if quotes is not None:
        for message, rows in groupby(quotes.rejects.tolist(), lambda row: row[RejectCol.MESSAGE]):
            worded.add(message)
            yield _reject_finding(evidence, quotes, list(rows))
    for message in evidence.scanned(quote_rejects):
        if message not in worded:
            yield evidence.at(QUOTE_REJECTED, message, "A quote message was rejected")


def _reject_finding(evidence: Evidence, quotes: "Quotes", rows: list[list[int]]) -> Finding:
    """`rows` are those of one acknowledgement."""
    wording, first = quotes.wording, rows[0]
    request = " ".join(
        filter(None, (REQUEST_WORDS[first[RejectCol.ROLE]], wording.text(first[RejectCol.QUOTE_ID])))
    )
    listed, count = first[RejectCol.LISTED], first[RejectCol.ENTRY_COUNT]
    reasons = [wording.reject_code(row[RejectCol.REASON]) for row in rows]
    if listed:
        failures = [
            f"{_entry_words(quotes, row)}: {reason}" for row, reason in zip(rows, reasons, strict=True)
        ]
        if listed > len(rows):
            failures.append(f"and {listed - len(rows)} more")
        part = "" if first[RejectCol.IS_WHOLE] else "part of "
        text = f"CME rejected {part}{request}: {'; '.join(failures)}"
    else:
        text = f"CME rejected {request}: {reasons[0]}"
        if first[RejectCol.ROLE] == Role.MASS_QUOTE and count:
            text += f". It had {_entry_words(quotes, first)}"
            text += f" and {count - 1} more" if count > 1 else ""
    if said := wording.text(first[RejectCol.TEXT]):
        text += f'. CME says "{said}"'
    return evidence.at(QUOTE_REJECTED, first[RejectCol.MESSAGE], text, ", ".join(dict.fromkeys(reasons)))


def _entry_words(quotes: "Quotes", reject: list[int]) -> str:
    """Return such as "entry 5 (OPT5, bid 37 @ 3525, offer 31 @ 3575)"."""
    wording = quotes.wording
    terms = [wording.instrument(reject[RejectCol.INSTRUMENT])] if reject[RejectCol.INSTRUMENT] else []
    for side, (name, _) in SIDE_WORDS.items():
        price, qty = reject[RejectCol.PRICE + side], reject[RejectCol.QTY + side]
        if NONE not in (price, qty):
            terms.append(f"{name} {qty:,} @ {decimal_text(price)}")
    if reject[RejectCol.ENTRY_ID] != NONE:
        name = f"entry {wording.text(reject[RejectCol.ENTRY_ID])}"
    elif reject[RejectCol.SET_ID] != NONE:
        name = f"quote set {wording.text(reject[RejectCol.SET_ID])}"
    else:
        name = "an entry"
    return f"{name} ({', '.join(terms)})" if terms else name


@TOPIC.detector
def unanswered_quotes(evidence: Evidence) -> Iterator[Finding]:
    quotes = evidence.analysis.quotes
    if quotes is None:
        return
    table = quotes.requests
    open_rows = table[table[:, QuoteRequestCol.RESPONSE] == NO_MESSAGE]
    if len(open_rows):
        asked = open_rows[:, [QuoteRequestCol.MESSAGE, QuoteRequestCol.KIND]].tolist()
        pairs = table[quotes.answered()][:, [QuoteRequestCol.MESSAGE, QuoteRequestCol.RESPONSE]]
        yield from unanswered(evidence, [(message, UNANSWERED_WORDS[kind]) for message, kind in asked], pairs)
