"""Find the trades that only a session has, or only its Drop Copy.

Most of those are no difference: the capture began too late, ended too soon or lost packets, or the other
side does not cover the trade. Each is judged, and one that can't be proved missing gets a reason instead.
"""

from collections import Counter, defaultdict
from functools import cached_property

import numpy as np

from ilinkdissect.analysis.cme_clock import YEAR_2000
from ilinkdissect.analysis.findings.finding import Evidence
from ilinkdissect.analysis.orders.columns import MILLISECOND, FillCol, FillFlag, OrderCol
from ilinkdissect.analysis.reconcile.copy_sources import Arrivals, CopySources
from ilinkdissect.analysis.reconcile.difference import Difference, fill_text
from ilinkdissect.analysis.reconcile.listening import Listener
from ilinkdissect.analysis.reconcile.spreads import heads_of
from ilinkdissect.native.constants import BILLION
from ilinkdissect.wire.columns import LATEST

MARGIN = BILLION  # A report is on its session within this time of its trade.
REPLAY_DUE = 2 * BILLION  # A client that will ask for a replay has done so this long after its logon.
RETURN_DUE = 300 * BILLION  # A line that has been down for less may be about to come back.
LONGEST_LAG = 300 * BILLION  # A Drop Copy that sends only heartbeats for so long has no backlog.

# Why a trade can't be judged. Each follows "3 fills".
UNCAPTURED = "only in Drop Copy, of a session that is not in the capture"
BEFORE_SESSION = "only in Drop Copy, from before the session's capture began"
SESSION_LOST = "only in Drop Copy, where the capture of the session has a gap"
SESSION_CUT = "only in Drop Copy, where the capture ends before the session could have got it"
ELSEWHERE = "only in Drop Copy, while the session traded on a connection that is not in the capture"
UNCOVERED = "of a session that no Drop Copy in the capture covers"
COPY_DOWN = "from a time when Drop Copy was not connected, or has a gap"
COPY_CUT = "from so near the end of the capture that Drop Copy may yet bring it"


class DropCopyCheck:
    """The differences between the sessions and their Drop Copies. It is made once, by `Evidence.once`."""

    def __init__(self, evidence: Evidence) -> None:
        self._evidence = evidence
        self._orders = orders = evidence.orders
        self._sources = CopySources(evidence)
        self._listeners: dict[int, Listener] = {}
        self.unjudged: Counter[str] = Counter()  # trades, by the reason
        self.has_copies = len(evidence.analysis.copies.array()) > 0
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
        own_only, copy_only = (np.array(each, np.int64) for each in (self._own_only, self._copy_only))
        own_orders, copied_orders = fills[own_only, FillCol.ORDER], fills[copy_only, FillCol.ORDER]
        terms = [FillCol.ORDER, FillCol.QTY, FillCol.PRICE]
        waiting = defaultdict(list)
        for fill in own_only[np.isin(own_orders, copied_orders)].tolist():
            waiting[tuple(fills[fill, terms].tolist())].append(fill)
        paired = set()
        for fill in copy_only[np.isin(copied_orders, own_orders)].tolist():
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
        for fill, session in zip(
            self._copy_only, self._sources.source_sessions(self._copy_only), strict=True
        ):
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
        if not self._sources.is_asked(fill) and listener.heard_before(time - MARGIN) is None:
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
        answers = self._sources.answered_at.get(listener.session.index, np.zeros(0, np.int64))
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
        for fill, key in zip(
            self._own_only, zip(sessions, self._sources.segments(owners), strict=True), strict=True
        ):
            excuses = [self._copy_excuse(fill, key, copier) for copier in self._sources.copiers.get(key, ())]
            if None in excuses:
                text = f"Its session has {fill_text(self._orders, fill)}, which Drop Copy never brought"
                found.append(Difference("missing-in-drop-copy", text, fill))
            else:
                self.unjudged[next(filter(None, excuses), UNCOVERED)] += 1
        return found

    def _copy_excuse(self, fill: int, key: tuple[int, int], copier: int) -> str | None:
        listener = self._listener(copier)
        time = self._traded_at(fill, copier)
        stamps, arrivals = self._sources.copiers[key][copier]
        stamp = self._orders.fills[fill, FillCol.TRANSACT_TIME]
        has_earlier = stamp > YEAR_2000 and 0 < stamps[0] < stamp - MILLISECOND and arrivals[0] < time
        if not has_earlier and listener.heard_before(time - MARGIN) is None:
            return COPY_DOWN
        # One session's copies come in order, so a later one proves that this one is not just late. Another
        # session's must be much later.
        lag = 2 * self._sources.worst_lags.get(copier, 0)
        due = (
            _first_from((stamps, arrivals), stamp, MILLISECOND)
            or _first_from(self._sources.arrivals[copier], stamp, lag + MARGIN)
            or listener.heard_after(time + lag + LONGEST_LAG)
        )
        if due is None and listener.has_logged_out and listener.times[-1] > time + lag + MARGIN:
            due = int(listener.times[-1])
        if due is None:
            return COPY_DOWN if listener.has_ended else COPY_CUT
        if not listener.is_unbroken(time - MARGIN, due) or listener.may_lack(time - MARGIN, due):
            return COPY_DOWN
        return None

    # Times.

    def _listener(self, session: int) -> Listener:
        if session not in self._listeners:
            self._listeners[session] = Listener(self._evidence, self._evidence.analysis.sessions.all[session])
        return self._listeners[session]

    def _traded_at(self, fill: int, session: int) -> int:
        """Return when a fill's report would have reached a session, by that session's capture clock."""
        message, stamp = self._orders.fills[fill, [FillCol.MESSAGE, FillCol.TRANSACT_TIME]].tolist()
        return int(stamp + self._sources.lead(session)) if stamp > YEAR_2000 else self._evidence.time(message)


def _first_from(arrivals: Arrivals, stamp: int, later: int) -> int | None:
    """Return when the first copy came whose TransactTime is at least so much later than `stamp`."""
    stamps, times = arrivals
    place = stamps.searchsorted(stamp + later) if stamp > YEAR_2000 else len(stamps)
    return int(times[place]) if place < len(stamps) else None
