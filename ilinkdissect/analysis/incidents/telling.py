"""Tell an incident in a few sentences, from its cause to what it did to the position."""

from collections import Counter
from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from ilinkdissect.analysis.findings.finding import NAMES, NO_MESSAGE, Finding
from ilinkdissect.analysis.findings.folding import pattern_of
from ilinkdissect.analysis.findings.registry import FINDING_KINDS
from ilinkdissect.analysis.findings.topics.quotes import pull_text
from ilinkdissect.analysis.incidents.context import Circumstances
from ilinkdissect.analysis.incidents.joining import Incident
from ilinkdissect.analysis.incidents.links import TRAITS, USUAL_TRAIT
from ilinkdissect.analysis.incidents.throttling import Throttling, throttling_of
from ilinkdissect.analysis.incidents.trade_words import TradeWords
from ilinkdissect.analysis.incidents.trades import Effect, IncidentTrades, outages_of
from ilinkdissect.analysis.orders.columns import FillCol, OrderCol
from ilinkdissect.analysis.rates import WINDOW_SECONDS
from ilinkdissect.analysis.sessions import CME
from ilinkdissect.decode.columns import EventKind
from ilinkdissect.model.arrays import distinct
from ilinkdissect.model.values import duration_text, listed, plural
from ilinkdissect.native.constants import NONE

MAX_SENTENCES = 6  # kinds of finding that are told; the rest are only named
DOWNTIME_WEIGHT = 10
WEIGHT_A_DIGIT = 5  # of the lots that traded
# Where an incident has the second code, the words for that already tell of the first.
TOLD_WITH = {
    "business-reject": ("throttled",),
    "logon-failed": ("bad-signature",),
    "tcp-reset": ("failover", "session-terminated", "forced-logout"),
    "tcp-retransmission": ("slow-response", "cancel-rejected"),
    "duplicate-report": ("sequence-gap",),
    "quote-rejected": ("quotes-cancelled",),
}
HEADLINES = {
    "throttled": "CME throttled the session",
    "quotes-cancelled": "CME pulled quotes",
    "failover": "The session failed over to its backup",
    "slow-response": "A response was slow",
    "cancel-on-disconnect": "The line dropped, and CME cancelled orders",
    "drop-copy-only": "A fill never reached its session",
    "bad-signature": "A logon was signed wrongly",
    "keep-alive-lapse": "One side fell silent",
}
BUCKET_NOUNS = {
    "common": "requests",
    "cancel": "cancels",
    "quote": "quote messages",
    "admin": "session messages",
}
LOST_RACE = "A delay cost a race"


class Telling(NamedTuple):
    """All that is said of one incident."""

    headline: str
    text: str
    operators: list[str]
    orders: list[int]
    weight: int


class Case(NamedTuple):
    """One incident, as the functions that word it see it."""

    context: Circumstances
    incident: Incident
    throttling: Throttling | None
    trade_words: TradeWords


def _first_of_many(case: Case, findings: list[Finding]) -> str:
    """The usual words are the first finding's own."""
    first, count = findings[0], sum(finding.repeats for finding in findings)
    if len(findings) == 1:
        return first.text
    kinds = len({pattern_of(finding.gist) for finding in findings})
    more = f"{count - first.repeats:,} more {'like it' if kinds == 1 else 'of the kind'}"
    span = findings[-1].stamp.time - first.stamp.time
    return f"{first.text}. {more} followed {f'within {duration_text(span)}' if span else 'at once'}"


def _throttled(case: Case, findings: list[Finding]) -> str:
    kinds = case.context.evidence.index["kind"][[finding.message for finding in findings]]
    refused = int(np.count_nonzero(kinds != EventKind.SESSION))
    refusals = f"CME refused {plural(refused, 'message')} for the session's rate" if refused else ""
    if case.throttling is None:
        return refusals or findings[0].text
    peak, culprits = case.throttling
    limit = peak.bucket.limit * WINDOW_SECONDS
    own = sum(peak.operators[name] for name in culprits)
    sent = f"{peak.size:,} {BUCKET_NOUNS[peak.bucket.name]} in {WINDOW_SECONDS} s"
    if culprits:
        sent = f"{listed(culprits)} sent {sent if own == peak.size else f'{own:,} of {sent}'}"
    else:
        sent = f"The session sent {sent}"
    if peak.size > limit:
        sent += f", against a last published limit of {limit:,}"
    else:
        sent += f", which is within the last published limit of {limit:,}; the real limit may be lower"
        sent += ", or the capture may lack some of what CME counted"
    hit = Counter(_operators(case.context, findings))
    bystanders = {name: count for name, count in hit.items() if name not in culprits}
    if refusals and bystanders and culprits:
        refusals += f", {sum(bystanders.values()):,} of them sent by {listed(bystanders)}"
    return ". ".join(filter(None, (sent, refusals)))


