"""Say which other orders and accounts a file of original packets gives away."""

from collections.abc import Iterable
from itertools import islice

import numpy as np

from ilinkdissect.analysis.lookup.window import order_keys
from ilinkdissect.decode.columns import EventCol, EventKind
from ilinkdissect.decode.spans import span_length, span_start
from ilinkdissect.decode.values import text_key
from ilinkdissect.engine.engine import Engine
from ilinkdissect.engine.matching import order_texts
from ilinkdissect.export.choice import Choice
from ilinkdissect.export.labels import (
    AFFECTED_ORDER,
    CLORDID,
    CLORDID_SPAN,
    ORDER_ID,
    ORDER_ID_SPAN,
    QUOTE_ENTRY,
    ROW,
    OrderIds,
)
from ilinkdissect.model.arrays import Ints, Mask, distinct
from ilinkdissect.model.selection import Selection
from ilinkdissect.model.values import plural, visible
from ilinkdissect.native.constants import NONE
from ilinkdissect.store.batch import Batch
from ilinkdissect.wire.columns import FIRST_MARKET_ID, MessageCol
from ilinkdissect.wire.protocols import is_fix
from ilinkdissect.wire.stream_numbers import connection_of

NOT_OF_ORDERS = (EventKind.NOTHING, EventKind.SESSION, EventKind.PARTY, EventKind.PARTY_REPORT)
ACCOUNT_ROLE = 24  # the PartyDetailRole of a customer's account
SHOWN_ORDERS, SHOWN_ACCOUNTS = 3, 8
SPREAD = np.int64(0x1F3D5B79A1C3E5F7)  # Any large odd number keeps the connections' ClOrdIDs apart.
# A mention is a message or a group entry that may be of another order. These are its columns.
MESSAGE, ORDER_KEY, NAME_KEY = range(3)


