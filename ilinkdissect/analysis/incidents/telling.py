"""Tell an incident in a few sentences, from its cause to what it did to the position."""

from collections.abc import Callable, Iterator, Mapping
from typing import NamedTuple

import numpy as np

from ilinkdissect.analysis.findings.finding import NAMES, NO_MESSAGE
from ilinkdissect.analysis.findings.registry import FINDING_KINDS
from ilinkdissect.analysis.findings.table import Findings
from ilinkdissect.analysis.findings.topics.quotes import pull_text
from ilinkdissect.analysis.incidents.context import Circumstances
from ilinkdissect.analysis.incidents.joining import Incident
from ilinkdissect.analysis.incidents.links import TRAITS, USUAL_TRAIT
from ilinkdissect.analysis.incidents.throttling import Throttling, throttling_of
from ilinkdissect.analysis.incidents.trade_words import TradeWords
from ilinkdissect.analysis.incidents.trades import (
    NO_FILLS,
    Effect,
    IncidentTrades,
    outages_of,
    races_lost_by_delay,
)
from ilinkdissect.analysis.orders.columns import FillCol, OrderCol, RequestCol
from ilinkdissect.analysis.rates import WINDOW_SECONDS
from ilinkdissect.analysis.sessions import CME
from ilinkdissect.decode.columns import EventKind
from ilinkdissect.model.arrays import Ints, distinct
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


class Narrative(NamedTuple):
    """All that is said of one incident."""

    headline: str
    text: str
    operators: list[str]
    orders: Ints  # with repeats
    fills: Ints  # that it tells of, and that stand
    weight: int


class Case(NamedTuple):
    """One incident, as the functions that word it see it."""

    context: Circumstances
    incident: Incident
    throttling: Throttling | None
    trade_words: TradeWords


def _first_of_many(case: Case, findings: Findings) -> str:
    """The usual words are the first finding's own."""
    first, times = findings[0], findings.column("time")
    if len(findings) == 1:
        return first.text
    patterns = {burst.pattern for burst in case.incident.bursts if burst.code == first.code}
    count = int(findings.column("repeats").sum()) - first.repeats
    when = f"within {duration_text(int(times[-1] - times[0]))}" if times[-1] > times[0] else "at once"
    return (
        f"{first.text}. {count:,} more {'like it' if len(patterns) == 1 else 'of the kind'} followed {when}"
    )


def _throttled(case: Case, findings: Findings) -> str:
    kinds = case.context.evidence.index["kind"][findings.column("message")]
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
    hit = _operators(case.context, findings)
    bystanders = {name: count for name, count in hit.items() if name not in culprits}
    if refusals and bystanders and culprits:
        refusals += f", {sum(bystanders.values()):,} of them sent by {listed(bystanders)}"
    return ". ".join(filter(None, (sent, refusals)))


def _order_words(case: Case, message: int) -> str:
    (order,) = case.context.owners.first_of(np.array([message]))
    key = int(case.context.orders.table[order, OrderCol.ORDER_ID])
    order_id = case.context.analysis.spellings.text(key) if order else None
    return f"order {order_id}" if order_id else "an order"


def _refused_cancels(case: Case, findings: Findings) -> str:
    timing = case.context.evidence.timing
    blamed = races_lost_by_delay(case.context, case.incident)
    race = blamed[0] if blamed else timing.races.get(findings[0].message)
    if race is None:
        return f"{_first_of_many(case, findings)}. The order stayed as it was"
    request = f"{timing.name(race.request)} of {_order_words(case, race.refusal)}"
    if blamed:
        text = f"A {request} came too late. {timing.margin_text(race)}. {timing.verdicts[race.refusal].text}"
    else:
        text = f"The {request} came too late, but no delay is shown to have cost it that race"
    return f"{text}. {len(findings) - 1:,} more were refused as well" if len(findings) > 1 else text


def _slow_responses(case: Case, findings: Findings) -> str:
    """The words for a lost race already say where its time went."""
    requests = case.context.analysis.tables.requests.array()[:, RequestCol.MESSAGE]
    told = [requests[race.request] for race in races_lost_by_delay(case.context, case.incident)]
    return "" if len(findings) == 1 and findings[0].message in told else _first_of_many(case, findings)


