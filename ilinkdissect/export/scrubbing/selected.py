"""Which orders a selection is about, so that the entries of other orders can be told from theirs."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ilinkdissect.analysis.lookup.window import order_keys
from ilinkdissect.decode.columns import CellCol, CellState
from ilinkdissect.decode.fix.tags import repeats_of
from ilinkdissect.decode.values import text_key
from ilinkdissect.engine.matching import order_texts
from ilinkdissect.export.scrubbing.draft import Draft
from ilinkdissect.model.arrays import Mask
from ilinkdissect.model.fields import Kind
from ilinkdissect.model.selection import Selection
from ilinkdissect.schema.dialects import ILINK3
from ilinkdissect.schema.roles import Role
from ilinkdissect.wire.columns import MessageCol
from ilinkdissect.wire.protocols import is_sbe
from ilinkdissect.wire.stream_numbers import connection_of

ORDER, CLORDID, INSTRUMENT, PARTY_LIST, SIDE, OTHER = range(6)
IDENTIFIERS = {
    ORDER: ("OrderID", "AffectedOrderID"),
    CLORDID: ("ClOrdID", "OrigClOrdID", "QuoteEntryID"),  # A quote's fill has its entry's ID as ClOrdID.
    INSTRUMENT: ("SecurityID", "SecurityDesc"),
    PARTY_LIST: ("PartyDetailsListReqID",),
    SIDE: ("Side",),
}
# The entries of these groups describe their message's own order. Those of any other may be anybody's.
OWN_GROUPS = """NoFills NoLegs NoOrderEvents NoAllocs NoTrdRegPublications NoQuoteSets NoRelatedSym
    NoBrokenDates NoPartyIDs NoPartySubIDs NoPartyDetails NoRequestingPartyIDs NoHops NoMsgTypes NoMiscFees
    NoContraBrokers NoTradingSessions NoSecurityAltID NoUnderlyings"""
QUOTED_SIDES = {1: ("BidPx", "BidSize"), 2: ("OfferPx", "OfferSize")}  # by Side
PARTY_TEMPLATES = ILINK3.type_codes(
    Role.PARTY_DEFINITION, Role.PARTY_DEFINITION_ACK, Role.PARTY_LIST_REQUEST, Role.PARTY_LIST_REPORT
)
ON_DEMAND = 0  # the ID of a party list that is defined for the next message only
ANYWHERE = -1  # in place of a connection, for an ID that the selection names itself


class ListedOrder(NamedTuple):
    """An entry of a group that lists orders or quotes."""

    cells: slice
    row: int
    keys: dict[int, int]  # by ORDER, CLORDID and so on


class Ownership:
    """Tells a draft's own fields from its entries of orders, and from fields that are out of place."""

    def __init__(self, draft: Draft) -> None:
        self.draft = draft
        self.meaning = np.full(len(draft.state), OTHER)
        for meaning, names in IDENTIFIERS.items():
            self.meaning[draft.named(*names) & draft.has_value] = meaning
        messages = draft.batch.messages
        self.connections = connection_of(messages[:, MessageCol.STREAM])
        self.is_party = is_sbe(messages[:, MessageCol.PROTOCOL])
        self.is_party &= np.isin(messages[:, MessageCol.TEMPLATE], PARTY_TEMPLATES)
        self.is_stray = self._repeated()
        self.is_own = draft.has_value & ~self.is_stray
        self.entries = list(self._entries())

    def _repeated(self) -> Mask:
        """A FIX tag that comes again is of an unknown group. If it is tag 8, all that follows is astray."""
        draft = self.draft
        is_repeat = draft.is_fix & draft.has_value & (repeats_of(draft.cells[:, CellCol.TAG]) > 0)
        for cell in np.flatnonzero(is_repeat & draft.named("BeginString")).tolist():
            is_repeat[cell : draft.row.searchsorted(draft.row[cell], "right")] = True
        is_stray: Mask = is_repeat & draft.has_value & ~draft.named("CheckSum")
        return is_stray

    def _entries(self) -> Iterator[ListedOrder]:
        draft, own = self.draft, OWN_GROUPS.split()
        is_mark = (draft.state == CellState.ENTRY) | (draft.state == CellState.GROUP_END)
        is_own_group = np.array([field.name in own for field in draft.catalog.fields])
        first = group = -1
        for cell in np.flatnonzero(is_mark & ~is_own_group[draft.field]).tolist():
            if first >= 0 and draft.field[cell] != group:  # A group within an entry goes with that entry.
                continue
            if first >= 0:
                self.is_own[first:cell] = False
                meanings, keys = self.meaning[first:cell].tolist(), draft.key[first:cell].tolist()
                yield ListedOrder(
                    slice(first, cell), int(draft.row[cell]), dict(zip(meanings, keys, strict=True))
                )
            first, group = cell, draft.field[cell]
            if draft.state[cell] == CellState.GROUP_END:
                first = -1
                self._note_overflow(cell)

    def _note_overflow(self, end: int) -> None:
        """If a FIX group's count is too low, its last entries follow it as if they were the message's own."""
        draft = self.draft
        if not draft.is_fix[end]:
            return
        catalog, count_tag = draft.catalog, draft.catalog.fields[draft.field[end]].tag
        members = catalog.fix.groups.get(count_tag, ())
        for cell in range(end + 1, len(draft.row)):
            if draft.state[cell] > CellState.NULL or catalog.fields[draft.field[cell]].tag not in members:
                break
            self.is_own[cell], self.is_stray[cell] = False, draft.kind[cell] != Kind.GROUP


