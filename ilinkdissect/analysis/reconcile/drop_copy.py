"""Find the trades that only a session has, or only its Drop Copy.

Most of those are no difference: the capture began too late, ended too soon or lost packets, or the other
side does not cover the trade. Each is judged, and one that can't be proved missing gets a reason instead.
"""

from collections import Counter, defaultdict
from functools import cached_property

import numpy as np

from ilinkdissect.analysis import copies
from ilinkdissect.analysis.cme_clock import YEAR_2000, clock_leads, sessions_of
from ilinkdissect.analysis.findings.finding import Evidence
from ilinkdissect.analysis.orders.columns import MILLISECOND, FillCol, FillFlag, OrderCol, OrderFlag
from ilinkdissect.analysis.reconcile.difference import Difference, fill_text
from ilinkdissect.analysis.reconcile.listening import Listener
from ilinkdissect.analysis.reconcile.spreads import heads_of
from ilinkdissect.decode.columns import EventKind
from ilinkdissect.model.arrays import Ints, Mask, distinct, groups
from ilinkdissect.native.constants import BILLION, NONE
from ilinkdissect.wire.columns import LATEST

MARGIN = BILLION  # A report is on its session within this time of its trade.
REPLAY_DUE = 2 * BILLION  # A client that will ask for a replay has done so this long after its logon.
RETURN_DUE = 300 * BILLION  # A line that has been down for less may be about to come back.
LONGEST_LAG = 300 * BILLION  # A Drop Copy that sends only heartbeats for so long has no backlog.
POWERS = 10 ** np.arange(19)

# Why a trade can't be judged. Each follows "3 fills".
UNCAPTURED = "only in Drop Copy, of a session that is not in the capture"
BEFORE_SESSION = "only in Drop Copy, from before the session's capture began"
SESSION_LOST = "only in Drop Copy, where the capture of the session has a gap"
SESSION_CUT = "only in Drop Copy, where the capture ends before the session could have got it"
ELSEWHERE = "only in Drop Copy, while the session traded on a connection that is not in the capture"
UNCOVERED = "of a session that no Drop Copy in the capture covers"
COPY_DOWN = "from a time when Drop Copy was not connected, or has a gap"
COPY_CUT = "from so near the end of the capture that Drop Copy may yet bring it"

Arrivals = tuple[Ints, Ints]  # some copies' TransactTimes, in order, and their capture times
SourceName = tuple[tuple[str, str] | None, int | None]  # a Session ID with its firm, and a segment


