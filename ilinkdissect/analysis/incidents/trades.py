"""What an incident did to the position: the fills that the capture ties to it."""

from collections.abc import Iterator
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ilinkdissect.analysis.incidents.context import NO_SESSION, Circumstances
from ilinkdissect.analysis.incidents.joining import Incident
from ilinkdissect.analysis.incidents.outages import Outage
from ilinkdissect.analysis.incidents.throttling import Throttling
from ilinkdissect.analysis.orders.columns import FillCol, FillFlag, OrderCol
from ilinkdissect.analysis.orders.notes import Amendment
from ilinkdissect.analysis.quotes.columns import PullCol, PullType
from ilinkdissect.analysis.sessions import Session
from ilinkdissect.analysis.timing.races import Race
from ilinkdissect.decode.columns import FillKind
from ilinkdissect.model.arrays import Ints, distinct, groups
from ilinkdissect.native.constants import BILLION

PROTECTION_WINDOW = BILLION  # Mass quote protection tallies the fills of one second.
OUTAGE_CODES = {
    "session-terminated", "forced-logout", "failover", "tcp-reset", "cancel-on-disconnect", "sequence-gap",
    "logon-failed", "logon-unanswered", "connection-refused",
}  # fmt: skip
NO_FILLS = np.zeros(0, np.int64)


class Effect(NamedTuple):
    """Some fills, and a sentence about them with a blank for what traded."""

    words: str
    fills: Ints
    stands: bool = True  # False for trades that CME took back