def _gaps(case: Case, findings: Findings) -> str:
    gaps = [gap for finding in findings for gap in case.context.gaps_at(finding)]
    is_from_cme = all(finding.gist == f"from {NAMES[CME]}" for finding in findings)
    if not gaps or not is_from_cme or any(gap.unfilled or not gap.was_replayed for gap in gaps):
        return _first_of_many(case, findings)
    return f"A replay brought {plural(sum(gap.size for gap in gaps), 'message')} that it had missed"


def _cancelled_on_disconnect(case: Case, findings: Findings) -> str:
    return f"CME cancelled {plural(len(findings), 'order')} on disconnect"


def _pulled_quotes(case: Case, findings: Findings) -> str:
    text = pull_text(case.context.evidence, case.context.pulls[findings[0].message], has_trades=False)
    return f"{text}. {plural(len(findings) - 1, 'more cancel')} came with it" if len(findings) > 1 else text


def _copy_only(case: Case, findings: Findings) -> str:
    return f"Drop Copy has {plural(len(findings), 'fill')} that the session never got"


def _busts(case: Case, findings: Findings) -> str:
    first = _order_words(case, findings[0].message)
    if len(findings) == 1:
        return f"CME busted a trade of {first}"
    return f"CME sent {plural(len(findings), 'bust')}, the first for {first}"


TELLERS: dict[str, Callable[[Case, Findings], str]] = {
    "throttled": _throttled,
    "cancel-rejected": _refused_cancels,
    "slow-response": _slow_responses,
    "sequence-gap": _gaps,
    "cancel-on-disconnect": _cancelled_on_disconnect,
    "quotes-cancelled": _pulled_quotes,
    "drop-copy-only": _copy_only,
    "trade-bust": _busts,
}


def _operators(context: Circumstances, findings: Findings) -> dict[str, int]:
    """Count the findings by the operator of their request or report. The session layer is no operator's."""
    messages = context.requests_of(findings)
    messages = messages[messages != NO_MESSAGE]
    messages = messages[context.evidence.index["kind"][messages] != EventKind.SESSION]
    operators = context.orders.operators
    places = operators.of_messages(messages)
    counts = np.bincount(places[places != NONE]).tolist()
    return {operators.names[place]: count for place, count in enumerate(counts) if count}


class Teller:
    """Tells the incidents of one capture."""

    def __init__(self, context: Circumstances, marks: Callable[[], Mapping[int, int]]) -> None:
        """`marks` gives each instrument's last price."""
        self._context = context
        self._trades = IncidentTrades(context)
        self._words = TradeWords(context.orders, marks)

    def story(self, incident: Incident) -> Narrative:
        context = self._context
        case = Case(context, incident, throttling_of(context, incident), self._words)
        effects = self._trades.effects(incident, case.throttling)
        standing = distinct(
            np.concatenate([NO_FILLS, *(effect.fills for effect in effects if effect.stands)])
        )
        sentences = [*self._course(case), *self._consequences(effects, standing)]
        fills = context.orders.fills
        orders = [
            context.orders_of(incident.findings),
            *(fills[effect.fills, FillCol.ORDER] for effect in effects),
        ]
        if case.throttling and incident.cause.code == "throttled":
            operators = case.throttling.culprits
        else:
            operators = list(_operators(context, incident.cause.findings))
        return Narrative(
            headline=self._headline(incident),
            text=" ".join(f"{sentence[0].upper()}{sentence[1:]}." for sentence in sentences if sentence),
            operators=sorted(set(operators)),
            orders=np.concatenate(orders),
            fills=standing,
            weight=self._weight(incident, effects),
        )

    def _headline(self, incident: Incident) -> str:
        is_about_delay = incident.cause.code in ("slow-response", "cancel-rejected")
        if is_about_delay and races_lost_by_delay(self._context, incident):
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

    def _consequences(self, effects: list[Effect], standing: Ints) -> Iterator[str]:
        words = self._words
        for effect in effects:
            yield effect.words.format(who=words.who(effect.fills), traded=words.traded(effect.fills))
        if value := words.value(standing):
            yield f"At the capture's last prices, these trades stand at {value}"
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
