"""The table of incidents."""

import shlex
from collections.abc import Callable
from functools import cache

import numpy as np

from ilinkdissect.analysis.findings.finding import NO_MESSAGE
from ilinkdissect.analysis.findings.table import Findings
from ilinkdissect.analysis.incidents.context import NO_SESSION
from ilinkdissect.analysis.incidents.joining import Day, Incident
from ilinkdissect.analysis.incidents.routine import ROUTINE_WORDS
from ilinkdissect.analysis.incidents.telling import Narrative, Teller
from ilinkdissect.analysis.orders.columns import OrderCol
from ilinkdissect.analysis.pipeline import Analysis
from ilinkdissect.model.arrays import distinct
from ilinkdissect.model.findings import SEVERITIES
from ilinkdissect.model.table import Column, ColumnType, Table, with_summary
from ilinkdissect.model.values import plural, time_text
from ilinkdissect.native.constants import NONE
from ilinkdissect.results.columns import Chosen, order_ids, time_texts
from ilinkdissect.results.findings import is_chosen, pointers
from ilinkdissect.results.marks import marks_of

MAX_NAMED_FILES = 3
# By cause: the command that shows the evidence. It is used if the incident has all that fills its blanks.
EVIDENCE = {
    "throttled": "rates {files} --where {session}",
    "quotes-cancelled": "quotes {files} --at {start} --where {session}",
    **dict.fromkeys(
        ("cancel-rejected", "slow-response", "trade-bust", "trade-correction", "overfill", "drop-copy-only"),
        "orders {files} --order-id {order_id}",
    ),
    **dict.fromkeys(
        ("failover", "tcp-reset", "session-terminated", "forced-logout", "keep-alive-lapse", "logon-failed"),
        "sessions {files} --where {id}",
    ),
}
USUAL_EVIDENCE = (
    "findings {files} --from {start} --to {end} --where {session}",
    "findings {files} --where {code}",
)


def incidents_table(day: Day, chosen: Chosen) -> Table:
    """A selection chooses the incidents that have one of its findings, and each is still told whole."""
    orders, analysis = day.context.orders, day.context.analysis
    incidents, routine, flaws = day.incidents, day.routine, day.flaws
    if chosen.orders is not None or chosen.messages is not None:
        incidents = _chosen_incidents(day, chosen)
        routine = routine.take(is_chosen(orders, routine, chosen))
    teller = Teller(day.context, lambda: {key: mark.price for key, mark in marks_of(orders, {})[0].items()})
    story: Callable[[Incident], Narrative] = cache(teller.story)
    inputs = _inputs(analysis)

    def each(kind: ColumnType, value: Callable[[Incident], object]) -> Column:
        return Column(kind, lambda part: list(map(value, incidents[part])))

    def times(time_of: Callable[[Incident], int]) -> Column:
        return Column("time", lambda part: time_texts(np.array([*map(time_of, incidents[part])], np.int64)))

    def session(incident: Incident) -> int | None:
        return None if incident.cause.session == NO_SESSION else incident.cause.session

    def order_ids_of(incident: Incident) -> list[str]:
        keys = orders.table[:, OrderCol.ORDER_ID][story(incident).orders]
        keys = keys[keys != NONE]
        return list(dict.fromkeys(order_ids(analysis, lambda _: keys).values(slice(None))))

    @cache
    def market_sentences() -> dict[Incident, str]:
        """One more reading of the market data serves every incident."""
        if analysis.options.market is None:
            return {}
        from ilinkdissect.analysis.market.moves import moves_during

        moves = moves_during(analysis.options.market, orders, [story(each).fills for each in incidents])
        return dict(zip(incidents, moves, strict=True))

    def text(incident: Incident) -> str:
        return f"{story(incident).text} {market_sentences().get(incident, '')}".rstrip()

    columns = {
        "start": times(lambda incident: incident.start),
        "end": times(lambda incident: incident.end),
        "session": each("integer", session),
        "cause": each("text", lambda incident: incident.cause.code),
        "codes": each("list", lambda incident: list(incident.by_code)),
        "origin": each("text", lambda incident: incident.origin),
        "operators": each("list", lambda incident: story(incident).operators),
        "order_ids": each("list", order_ids_of),
        "text": each("text", text),
        "headline": each("text", lambda incident: story(incident).headline),
        "weight": each("integer", lambda incident: story(incident).weight),
        "evidence": each("text", lambda one: _evidence(one, inputs, session(one), order_ids_of(one))),
    }

    def messages_of(row: int) -> list[int]:
        findings = incidents[row].findings
        requests = day.context.requests_of(findings)
        return chosen.indexes(np.append(requests[requests != NO_MESSAGE], pointers(orders, findings)[0]))

    summary = {
        "routine": _routine_words(routine),
        "flaws": _flaw_titles(flaws),
        "sessions": len(day.context.sessions),
        "messages": analysis.index.count,
        "is_selected": len(incidents) < len(day.incidents),
    }
    return with_summary(Table(len(incidents), columns, messages_of), summary)


def _inputs(analysis: Analysis) -> str:
    """Name the files as a command would, with the options that change its times or its findings."""
    files = analysis.reading.inputs
    options = {
        "--hardware-time": analysis.reading.hardware_time,
        "--log-time": any(file.log_time for file in files),
        "--market": analysis.options.market is not None,
    }
    names = shlex.join(file.name for file in files) if len(files) <= MAX_NAMED_FILES else "CAPTURE..."
    return " ".join([names, *(option for option, is_given in options.items() if is_given)])


def _evidence(incident: Incident, inputs: str, session: int | None, order_ids: list[str]) -> str:
    start, end = incident.start, incident.end
    blanks = {"code": f"code == {incident.cause.code}"}
    if session is not None:
        blanks |= {"session": f"session == {session}", "id": f"id == {session}"}
    if start >= 0:
        blanks |= {"start": time_text(start), "end": time_text(end)}
    if len(order_ids) == 1:
        blanks["order_id"] = order_ids[0]
    quoted = {name: shlex.quote(text) for name, text in blanks.items()}
    quoted["files"] = inputs
    *others, last = EVIDENCE.get(incident.cause.code, USUAL_EVIDENCE[0]), *USUAL_EVIDENCE
    command = next((each for each in others if _can_fill(each, quoted)), last)
    return f"ilinkdissect {command.format(**quoted)}"


def _can_fill(command: str, blanks: dict[str, str]) -> bool:
    return all(word[1:-1] in blanks for word in command.split() if word.startswith("{"))


def _chosen_incidents(day: Day, chosen: Chosen) -> list[Incident]:
    rows = [incident.findings.rows for incident in day.incidents]
    findings = day.routine.of_rows(np.concatenate([day.routine.rows[:0], *rows]))
    owners = np.repeat(np.arange(len(rows)), list(map(len, rows)))
    places = distinct(owners[is_chosen(day.context.orders, findings, chosen)])
    return [day.incidents[place] for place in places.tolist()]


def _counted(findings: Findings) -> list[tuple[str, int]]:
    counts = {code: int(own.column("repeats").sum()) for code, own in findings.by_code().items()}
    return sorted(counts.items(), key=lambda item: -item[1])


def _routine_words(routine: Findings) -> list[str]:
    words = []
    for code, count in _counted(routine):
        noun, rest = ROUTINE_WORDS.get(code, (f"{code} finding", ""))
        words.append(plural(count, noun) + rest)
    return words


def _flaw_titles(flaws: Findings) -> list[str]:
    serious = flaws.take(flaws.column("severity") != SEVERITIES.index("info"))
    return [code if count == 1 else f"{code} x{count:,}" for code, count in _counted(serious)]