def _order_words(case: Case, finding: Finding) -> str:
    orders = case.context.orders_of(finding)
    table, spellings = case.context.orders.table, case.context.analysis.spellings
    order_id = spellings.text(int(table[orders[0], OrderCol.ORDER_ID])) if orders else None
    return f"order {order_id}" if order_id else "an order"


def _refused_cancels(case: Case, findings: list[Finding]) -> str:
    timing = case.context.evidence.timing
    first = min(findings, key=lambda finding: finding.origin is None)
    race = timing.races.get(first.message)
    if race is None:
        return f"{_first_of_many(case, findings)}. The order stayed as it was"
    request = f"{timing.name(race.request)} of {_order_words(case, first)}"
    if first.origin is None and len(findings) == 1:
        return f"The {request} came too late, but no delay is shown to have cost it that race"
    text = f"A {request} came too late. "
    text += f"{timing.margin_text(race)}. {timing.verdicts[first.message].text}"
    return f"{text}. {len(findings) - 1:,} more came too late as well" if len(findings) > 1 else text


def _slow_responses(case: Case, findings: list[Finding]) -> str:
    """The words for a lost race already say where its time went."""
    races, context = case.context.evidence.timing.races, case.context
    refusals = case.incident.by_code.get("cancel-rejected", ())
    told = {
        context.request_of(finding) for finding in refusals if finding.origin and finding.message in races
    }
    return "" if len(findings) == 1 and findings[0].message in told else _first_of_many(case, findings)


def _gaps(case: Case, findings: list[Finding]) -> str:
    gaps = [gap for finding in findings for gap in case.context.gaps_at(finding)]
    is_from_cme = all(finding.gist == f"from {NAMES[CME]}" for finding in findings)
    if not gaps or not is_from_cme or any(gap.unfilled or not gap.was_replayed for gap in gaps):
        return _first_of_many(case, findings)
    return f"A replay brought {plural(sum(gap.size for gap in gaps), 'message')} that it had missed"


def _cancelled_on_disconnect(case: Case, findings: list[Finding]) -> str:
    return f"CME cancelled {plural(len(findings), 'order')} on disconnect"


def _pulled_quotes(case: Case, findings: list[Finding]) -> str:
    text = pull_text(case.context.evidence, case.context.pulls[findings[0].message], has_trades=False)
    return f"{text}. {plural(len(findings) - 1, 'more cancel')} came with it" if len(findings) > 1 else text


def _copy_only(case: Case, findings: list[Finding]) -> str:
    return f"Drop Copy has {plural(len(findings), 'fill')} that the session never got"


def _busts(case: Case, findings: list[Finding]) -> str:
    first = _order_words(case, findings[0])
    if len(findings) == 1:
        return f"CME busted a trade of {first}"
    return f"CME sent {plural(len(findings), 'bust')}, the first for {first}"


TELLERS: dict[str, Callable[[Case, list[Finding]], str]] = {
    "throttled": _throttled,
    "cancel-rejected": _refused_cancels,
    "slow-response": _slow_responses,
    "sequence-gap": _gaps,
    "cancel-on-disconnect": _cancelled_on_disconnect,
    "quotes-cancelled": _pulled_quotes,
    "drop-copy-only": _copy_only,
    "trade-bust": _busts,
}


def _operators(context: Circumstances, findings: list[Finding]) -> list[str]:
    """Return the operator of each finding's request or report. The session layer is no operator's."""
    messages = np.array([context.request_of(finding) for finding in findings], np.int64)
    messages = messages[messages != NO_MESSAGE]
    messages = messages[context.evidence.index["kind"][messages] != EventKind.SESSION]
    operators = context.orders.operators
    return [operators.names[place] for place in operators.of_messages(messages).tolist() if place != NONE]


