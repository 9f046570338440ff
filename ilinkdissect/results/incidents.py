"""The table of incidents."""

import shlex
from collections import Counter
from collections.abc import Callable
from functools import cache

import numpy as np

from ilinkdissect.analysis.findings.finding import NO_MESSAGE, Finding
from ilinkdissect.analysis.findings.registry import FINDING_KINDS
from ilinkdissect.analysis.incidents.joining import Day, Incident
from ilinkdissect.analysis.incidents.routine import ROUTINE_WORDS
from ilinkdissect.analysis.incidents.telling import Teller, Telling
from ilinkdissect.analysis.orders.columns import OrderCol
from ilinkdissect.model.table import Column, ColumnType, Table, with_summary
from ilinkdissect.model.values import plural, time_text
from ilinkdissect.results.columns import Chosen, time_texts
from ilinkdissect.results.findings import chosen_findings, pointed_at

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
        everything = [finding for incident in incidents for finding in incident.findings]
        kept = set(map(id, chosen_findings(orders, everything, chosen)))
        incidents = [each for each in incidents if not kept.isdisjoint(map(id, each.findings))]
        routine = chosen_findings(orders, routine, chosen)
    story: Callable[[Incident], Telling] = cache(Teller(day.context).story)
    numbers = {session: number for number, session in enumerate(analysis.ordered_sessions())}
    files = [file.name for file in analysis.reading.inputs]

    def each(kind: ColumnType, value: Callable[[Incident], object]) -> Column:
        return Column(kind, lambda part: list(map(value, incidents[part])))

    def times(place: int) -> Column:
        def values(part: slice) -> list[str | None]:
            return time_texts(np.array([one.findings[place].stamp.time for one in incidents[part]], np.int64))

        return Column("time", values)

    def session(incident: Incident) -> int | None:
        return numbers.get(incident.cause.session) if incident.cause.session else None

    def order_ids(incident: Incident) -> list[str]:
        keys = orders.table[story(incident).orders, OrderCol.ORDER_ID].tolist()
        return list(dict.fromkeys(filter(None, map(analysis.spellings.text, keys))))

    columns = {
        "start": times(0),
        "end": times(-1),
        "session": each("integer", session),
        "cause": each("text", lambda incident: incident.cause.code),
        "codes": each("list", lambda incident: list(incident.by_code)),
        "origin": each("text", lambda incident: incident.origin),
        "operators": each("list", lambda incident: story(incident).operators),
        "order_ids": each("list", order_ids),
        "text": each("text", lambda incident: story(incident).text),
        "headline": each("text", lambda incident: story(incident).headline),
        "weight": each("integer", lambda incident: story(incident).weight),
        "evidence": each("text", lambda one: _evidence(one, files, session(one), order_ids(one))),
    }

    def messages_of(row: int) -> list[int]:
        findings = incidents[row].findings
        requests = (day.context.request_of(finding) for finding in findings if finding.message != NO_MESSAGE)
        return chosen.indexes([*requests, *(at for found in pointed_at(orders, findings) for at in found)])

    summary = {
        "routine": _routine_words(routine),
        "flaws": _flaw_titles(flaws),
        "sessions": len(numbers),
        "messages": analysis.index.count,
        "is_selected": len(incidents) < len(day.incidents),
    }
    return with_summary(Table(len(incidents), columns, messages_of), summary)


def _evidence(incident: Incident, files: list[str], session: int | None, order_ids: list[str]) -> str:
    start, end = incident.findings[0].stamp.time, incident.findings[-1].stamp.time
    blanks = {"code": f"code == {incident.cause.code}"}
    if session is not None:
        blanks |= {"session": f"session == {session}", "id": f"id == {session}"}
    if start >= 0:
        blanks |= {"start": time_text(start), "end": time_text(end)}
    if len(order_ids) == 1:
        blanks["order_id"] = order_ids[0]
    quoted = {name: shlex.quote(text) for name, text in blanks.items()}
    quoted["files"] = shlex.join(files) if len(files) <= MAX_NAMED_FILES else "CAPTURE..."
    *others, last = EVIDENCE.get(incident.cause.code, USUAL_EVIDENCE[0]), *USUAL_EVIDENCE
    command = next((each for each in others if _can_fill(each, quoted)), last)
    return f"ilinkdissect {command.format(**quoted)}"


def _can_fill(command: str, blanks: dict[str, str]) -> bool:
    return all(word[1:-1] in blanks for word in command.split() if word.startswith("{"))


def _counted(findings: list[Finding]) -> list[tuple[str, int]]:
    counts: Counter[str] = Counter()
    for finding in findings:
        counts[finding.code] += finding.repeats
    return counts.most_common()


def _routine_words(routine: list[Finding]) -> list[str]:
    words = []
    for code, count in _counted(routine):
        noun, rest = ROUTINE_WORDS.get(code, (f"{code} finding", ""))
        words.append(plural(count, noun) + rest)
    return words


def _flaw_titles(flaws: list[Finding]) -> list[str]:
    serious = [finding for finding in flaws if FINDING_KINDS[finding.code].severity != "info"]
    return [code if count == 1 else f"{code} x{count:,}" for code, count in _counted(serious)]
