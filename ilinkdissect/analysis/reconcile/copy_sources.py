"""Which session each Drop Copy is of, and which sessions each Drop Copy session covers."""

from collections import defaultdict
from collections.abc import Iterator
from functools import cached_property

import numpy as np

from ilinkdissect.analysis import copies
from ilinkdissect.analysis.cme_clock import YEAR_2000, clock_leads, sessions_of
from ilinkdissect.analysis.findings.finding import Evidence
from ilinkdissect.analysis.orders.columns import FillCol, OrderCol, OrderFlag
from ilinkdissect.decode.columns import EventKind
from ilinkdissect.model.arrays import Ints, Mask, distinct, groups
from ilinkdissect.native.constants import NONE

POWERS = 10 ** np.arange(19)

Arrivals = tuple[Ints, Ints]  # some copies' TransactTimes, in order, and their capture times
SourceName = tuple[tuple[str, str] | None, int | None]  # a Session ID with its firm, and a segment


class CopySources:
    """Sessions are named by their indexes. A copier is a Drop Copy session."""

    def __init__(self, evidence: Evidence) -> None:
        self._evidence = evidence
        self._orders = evidence.orders
        self._copies = evidence.analysis.copies.array()

    @cached_property
    def copiers(self) -> dict[tuple[int, int], dict[int, Arrivals]]:
        """By session and segment: each Drop Copy of it, with the copies that it brought."""
        rows, owners = self._shared
        copiers = self._carriers
        is_fill = self._evidence.index["kind"][self._copies[:, copies.MESSAGE]] == EventKind.FILL
        has_fills = set(copiers[is_fill].tolist())  # Some carry only acknowledgements.
        found: dict[tuple[int, int], dict[int, Arrivals]] = defaultdict(dict)
        sessions, segments = self._orders.table[owners, OrderCol.SESSION], np.array(self.segments(owners))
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
    def arrivals(self) -> dict[int, Arrivals]:
        return {copier: self._arrivals_of(rows) for copier, rows in groups(self._carriers).items()}

    def _arrivals_of(self, rows: Ints) -> Arrivals:
        ordered = self._copies[rows[np.argsort(self._copies[rows, copies.TRANSACT_TIME], kind="stable")]]
        return ordered[:, copies.TRANSACT_TIME].copy(), self._evidence.index["time"][
            ordered[:, copies.MESSAGE]
        ]

    @cached_property
    def worst_lags(self) -> dict[int, int]:
        """By Drop Copy session, the longest time from a report to its live copy."""
        rows = self._copies[self._copies[:, copies.TRANSACT_TIME] > YEAR_2000]
        rows = rows[~self._evidence.index["flagged"][rows[:, copies.MESSAGE]]]
        lags = np.maximum(rows[:, copies.SENDING_TIME], 0) - rows[:, copies.TRANSACT_TIME]
        copiers = groups(sessions_of(self._orders, rows[:, copies.MESSAGE]))
        return {copier: max(0, int(lags[part].max())) for copier, part in copiers.items()}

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
        for source, segment, session in set(zip(sources, self.segments(owners), sessions, strict=True)):
            found[self._evidence.analysis.copies.sources.get(source), segment].add(session)
        named: dict[SourceName, set[int]] = defaultdict(set)
        copiers = set(distinct(self._carriers).tolist())
        for each in self._evidence.analysis.sessions.in_order():
            if each.name and each.firm and each.index not in copiers:
                named[(each.name, each.firm), each.segment].add(each.index)
        return {**named, **found}

    def _session_by_source(self, source: int, segment: int) -> int | None:
        name = self._evidence.analysis.copies.sources.get(source)
        sessions = self._by_source.get((name, segment), ()) if name else ()
        return min(sessions) if len(sessions) == 1 else None

    def source_sessions(self, fills: list[int]) -> Iterator[int | None]:
        """Yield the session of each fill that only a copy tells of, or None if it is not in the capture."""
        messages, owners = (self._orders.fills[fills, column] for column in (FillCol.MESSAGE, FillCol.ORDER))
        sources = self._copies[self._copies[:, copies.MESSAGE].searchsorted(messages), copies.SOURCE].tolist()
        orders = (
            self._orders.table[owners, column].tolist() for column in (OrderCol.FLAGS, OrderCol.SESSION)
        )
        for source, segment, flags, session in zip(sources, self.segments(owners), *orders, strict=True):
            is_own = flags & OrderFlag.ASKED or (flags & OrderFlag.REPORTED and source == NONE)
            yield session if is_own else self._session_by_source(source, segment)

    @cached_property
    def answered_at(self) -> dict[int, Ints]:
        """By session, when CME accepted a new order or a replace of its, as Drop Copy shows."""
        rows, owners = self._links
        kinds = self._evidence.index["kind"][self._copies[rows, copies.MESSAGE]]
        is_answer = np.isin(kinds, (EventKind.ACCEPTED, EventKind.MODIFIED))
        answers = self._copies[rows[is_answer]][:, [copies.SOURCE, copies.TRANSACT_TIME]].tolist()
        found = defaultdict(list)
        for (source, stamp), segment in zip(answers, self.segments(owners[is_answer]), strict=True):
            session = self._session_by_source(source, segment)
            if session is not None and stamp > YEAR_2000:
                found[session].append(stamp + self.lead(session))
        return {session: np.sort(times) for session, times in found.items()}

    def segments(self, orders: Ints) -> list[int]:
        """An OrderID begins with its segment. A Drop Copy may cover only some of a session's segments."""
        ids = np.maximum(self._orders.table[orders, OrderCol.ORDER_ID], 0)
        ids[np.isin(ids, list(self._evidence.analysis.spellings.spelled))] = 0
        segments: list[int] = (ids // POWERS[np.maximum(POWERS.searchsorted(ids, "right") - 2, 0)]).tolist()
        return segments

    def is_asked(self, fill: int) -> bool:
        order = self._orders.fills[fill, FillCol.ORDER]
        return bool(self._orders.table[order, OrderCol.FLAGS] & OrderFlag.ASKED)

    @cached_property
    def _leads(self) -> dict[int, int]:
        return clock_leads(self._orders)

    def lead(self, session: int) -> int:
        return self._leads.get(session, min(self._leads.values(), default=0))