class Teller:
    """Tells the incidents of one capture."""

    def __init__(self, context: Circumstances) -> None:
        self._context = context
        self._trades = IncidentTrades(context)
        self._words = TradeWords(context.orders)

    def story(self, incident: Incident) -> Telling:
        context = self._context
        case = Case(context, incident, throttling_of(context, incident), self._words)
        effects = self._trades.effects(incident, case.throttling)
        sentences = [*self._course(case), *self._consequences(effects)]
        fills = context.orders.fills
        orders = [order for finding in incident.findings for order in context.orders_of(finding)]
        for effect in effects:
            orders += fills[effect.fills, FillCol.ORDER].tolist()
        if case.throttling and incident.cause.code == "throttled":
            operators = case.throttling.culprits
        else:
            operators = list(_operators(context, incident.cause.findings))
        return Telling(
            headline=self._headline(incident),
            text=" ".join(f"{sentence[0].upper()}{sentence[1:]}." for sentence in sentences if sentence),
            operators=sorted(set(operators)),
            orders=list(dict.fromkeys(orders)),
            weight=self._weight(incident, effects),
        )

    def _headline(self, incident: Incident) -> str:
        races = self._context.evidence.timing.races
        refusals = incident.by_code.get("cancel-rejected", ())
        is_about_delay = incident.cause.code in ("slow-response", "cancel-rejected")
        if is_about_delay and any(finding.origin and finding.message in races for finding in refusals):
            return LOST_RACE
        return HEADLINES.get(incident.cause.code) or FINDING_KINDS[incident.cause.code].title

    def _course(self, case: Case) -> Iterator[str]:
        by_code = case.incident.by_code
        codes = [code for code in by_code if by_code.keys().isdisjoint(TOLD_WITH.get(code, ()))]
        if case.incident.cause.code not in codes:
            codes.insert(0, case.incident.cause.code)
        downtime = self._downtime(case.incident)
        for code in codes[:MAX_SENTENCES]:
            if downtime and code in ("sequence-gap", "cancel-on-disconnect") and code != codes[0]:
                yield downtime
                downtime = ""
            yield TELLERS.get(code, _first_of_many)(case, by_code[code])
        yield downtime
        if codes[MAX_SENTENCES:]:
            yield f"It also brought {listed(codes[MAX_SENTENCES:])}"

    def _downtime(self, incident: Incident) -> str:
        outages = [outage for outage in outages_of(self._context, incident) if outage.start >= 0]
        if incident.cause.code == "failover" or not outages:
            return ""
        if outages[-1].end is None:
            return "The capture does not show that the session came back"
        total = sum((outage.end or 0) - outage.start for outage in outages)
        if not total:
            return ""
        how = "logged out" if all(outage.is_orderly for outage in outages) else "down"
        times = f", over {len(outages):,} outages" if len(outages) > 1 else ""
        return f"The session was {how} for {duration_text(total)}{times}"

    def _consequences(self, effects: list[Effect]) -> Iterator[str]:
        words = self._words
        for effect in effects:
            yield effect.words.format(who=words.who(effect.fills), traded=words.traded(effect.fills))
        standing = [effect.fills for effect in effects if effect.stands]
        if standing and (value := words.value(distinct(np.concatenate(standing)))):
            yield f"At the capture's last fill prices, these trades stand at {value}"
        if not effects:
            yield "The capture ties no trade to it"

    def _weight(self, incident: Incident, effects: list[Effect]) -> int:
        worst = max(
            TRAITS.get(burst.code, USUAL_TRAIT).weight for burst in incident.bursts if burst.is_trouble
        )
        lots = sum(int(self._context.orders.fills[effect.fills, FillCol.QTY].sum()) for effect in effects)
        outages = outages_of(self._context, incident)
        was_down = any(not outage.is_orderly for outage in outages)
        return worst + (DOWNTIME_WEIGHT if was_down else 0) + (WEIGHT_A_DIGIT * len(str(lots)) if lots else 0)
