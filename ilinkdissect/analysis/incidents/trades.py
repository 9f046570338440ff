"""What an incident did to the position: the fills that the capture ties to it."""

from collections.abc import Iterator
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ilinkdissect.analysis.incidents.context import Circumstances
from ilinkdissect.analysis.incidents.joining import Incident
from ilinkdissect.analysis.incidents.outages import Outage
from ilinkdissect.analysis.incidents.throttling import Throttling
from ilinkdissect.analysis.orders.columns import FillCol, FillFlag, OrderCol
from ilinkdissect.analysis.orders.notes import Amendment
from ilinkdissect.analysis.quotes.columns import PullCol, PullType
from ilinkdissect.analysis.sessions import Session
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
        flags = self._fills[:, FillCol.FLAGS][self._standing]
        is_replayed = flags & FillFlag.REPLAYED != 0
        found: dict[Outage | None, list[int]] = {}
        for fill in self._standing[is_replayed].tolist():
            order, message = self._fills[fill, [FillCol.ORDER, FillCol.MESSAGE]].tolist()
            session = self._context.analysis.sessions.all[self._orders.table[order, OrderCol.SESSION]]
            outage = self._context.outages.at(session, int(self._times[message]), is_late=True)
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
        wanted = np.array([finding.message for finding in incident.by_code[code]], np.int64)
        places = messages.searchsorted(wanted)
        places = places[places < len(rows)]
        return rows[places[np.isin(messages[places], wanted)]]

    def effects(self, incident: Incident, throttling: Throttling | None) -> list[Effect]:
        return [effect for effect in self._effects(incident, throttling) if len(effect.fills)]

    def _effects(self, incident: Incident, throttling: Throttling | None) -> Iterator[Effect]:
        session, codes = incident.cause.session, incident.by_code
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
            busted = [self._amended.get(finding.message, 0) for finding in codes["trade-bust"]]
            fills = distinct(np.array(busted, np.int64))
            fills = fills[fills > 0]
            is_whole = self._fills[fills, FillCol.KIND] != FillKind.LEG
            words = "{who} had {traded}, which no longer counts in the position"
            yield Effect(words, fills[is_whole] if is_whole.any() else fills, stands=False)

    def _avoidable(self, incident: Incident) -> Ints:
        """Return the fills that came after a request would have arrived without its delay."""
        timing, found = self._context.evidence.timing, []
        for finding in incident.by_code["cancel-rejected"]:
            race = timing.races.get(finding.message)
            if race is None or finding.origin is None:
                continue
            in_time = race.refused_at - timing.verdicts[finding.message].excess
            fill = self._orders.table.item(race.order, OrderCol.LAST_FILL)
            while fill and self._fills[fill, FillCol.TRANSACT_TIME] >= in_time:
                if self._orders.is_standing[fill] and self._fills[fill, FillCol.KIND] != FillKind.LEG:
                    found.append(fill)
                fill = self._fills.item(fill, FillCol.PREVIOUS)
        return distinct(np.array(found, np.int64))


def outages_of(context: Circumstances, incident: Incident) -> list[Outage]:
    findings = (each for code in incident.by_code.keys() & OUTAGE_CODES for each in incident.by_code[code])
    return sorted(filter(None, set(map(context.outage_of, findings))), key=lambda outage: outage.start)