class SelectedOrders:
    """The orders that a selection names, and those that its messages name outside any list of orders."""

    def __init__(self, selection: Selection) -> None:
        self._is_look_up = selection.names_orders
        self._order_ids = set(order_keys(order_texts(selection)))
        self._clordids = {(ANYWHERE, text_key(name)) for name in selection.clordids}  # with a connection
        self._any_clordids: set[int] = set()  # the same without it
        self._instruments: set[int] = set()  # whose every quote is asked for
        self._quotes: set[tuple[int, int, int]] = set()  # entry ID, instrument and side
        self._quoted: set[tuple[int, int]] = set()  # the same without the entry ID
        self._party_lists: set[int] = set()
        self._on_demand: set[tuple[int, int]] = set()  # the stream and position of each user of such a list
        self._listed_parties: list[tuple[int, dict[int, int]]] = []  # the sides of crosses
        if selection.filter:
            self._read_filter(selection.filter)

    def _read_filter(self, text: str) -> None:
        """An ID that a filter asks for is selected too, although it may be in no message but a list."""
        from ilinkdissect.query.parsing import parse
        from ilinkdissect.query.syntax import tests_of

        meanings = {name.lower(): meaning for meaning, names in IDENTIFIERS.items() for name in names}
        for test in tests_of(parse(text), with_negated=False):
            meaning = meanings.get(test.subject.text.lower()) if test.operator == "==" else None
            keys = [text_key(value.text) for value in test.values]
            if meaning == ORDER:
                self._order_ids.update(keys)
            elif meaning == CLORDID:
                self._clordids.update((ANYWHERE, key) for key in keys)
            elif meaning == INSTRUMENT:
                self._instruments.update(keys)
            elif meaning == PARTY_LIST:
                self._party_lists.update(keys)

    def learn(self, ownership: Ownership) -> None:
        """Every selected message must be learnt before any entry is judged."""
        draft, messages = ownership.draft, ownership.draft.batch.messages
        is_own = ownership.is_own & ~ownership.is_party[draft.row]

        def found(meaning: int) -> list[tuple[int, int]]:
            chosen = is_own & (ownership.meaning == meaning)
            return list(zip(draft.row[chosen].tolist(), draft.key[chosen].tolist(), strict=True))

        connections = ownership.connections.tolist()
        self._order_ids.update(key for _, key in found(ORDER) if key)
        self._clordids.update((connections[row], key) for row, key in found(CLORDID))
        clordids, sides = dict(found(CLORDID)), dict(found(SIDE))
        self._quotes.update(
            (clordids[row], key, sides[row])
            for row, key in found(INSTRUMENT)
            if row in clordids and row in sides
        )
        for row, key in found(PARTY_LIST):
            if key == ON_DEMAND:
                self._on_demand.add((messages[row, MessageCol.STREAM], messages[row, MessageCol.POSITION]))
            else:
                self._party_lists.add(key)
        self._listed_parties += [
            (connections[entry.row], entry.keys) for entry in ownership.entries if entry.keys.get(PARTY_LIST)
        ]

    def finish(self) -> None:
        self._party_lists.update(
            keys[PARTY_LIST] for each, keys in self._listed_parties if self.has(each, keys)
        )
        self._any_clordids = {key for _, key in self._clordids}
        self._quoted = {(instrument, side) for _, instrument, side in self._quotes}

    def has_order(self, order_id: str | None, clordid: str | None) -> bool:
        if order_id is not None:
            return not self._order_ids.isdisjoint(order_keys([order_id]))
        return text_key(clordid or "") in self._any_clordids

    def has(self, connection: int, keys: dict[int, int]) -> bool:
        """Tell whether an entry is of a selected order or quote."""
        if keys.get(ORDER) in self._order_ids or (ANYWHERE, keys.get(CLORDID)) in self._clordids:
            return True
        if INSTRUMENT in keys:
            sides = [keys[SIDE]] if SIDE in keys else QUOTED_SIDES
            return any(self.has_side(keys, side) for side in sides)
        return ORDER not in keys and (connection, keys.get(CLORDID)) in self._clordids

    def has_side(self, keys: dict[int, int], side: int) -> bool:
        """A look-up brings only its quote's own story, in which each entry for that instrument is a step."""
        instrument = keys[INSTRUMENT]
        if instrument in self._instruments or (ANYWHERE, keys.get(CLORDID)) in self._clordids:
            return True
        if self._is_look_up:
            return (instrument, side) in self._quoted
        return (keys.get(CLORDID), instrument, side) in self._quotes

    def uses_party_list(self, number: int | None, stream: int, end: int) -> bool:
        """The list is defined by a message that ends at the position `end`."""
        if number == ON_DEMAND and (self._is_look_up or (stream, end) in self._on_demand):
            return True
        return number in self._party_lists