class IncidentTrades:
    """Finds the fills of incidents. A spread counts as itself, and not by its legs."""

    def __init__(self, context: Circumstances) -> None:
        self._context = context
        self._orders = context.orders
        self._fills = context.orders.fills
        self._times = context.evidence.index["time"]

    @cached_property
    def _standing(self) -> Ints:
        return np.flatnonzero(self._orders.is_standing & (self._fills[:, FillCol.KIND] != FillKind.LEG))

    @cached_property
    def _by_session(self) -> dict[int, tuple[Ints, Ints]]:
        """Each session's fills in order of capture time, and those times."""
        times = self._times[self._fills[:, FillCol.MESSAGE][self._standing]]
        order = np.argsort(times, kind="stable")
        rows, times = self._standing[order], times[order]
        sessions = self._orders.table[:, OrderCol.SESSION][self._fills[:, FillCol.ORDER][rows]]
        return {session: (rows[places], times[places]) for session, places in groups(sessions).items()}

    def _between(self, session: Session, start: int, end: int) -> Ints:
        rows, times = self._by_session.get(session.index, (NO_FILLS, NO_FILLS))
        return rows[times.searchsorted(start) : times.searchsorted(end, "right")]

    @cached_property
    def _missed(self) -> dict[Outage | None, list[int]]:
        """The fills that their own sessions did not get live, by the outage that they fell in."""
        replayed = self._standing[self._fills[:, FillCol.FLAGS][self._standing] & FillFlag.REPLAYED != 0]
        sessions = self._orders.table[self._fills[replayed, FillCol.ORDER], OrderCol.SESSION]
        found: dict[Outage | None, list[int]] = {}
        for index, places in groups(sessions).items():
            session, fills = self._context.analysis.sessions.all[index], replayed[places]
            times = self._times[self._fills[fills, FillCol.MESSAGE]]
            outages = self._context.outages.at(session, times, np.ones(len(fills), np.bool_))
            for fill, outage in zip(fills.tolist(), outages, strict=True):
                found.setdefault(outage, []).append(fill)
        return found

    @cached_property
    def _amended(self) -> dict[int, int]:
        return {note.message: note.fill for note in self._orders.notes.of_type(Amendment) if note.fill}

    @cached_property
    def _by_message(self) -> tuple[Ints, Ints]:
        messages = self._fills[:, FillCol.MESSAGE][self._standing]
        order = np.argsort(messages, kind="stable")
        return self._standing[order], messages[order]

    def _reported_in(self, incident: Incident, code: str) -> Ints:
        rows, messages = self._by_message
        wanted = incident.by_code[code].column("message")
        places = messages.searchsorted(wanted)
        places = places[places < len(rows)]
        return rows[places[np.isin(messages[places], wanted)]]

    def effects(self, incident: Incident, throttling: Throttling | None) -> list[Effect]:
        return [effect for effect in self._effects(incident, throttling) if len(effect.fills)]

    def _effects(self, incident: Incident, throttling: Throttling | None) -> Iterator[Effect]:
        number, codes = incident.cause.session, incident.by_code
        session = None if number == NO_SESSION else self._context.sessions[number]
        if throttling and session:
            fills = self._between(session, throttling.peak.start, codes["throttled"][-1].stamp.time)
            if throttling.culprits:
                operators = self._orders.operators
                culprits = [operators.names.index(name) for name in throttling.culprits]
                fills = fills[np.isin(operators.of_fills(fills), culprits)]
            yield Effect("In that burst, {who} {traded}", fills)
        if "quotes-cancelled" in codes and session:
            pull = codes["quotes-cancelled"][0]
            if self._context.pulls[pull.message][PullCol.TYPE] == PullType.PROTECTION:
                fills = self._between(session, pull.stamp.time - PROTECTION_WINDOW, pull.stamp.time)
                is_quote = self._orders.is_quote(self._fills[fills, FillCol.ORDER])
                yield Effect("In the second before, its quotes {traded}", fills[is_quote])
        if outages := outages_of(self._context, incident):
            fills = np.array([fill for outage in outages for fill in self._missed.get(outage, ())], np.int64)
            yield Effect("Meanwhile {who} {traded}, which the session learnt only from the replay", fills)
        if "drop-copy-only" in codes:
            fills = self._reported_in(incident, "drop-copy-only")
            yield Effect("The trading program does not know that {who} {traded}", fills)
        if "overfill" in codes:
            yield Effect("In that fill {who} {traded}", self._reported_in(incident, "overfill"))
        if "cancel-rejected" in codes:
            yield Effect("Because of the delay, {who} {traded}", self._avoidable(incident))
        if "trade-bust" in codes:
            busted = [
                self._amended.get(message, 0) for message in codes["trade-bust"].column("message").tolist()
            ]
            fills = distinct(np.array(busted, np.int64))
            fills = fills[fills > 0]
            is_whole = self._fills[fills, FillCol.KIND] != FillKind.LEG
            words = "{who} had {traded}, which no longer counts in the position"
            yield Effect(words, fills[is_whole] if is_whole.any() else fills, stands=False)

    def _avoidable(self, incident: Incident) -> Ints:
        """Return the fills that came after a request would have arrived without its delay."""
        timing, found = self._context.evidence.timing, []
        for race in races_lost_by_delay(self._context, incident):
            in_time = race.refused_at - timing.verdicts[race.refusal].excess
            fill = self._orders.table.item(race.order, OrderCol.LAST_FILL)
            while fill and self._fills[fill, FillCol.TRANSACT_TIME] >= in_time:
                if self._orders.is_standing[fill] and self._fills[fill, FillCol.KIND] != FillKind.LEG:
                    found.append(fill)
                fill = self._fills.item(fill, FillCol.PREVIOUS)
        return distinct(np.array(found, np.int64))


def races_lost_by_delay(context: Circumstances, incident: Incident) -> list[Race]:
    timing, refusals = context.evidence.timing, incident.by_code.get("cancel-rejected")
    messages = refusals.column("message").tolist() if refusals else []
    return [timing.races[each] for each in messages if each in timing.races and timing.verdicts[each].origin]


def outages_of(context: Circumstances, incident: Incident) -> list[Outage]:
    codes = incident.by_code.keys() & OUTAGE_CODES
    outages = {outage for code in codes for outage in context.outages_of(incident.by_code[code])}
    return sorted(filter(None, outages), key=lambda outage: outage.start)