class Neighbours:
    """Is shown every message that has a byte in the packets. The selected orders are known last."""

    def __init__(self, engine: Engine, selection: Selection | None) -> None:
        self.count = 0  # messages outside the selection
        self._engine = engine
        self._selects_all = selection == Selection()
        selection = selection or Selection()
        self._own_ids = [np.array(order_keys(order_texts(selection)), np.int64)]
        self._own_names: list[Ints] = [np.zeros(0, np.int64)]
        self._asked_names = [text_key(name) for name in selection.clordids]
        self._messages = [np.zeros((0, 3), np.int64)]
        self._entries = [np.zeros((0, 3), np.int64)]
        self._labels: list[str] = []  # for each of `_messages`
        self._accounts: dict[str, str] = {}  # that the other messages name, by their spelling in capitals

    def feed(self, batch: Batch, ids: OrderIds, is_selected: Mask) -> None:
        if self._selects_all:
            return
        is_public = batch.messages[:, MessageCol.ID] >= FIRST_MARKET_ID  # Market data gives nothing away.
        is_other, is_selected = ~is_selected & ~is_public, is_selected & ~is_public
        numbers, connections = (
            batch.messages[:, MessageCol.ID],
            connection_of(batch.messages[:, MessageCol.STREAM]),
        )
        order_ids, names = ids.messages[:, ORDER_ID], _name_keys(ids.messages[:, CLORDID], connections)
        self._own_ids.append(distinct(order_ids[is_selected & (order_ids != NONE)]))
        self._own_names.append(distinct(names[is_selected & (names != NONE)]))
        entries = ids.entries[is_selected[ids.entries[:, ROW]]]
        listed_ids = np.maximum(entries[:, ORDER_ID], entries[:, AFFECTED_ORDER])  # NONE is the least.
        listed_names = np.maximum(entries[:, CLORDID], entries[:, QUOTE_ENTRY])
        is_order = ((listed_ids != NONE) | (listed_names != NONE)) & ~np.isin(listed_names, self._asked_names)
        rows = entries[:, ROW]
        mentions = np.stack([numbers[rows], listed_ids, _name_keys(listed_names, connections[rows])], axis=1)
        self._entries.append(mentions[is_order])
        others = np.flatnonzero(is_other)
        if len(others):
            self.count += len(others)
            others = others[self._read_others(batch.view(others))]
            self._messages.append(np.stack([numbers[others], order_ids[others], names[others]], axis=1))
            is_text = is_fix(batch.messages[others, MessageCol.PROTOCOL]).tolist()
            self._labels += [
                _label(batch, row, text)
                for row, text in zip(ids.messages[others].tolist(), is_text, strict=True)
            ]

    def _read_others(self, batch: Batch) -> Mask:
        """Note the accounts that the messages name, and tell which are about orders."""
        events = self._engine.decoders.events.read(batch)
        is_party = np.isin(events.messages[:, EventCol.KIND], (EventKind.PARTY, EventKind.PARTY_REPORT))
        entries = events.entries
        is_account = ~is_party[entries[:, EventCol.ROW]] | (entries[:, EventCol.PARTY_ROLE] == ACCOUNT_ROLE)
        named = np.concatenate([events.messages, entries[is_account]])[
            :, [EventCol.ACCOUNT, EventCol.ACCOUNT_SPAN]
        ]
        for key, span in dict(named.tolist()).items():
            if key != NONE:
                account = _text(batch, span)
                self._accounts.setdefault(account.upper(), account)
        return ~np.isin(events.messages[:, EventCol.KIND], NOT_OF_ORDERS)

    def notes(self, choice: Choice) -> list[str]:
        own_ids, own_names = np.concatenate(self._own_ids), np.concatenate(self._own_names)

        def is_other(mentions: Ints) -> Mask:
            is_own = np.isin(mentions[:, ORDER_KEY], own_ids)
            return ~np.where(
                mentions[:, ORDER_KEY] != NONE, is_own, np.isin(mentions[:, NAME_KEY], own_names)
            )

        messages, entries = np.concatenate(self._messages), np.concatenate(self._entries)
        others, entries = np.flatnonzero(is_other(messages)), entries[is_other(entries)]
        notes = []
        if self.count:
            note = (
                f"the packets also carry all or part of {plural(self.count, 'message')} outside the selection"
            )
            shown = _some(dict.fromkeys(filter(None, (self._labels[row] for row in others))), SHOWN_ORDERS)
            notes.append(
                f"{note}, {len(others):,} of other orders{shown and f' ({shown})'}" if len(others) else note
            )
        if len(entries):
            count = len(np.unique(entries[:, ORDER_KEY:], axis=0))
            notes.append(f"the selected messages also list {plural(count, 'other order')}")
        if accounts := self._other_accounts(choice, messages[others, MESSAGE], entries[:, MESSAGE]):
            notes.append(
                f"so the file has details of {plural(len(accounts), 'other account')}"
                f" ({_some(accounts, SHOWN_ACCOUNTS)})"
            )
        return notes

    def _other_accounts(self, choice: Choice, others: Ints, lists: Ints) -> list[str]:
        """An iLink 3 order names only a party list, so its account takes an analysis of the whole capture."""
        if not (len(others) or len(lists) or self._accounts):
            return []
        own = self._accounts_of(np.setdiff1d(choice.message_ids(), lists))
        found = self._accounts | self._accounts_of(np.concatenate([others, lists]))
        return sorted(visible(account) for capitals, account in found.items() if capitals not in own)

    def _accounts_of(self, messages: Ints) -> dict[str, str]:
        if not self._engine.source.is_complete:
            return {}
        codes, value = self._engine.analysed().order_keys.column("order.account", messages)
        values = filter(None, map(value, distinct(codes).tolist()))
        return {
            name.upper(): name for each in values for name in (each if isinstance(each, list) else [each])
        }


def _name_keys(clordids: Ints, connections: Ints) -> Ints:
    """A ClOrdID names one order only within its connection."""
    return np.where(clordids == NONE, NONE, clordids + connections * SPREAD)


def _text(batch: Batch, span: int) -> str:
    return batch.data[span_start(span) : span_start(span) + span_length(span)].decode("latin-1")


def _label(batch: Batch, ids: list[int], is_text: bool) -> str:
    if ids[ORDER_ID] != NONE:
        return f"OrderID {_text(batch, ids[ORDER_ID_SPAN]) if is_text else ids[ORDER_ID] % 2**64}"
    return "" if ids[CLORDID] == NONE else f"ClOrdID {_text(batch, ids[CLORDID_SPAN])}"


def _some(words: Iterable[str], limit: int) -> str:
    first = list(islice(words, limit + 1))
    return ", ".join(first[:limit]) + (" and more" if len(first) > limit else "")