class DropCopyCheck:
    """The differences between the sessions and their Drop Copies. It is made once, by `Evidence.once`."""

    def __init__(self, evidence: Evidence) -> None:
        self._evidence = evidence
        self._orders = orders = evidence.orders
        self._copies = evidence.analysis.copies.array()
        self._listeners: dict[int, Listener] = {}
        self.unjudged: Counter[str] = Counter()  # trades, by the reason
        self.has_copies = len(self._copies) > 0
        self.agreed = 0  # trades that both have
        self._own_only: list[int] = []
        self._copy_only: list[int] = []
        if not self.has_copies:
            return
        heads = heads_of(orders)
        origins = np.zeros(len(heads), np.int64)
        np.bitwise_or.at(
            origins, heads, orders.fills[:, FillCol.FLAGS] & (FillFlag.SESSION | FillFlag.DROP_COPY)
        )
        origins[~orders.is_standing] = 0
        self.agreed = int(np.count_nonzero(origins == FillFlag.SESSION | FillFlag.DROP_COPY))
        self._own_only = np.flatnonzero(origins == FillFlag.SESSION).tolist()
        self._copy_only = np.flatnonzero(origins == FillFlag.DROP_COPY).tolist()
        self._pair_by_terms()

    def _pair_by_terms(self) -> None:
        """A copy that shares no number with its source is still the same trade, if all its terms are."""
        fills = self._orders.fills
        owners = set(fills[self._copy_only, FillCol.ORDER].tolist())
        terms = [FillCol.ORDER, FillCol.QTY, FillCol.PRICE]
        waiting = defaultdict(list)
        for fill in self._own_only:
            if fills[fill, FillCol.ORDER] in owners:
                waiting[tuple(fills[fill, terms].tolist())].append(fill)
        paired = set()
        for fill in self._copy_only:
            alike = waiting.get(tuple(fills[fill, terms].tolist()), [])
            for own in alike:
                apart = fills[own, FillCol.TRANSACT_TIME] - fills[fill, FillCol.TRANSACT_TIME]
                if abs(apart) <= MILLISECOND:
                    alike.remove(own)
                    paired |= {own, fill}
                    break
        self.agreed += len(paired) // 2
        self._own_only = [fill for fill in self._own_only if fill not in paired]
        self._copy_only = [fill for fill in self._copy_only if fill not in paired]

    # What Drop Copy has, and its session lacks.

    @cached_property
    def missing_in_sessions(self) -> list[tuple[Difference, int]]:
        """Each difference, with the index of the session that never got the fill."""
        found = []
        for fill in self._copy_only:
            session = self._source_session(fill)
            if session is None:
                self.unjudged[UNCAPTURED] += 1
            elif reason := self._session_excuse(fill, self._listener(session)):
                self.unjudged[reason] += 1
            else:
                found.append(
                    (Difference("missing-in-session", self._session_text(fill, session), fill), session)
                )
        return found

    def _session_excuse(self, fill: int, listener: Listener) -> str | None:
        if not len(listener.times):
            return UNCAPTURED
        time = self._traded_at(fill, listener.session.index)
        if not self._is_asked(fill) and listener.heard_before(time - MARGIN) is None:
            return BEFORE_SESSION
        later = listener.heard_after(time + MARGIN)
        if later is not None and listener.is_unbroken(time - MARGIN, later):
            return SESSION_LOST if listener.may_lack(time - MARGIN, later) else None
        # The line was down, or soon would be, so the fill may have come in any later replay.
        if listener.may_lack(time - MARGIN):
            return SESSION_LOST
        if self._traded_elsewhere(listener, time):
            return ELSEWHERE
        end = self._evidence.analysis.reading.last_time
        if listener.has_logged_out and listener.times[-1] > time + MILLISECOND:
            return None
        if listener.has_ended:
            return SESSION_CUT if end - max(time, int(listener.times[-1])) < RETURN_DUE else None
        if later is None or end - max(listener.last_logon, listener.last_replay) < REPLAY_DUE:
            return SESSION_CUT
        return None

    def _traded_elsewhere(self, listener: Listener, time: int) -> bool:
        """Tell whether Drop Copy shows the session's requests being accepted while no line is captured."""
        answers = self._answered_at.get(listener.session.index, self._copies[:0, 0])
        start = (listener.heard_before(time) or time) + MARGIN
        end = (listener.heard_after(time + MARGIN) or LATEST) - MARGIN
        return bool(answers.searchsorted(start) < answers.searchsorted(end))

    def _session_text(self, fill: int, session: int) -> str:
        listener = self._listener(session)
        time = self._traded_at(fill, session)
        name = f"session {listener.session.label}" if listener.session.label else "its session"
        text = f"Drop Copy has {fill_text(self._orders, fill)}, which {name} never got"
        later = listener.heard_after(time + MARGIN)
        if later is None and listener.times[-1] <= time + MILLISECOND:
            return f"{text}: its line was down, and had not come back when the capture ends"
        if not listener.is_unbroken(time, later or time):
            return f"{text}: its line was down or messages were skipped, and no replay brought it"
        return text

    # What a session has, and its Drop Copy lacks.

    @cached_property
    def missing_in_copies(self) -> list[Difference]:
        found = []
        owners = self._orders.fills[self._own_only, FillCol.ORDER]
        sessions = self._orders.table[owners, OrderCol.SESSION].tolist()
        for fill, key in zip(self._own_only, zip(sessions, self._segments(owners), strict=True), strict=True):
            excuses = [self._copy_excuse(fill, key, copier) for copier in self._copiers.get(key, ())]
            if None in excuses:
                text = f"Its session has {fill_text(self._orders, fill)}, which Drop Copy never brought"
                found.append(Difference("missing-in-drop-copy", text, fill))
            else:
                self.unjudged[next(filter(None, excuses), UNCOVERED)] += 1
        return found

    def _copy_excuse(self, fill: int, key: tuple[int, int], copier: int) -> str | None:
        listener = self._listener(copier)
        time = self._traded_at(fill, copier)
        stamps, arrivals = self._copiers[key][copier]
        stamp = self._orders.fills[fill, FillCol.TRANSACT_TIME]
        has_earlier = stamp > YEAR_2000 and 0 < stamps[0] < stamp - MILLISECOND and arrivals[0] < time
        if not has_earlier and listener.heard_before(time - MARGIN) is None:
            return COPY_DOWN
        # One session's copies come in order, so a later one proves that this one is not just late. Another
        # session's must be much later.
        lag = 2 * self._worst_lags.get(copier, 0)
        due = (
            _first_from((stamps, arrivals), stamp, MILLISECOND)
            or _first_from(self._arrivals[copier], stamp, lag + MARGIN)
            or listener.heard_after(time + lag + LONGEST_LAG)
        )
        if due is None and listener.has_logged_out and listener.times[-1] > time + lag + MARGIN:
            due = int(listener.times[-1])
        if due is None:
            return COPY_DOWN if listener.has_ended else COPY_CUT
        if not listener.is_unbroken(time - MARGIN, due) or listener.may_lack(time - MARGIN, due):
            return COPY_DOWN
        return None

    @cached_property
    def _copiers(self) -> dict[tuple[int, int], dict[int, Arrivals]]:
        """By session and segment: each Drop Copy of it, with the copies that it brought."""
        rows, owners = self._shared
        copiers = self._carriers
        is_fill = self._evidence.index["kind"][self._copies[:, copies.MESSAGE]] == EventKind.FILL
        has_fills = set(copiers[is_fill].tolist())  # Some carry only acknowledgements.
        found: dict[tuple[int, int], dict[int, Arrivals]] = defaultdict(dict)
        sessions, segments = self._orders.table[owners, OrderCol.SESSION], np.array(self._segments(owners))
        for session, places in groups(sessions).items():
            for segment, inner in groups(segments[places]).items():
                own = rows[places[inner]]
                for copier, part in groups(copiers[own]).items():
                    if copier in has_fills:
                        found[session, segment][copier] = self._arrivals_of(own[part])
        return found

    @cached_property
    def _carriers(self) -> Ints:
        """By copy: the Drop Copy session that brought it."""
        return sessions_of(self._orders, self._copies[:, copies.MESSAGE])

    @cached_property
    def _arrivals(self) -> dict[int, Arrivals]:
        return {copier: self._arrivals_of(rows) for copier, rows in groups(self._carriers).items()}

    def _arrivals_of(self, rows: Ints) -> Arrivals:
        ordered = self._copies[rows[np.argsort(self._copies[rows, copies.TRANSACT_TIME], kind="stable")]]
        return ordered[:, copies.TRANSACT_TIME].copy(), self._evidence.index["time"][
            ordered[:, copies.MESSAGE]
        ]

    @cached_property
    def _worst_lags(self) -> dict[int, int]:
        """By Drop Copy session, the longest time from a report to its live copy."""
        rows = self._copies[self._copies[:, copies.TRANSACT_TIME] > YEAR_2000]
        rows = rows[~self._evidence.index["flagged"][rows[:, copies.MESSAGE]]]
        lags = np.maximum(rows[:, copies.SENDING_TIME], 0) - rows[:, copies.TRANSACT_TIME]
        copiers = groups(sessions_of(self._orders, rows[:, copies.MESSAGE]))
        return {copier: max(0, int(lags[part].max())) for copier, part in copiers.items()}

    # Which session a copy is of.

    @cached_property
    def _links(self) -> tuple[Ints, Ints]:
        """Each pair of a copy's row and its order."""
        is_copy = np.zeros(self._evidence.index.count, np.bool_)
        is_copy[self._copies[:, copies.MESSAGE]] = True
        messages, owners = self._orders.links(is_copy)
        return self._copies[:, copies.MESSAGE].searchsorted(messages), owners

    @cached_property
    def _shared(self) -> tuple[Ints, Ints]:
        """The same, of the orders that their own session tells of too."""
        rows, owners = self._links
        is_shared: Mask = self._orders.table[owners, OrderCol.FLAGS] & OrderFlag.REPORTED != 0
        return rows[is_shared], owners[is_shared]

    @cached_property
    def _by_source(self) -> dict[SourceName, set[int]]:
        """By Session ID, firm and segment, the sessions that their logon or a shared order shows to be so."""
        found: dict[SourceName, set[int]] = defaultdict(set)
        rows, owners = self._shared
        sources = self._copies[rows, copies.SOURCE].tolist()
        sessions = self._orders.table[owners, OrderCol.SESSION].tolist()
        for source, segment, session in set(zip(sources, self._segments(owners), sessions, strict=True)):
            found[self._evidence.analysis.copies.sources.get(source), segment].add(session)
        named: dict[SourceName, set[int]] = defaultdict(set)
        copiers = set(distinct(self._carriers).tolist())
        for each in self._evidence.analysis.ordered_sessions():
            if each.name and each.firm and each.index not in copiers:
                named[(each.name, each.firm), each.segment].add(each.index)
        return {**named, **found}

    def _session_by_source(self, source: int, segment: int) -> int | None:
        name = self._evidence.analysis.copies.sources.get(source)
        sessions = self._by_source.get((name, segment), ()) if name else ()
        return min(sessions) if len(sessions) == 1 else None

    def _source_session(self, fill: int) -> int | None:
        message, order = self._orders.fills[fill, [FillCol.MESSAGE, FillCol.ORDER]].tolist()
        source = self._copies[self._copies[:, copies.MESSAGE].searchsorted(message), copies.SOURCE]
        is_reported = self._orders.table[order, OrderCol.FLAGS] & OrderFlag.REPORTED
        if self._is_asked(fill) or (is_reported and source == NONE):
            return int(self._orders.table[order, OrderCol.SESSION])
        return self._session_by_source(int(source), self._segments(np.array([order]))[0])

    @cached_property
    def _answered_at(self) -> dict[int, Ints]:
        """By session, when CME accepted a new order or a replace of its, as Drop Copy shows."""
        rows, owners = self._links
        kinds = self._evidence.index["kind"][self._copies[rows, copies.MESSAGE]]
        is_answer = np.isin(kinds, (EventKind.ACCEPTED, EventKind.MODIFIED))
        answers = self._copies[rows[is_answer]][:, [copies.SOURCE, copies.TRANSACT_TIME]].tolist()
        found = defaultdict(list)
        for (source, stamp), segment in zip(answers, self._segments(owners[is_answer]), strict=True):
            session = self._session_by_source(source, segment)
            if session is not None and stamp > YEAR_2000:
                found[session].append(stamp + self._lead(session))
        return {session: np.sort(times) for session, times in found.items()}

    def _segments(self, orders: Ints) -> list[int]:
        """An OrderID begins with its segment. A Drop Copy may cover only some of a session's segments."""
        ids = np.maximum(self._orders.table[orders, OrderCol.ORDER_ID], 0)
        ids[np.isin(ids, list(self._evidence.analysis.spellings.spelled))] = 0
        segments: list[int] = (ids // POWERS[np.maximum(POWERS.searchsorted(ids, "right") - 2, 0)]).tolist()
        return segments

    # Times.

    def _is_asked(self, fill: int) -> bool:
        order = self._orders.fills[fill, FillCol.ORDER]
        return bool(self._orders.table[order, OrderCol.FLAGS] & OrderFlag.ASKED)

    def _listener(self, session: int) -> Listener:
        if session not in self._listeners:
            self._listeners[session] = Listener(self._evidence, self._evidence.analysis.sessions.all[session])
        return self._listeners[session]

    @cached_property
    def _leads(self) -> dict[int, int]:
        return clock_leads(self._orders)

    def _lead(self, session: int) -> int:
        return self._leads.get(session, min(self._leads.values(), default=0))

    def _traded_at(self, fill: int, session: int) -> int:
        """Return when a fill's report would have reached a session, by that session's capture clock."""
        message, stamp = self._orders.fills[fill, [FillCol.MESSAGE, FillCol.TRANSACT_TIME]].tolist()
        return int(stamp + self._lead(session)) if stamp > YEAR_2000 else self._evidence.time(message)


def _first_from(arrivals: Arrivals, stamp: int, later: int) -> int | None:
    """Return when the first copy came whose TransactTime is at least so much later than `stamp`."""
    stamps, times = arrivals
    place = stamps.searchsorted(stamp + later) if stamp > YEAR_2000 else len(stamps)
    return int(times[place]) if place < len(stamps) else None
