"""Whose account each order, fill and unseen quantity is for, from the references that the engine noted.

A fill's own reports decide, and CME's tag 1 in its Drop Copy comes first. Where they name no account, it is
the one that the order had at the fill's TransactTime.
"""

from bisect import bisect_left, bisect_right
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ilinkdissect.analysis.orders.columns import (
    MILLISECOND,
    NO_LIST,
    UNSEEN_LIST,
    FillCol,
    MoveCol,
    NoteCol,
    OrderCol,
    OrderFlag,
    UnseenCol,
)
from ilinkdissect.analysis.orders.packing import copied_reference, make_references, own_reference
from ilinkdissect.analysis.orders.party_lists import PartyLists
from ilinkdissect.analysis.pipeline import Analysis
from ilinkdissect.decode.columns import EventKind
from ilinkdissect.model.arrays import Ints, groups
from ilinkdissect.native.constants import LARGEST, NONE


class Move(NamedTuple):
    """A row of the table of moves; see `MoveCol`."""

    order: int
    transact: int
    message: int
    exec_id: int
    kind: int
    old: int
    new: int
    is_copy: int


class ReferenceHistory:
    """The references that one order had in turn, by its own session and by its Drop Copy."""

    def __init__(self, moves: list[Move], own: int, copied: int) -> None:
        """`own` and `copied` are the order's last references, and its only ones on a side without moves."""
        self._first = next((move.old for move in moves if not move.is_copy and move.kind), own)
        self._first_copied = next((move.old for move in moves if move.is_copy and move.kind), copied)
        self._is_timed = all(move.transact for move in moves)
        moves = sorted(moves, key=lambda move: self._moment(move.transact, move.message))
        self._copies = [move for move in moves if move.is_copy]
        self._starts: list[Move] = []
        reference = self._first
        for move in moves:
            if not move.is_copy and (move.new != reference or move.new == UNSEEN_LIST):
                self._starts.append(move)
                reference = move.new
        self._moments = [self._moment(move.transact, move.message) for move in self._starts]

    def _moment(self, transact: int, message: int) -> tuple[int, int]:
        return transact if self._is_timed else 0, message

    def at(self, transact: int, message: int, is_jump: bool = False) -> tuple[int, int]:
        """Return both references at a report. A jump in CumQty lies just before the report that shows it."""
        if transact <= 0:
            transact = max((move.transact for move in self._starts if move.message <= message), default=0)
        moment = self._moment(transact, message)
        place = bisect_left(self._moments, moment) if is_jump else bisect_right(self._moments, moment)
        start = self._starts[place - 1] if place else None
        end = self._starts[place] if place < len(self._starts) else None
        copies = [copy for copy in self._copies if _lies_between(copy, start, end)]
        if is_jump and any(_is_moved_by_fill(move, message) for move in (end, *copies)):
            return 0, 0  # The replace is missing too, so the unseen fills could lie on either side of it.
        own = start.new if start else self._first
        told = [] if start or not self._first_copied else [self._first_copied]
        for copy in copies:
            is_earlier = self._moment(copy.transact, copy.message) < moment
            # Under one list, the account of a later copy held before it too.
            if is_earlier or (not told and (own > UNSEEN_LIST or copy.kind != EventKind.MODIFIED or start)):
                told.append(copy.new)
        return own, told[-1] if told else 0


def _is_moved_by_fill(move: Move | None, message: int) -> bool:
    return move is not None and move.message == message and move.kind == EventKind.FILL and move.old != 0


def _lies_between(copy: Move, start: Move | None, end: Move | None) -> bool:
    """A copy's time has only milliseconds, so within one it takes an ExecID to place it."""
    if start and copy.exec_id == start.exec_id != NONE:
        return True
    time = copy.transact // MILLISECOND
    is_after = start is None or start.transact // MILLISECOND < time
    return is_after and (end is None or time < end.transact // MILLISECOND)


class Accounts:
    """An account is its place in `names`, which is sorted, or NONE where the capture can't tell."""

    def __init__(self, analysis: Analysis) -> None:
        tables, spellings = analysis.tables, analysis.spellings
        self._orders = tables.orders.array()
        self._fills = tables.fills.array()
        self._moves = tables.moves.array()
        references = tables.references.array().tolist()
        lists = PartyLists(analysis)
        # By reference: the accounts that it stood for, each with the message that says so.
        meanings: dict[int, list[tuple[int, int]]] = {}
        for reference in range(UNSEEN_LIST + 1, len(references)):
            session, value = references[reference]
            if session == NO_LIST:
                meanings[reference] = [(0, value)]
            elif found := lists.definitions(session, value):
                meanings[reference] = [(each.message, each.account) for each in found]
        shown = spellings.accounts({key for meaning in meanings.values() for _, key in meaning})
        self.names = sorted(set(shown.values()))
        places = {name: place for place, name in enumerate(self.names)}
        self._by_reference = np.full(len(references), NONE, np.int64)
        self._redefined: dict[int, Ints] = {}  # Lists last a week, and their IDs may then be used again.
        for reference, meaning in meanings.items():
            history = np.array([(message, places[shown[key]]) for message, key in meaning])
            self._by_reference[reference] = history[0, 1]
            if np.any(history[:, 1] != history[0, 1]):
                self._redefined[reference] = history

    def _resolve(self, references: Ints, messages: Ints) -> Ints:
        """Return the account of each pair of references at a message."""
        own = own_reference(references)
        copied = self._by_reference[copied_reference(references)]
        found = self._by_reference[own]
        for reference, history in self._redefined.items():
            rows = np.flatnonzero(own == reference)
            found[rows] = history[(history[:, 0].searchsorted(messages[rows]) - 1).clip(0), 1]
        accounts: Ints = np.where(copied == NONE, found, copied)
        return accounts

    @cached_property
    def _moves_by_order(self) -> dict[int, Ints]:
        return groups(self._moves[:, MoveCol.ORDER])

    def _held(self, orders: Ints, times: Ints, messages: Ints, is_jump: bool = False) -> Ints:
        """Return the references that some orders had at some reports."""
        references: Ints = self._orders[orders, OrderCol.REFERENCES]
        if not self.names:
            return references
        moved = np.flatnonzero(self._orders[orders, OrderCol.FLAGS] & OrderFlag.MOVED)
        for order, places in groups(orders[moved]).items():
            rows = moved[places]
            moves = list(map(Move._make, self._moves[self._moves_by_order[order]].tolist()))
            last = int(references[rows[0]])
            history = ReferenceHistory(moves, own_reference(last), copied_reference(last))
            for row in rows.tolist():
                own, copied = history.at(int(times[row]), int(messages[row]), is_jump)
                references[row] = make_references(own, copied)
        return references

    def of_orders(self, orders: Ints) -> Ints:
        """Return the account that each has now, or had at its end."""
        latest = np.full(len(orders), LARGEST)
        return self._resolve(self._held(orders, latest, latest), self._orders[orders, OrderCol.FIRST_MESSAGE])

    def of_fills(self, fills: Ints) -> Ints:
        found = self._resolve(self._fills[fills, FillCol.REFERENCES], self._fills[fills, FillCol.MESSAGE])
        rest = np.flatnonzero(found == NONE)
        orders, times, messages, stated = (
            self._fills[fills[rest], column]
            for column in (FillCol.ORDER, FillCol.TRANSACT_TIME, FillCol.MESSAGE, FillCol.REFERENCES)
        )
        held = self._held(orders, times, messages)
        # A cancel or a status message does not say whose the fills were.
        is_suggested = self._orders[orders, OrderCol.FLAGS] & OrderFlag.ACCOUNT_SUGGESTED != 0
        held = make_references(np.where(is_suggested, 0, own_reference(held)), copied_reference(held))
        held[(stated != 0) & (stated != own_reference(held))] = 0  # It names another list than its order.
        found[rest] = self._resolve(held, messages)
        return found

    def of_unseen(self, notes: Ints) -> Ints:
        """Return the account of each note of unseen quantity."""
        messages = notes[:, NoteCol.MESSAGE]
        held = self._held(notes[:, NoteCol.ORDER], notes[:, UnseenCol.TRANSACT_TIME], messages, is_jump=True)
        return self._resolve(held, messages)
