"""What the engine's tables come to: each order once, its names, its quantities, and its messages."""

from collections.abc import Iterator
from functools import cached_property

import numpy as np

from ilinkdissect.analysis.orders.accounts import Accounts
from ilinkdissect.analysis.orders.columns import (
    IDENTIFIED,
    FillCol,
    FillFlag,
    FillState,
    OrderCol,
    OrderFlag,
    OrderStatus,
    RequestCol,
)
from ilinkdissect.analysis.orders.names import Names
from ilinkdissect.analysis.orders.notes import Notes
from ilinkdissect.analysis.orders.operators import Operators
from ilinkdissect.analysis.orders.packing import leg_count_of, link_message, link_order, tier_of
from ilinkdissect.analysis.orders.unseen import CumQtyJumps
from ilinkdissect.analysis.pipeline import Analysis
from ilinkdissect.decode.columns import EventKind, FillKind
from ilinkdissect.model.arrays import Ints, Mask
from ilinkdissect.native.constants import LARGEST, NONE

PART = 1 << 14  # rows that are worked on at once, where a copy of them all would be large
STATUS_NAMES = (None, "unanswered", "not-applied", "working", "filled", "cancelled", "eliminated", "rejected")
CAUSES = {
    EventKind.ELIMINATED: "eliminated: it expired, or was what remained of a fill-and-kill",
    EventKind.MASS_REPORT: "mass cancel",
    EventKind.NOT_APPLIED: "CME did not apply it: its sequence number was too high",
    EventKind.STATUS: "a status report says so",
}


class Orders:
    """Answers questions about the finished tables. An order or a fill is named by its row."""

    def __init__(self, analysis: Analysis) -> None:
        self.analysis = analysis
        self.tables = analysis.tables
        self.table = self.tables.orders.array()
        self.fills = self.tables.fills.array()
        self.notes = Notes(self.tables, analysis.index)
        self.resolved = np.arange(len(self.table))  # by order: the order that it turned out to be
        while (aliases := self.table[self.resolved, OrderCol.ALIAS]).any():
            self.resolved = np.where(aliases, aliases, self.resolved)

    def in_capture_order(self, rows: Ints, messages: Ints) -> Ints:
        """Sort the rows of a table by their messages."""
        ordinals = self.analysis.index["ordinal"][messages]
        is_sorted = np.all(ordinals[1:] >= ordinals[:-1]) and np.all(messages[1:] >= messages[:-1])
        return rows if is_sorted else rows[np.lexsort((messages, ordinals))]

    @cached_property
    def listed(self) -> Ints:
        """Each order once, in the order of their first messages."""
        rows = np.flatnonzero(self.table[:, OrderCol.ALIAS] == 0)[1:]
        return self.in_capture_order(rows, self.table[rows, OrderCol.FIRST_MESSAGE])

    def is_denied(self, rows: Ints) -> Mask:
        """Only status messages name it, and CME answered that it knows no such order."""
        found: Mask = self.table[:, OrderCol.STATUS][rows] == OrderStatus.UNKNOWN
        unknown = self.table[rows[found]]
        asked = self.tables.requests.array()[unknown[:, OrderCol.LAST_REQUEST], RequestCol.KIND]
        found[found] = (
            np.isin(
                self.analysis.index["kind"][unknown[:, OrderCol.FIRST_MESSAGE]],
                (EventKind.STATUS_REQUEST, EventKind.STATUS),
            )
            & (unknown[:, OrderCol.FLAGS] & (OrderFlag.REPORTED | OrderFlag.COPIED) != 0)
            & np.isin(asked, (EventKind.NOTHING, EventKind.STATUS_REQUEST))
            & (unknown[:, OrderCol.LAST_FILL] == 0)
        )
        return found

    def links(self, messages: Mask | None = None, orders: Mask | None = None) -> tuple[Ints, Ints]:
        """Return each pair of a message and an order whose life it is part of, among those that are given."""
        found = [np.zeros((2, 0), np.int64)]
        for rows, owners in self._pairs():
            owners = self.resolved[owners]
            is_wanted = owners > 0
            if messages is not None:
                is_wanted &= messages[rows]
            if orders is not None:
                is_wanted &= orders[owners]
            found.append(np.stack([rows[is_wanted], owners[is_wanted]]))
        rows, owners = np.concatenate(found, axis=1)
        return rows, owners

    def _pairs(self) -> Iterator[tuple[Ints, Ints]]:
        links, requests = self.tables.links.array()[:, 0], self.tables.requests.array()
        for start in range(0, len(links), PART):
            yield link_message(links[start : start + PART]), link_order(links[start : start + PART])
        for start in range(1, len(requests), PART):
            yield (
                requests[start : start + PART, RequestCol.MESSAGE],
                requests[start : start + PART, RequestCol.ORDER],
            )

    @cached_property
    def last_replays(self) -> Ints:
        """By order: its last message that is flagged as a replay, or -1."""
        messages, orders = self.links(self.analysis.index["flagged"].view(np.bool_))
        found = np.full(len(self.table), -1, np.int64)
        np.maximum.at(found, orders, messages)
        return found

    def messages_of(self, is_chosen: Mask) -> Mask:
        found = np.zeros(self.analysis.index.count, np.bool_)
        found[self.links(orders=is_chosen)[0]] = True
        return found

    def owning(self, is_chosen: Mask) -> Mask:
        """Return the orders that any of the chosen messages belongs to."""
        found = np.zeros(len(self.table), np.bool_)
        found[self.links(is_chosen)[1]] = True
        return found

    def named(self, order_ids: list[int], clordids: list[bytes]) -> Mask:
        """Return the orders with one of these OrderID keys, or that a message gave one of these ClOrdIDs."""
        found = np.isin(self.table[:, OrderCol.ORDER_ID], order_ids)
        if clordids:
            found[self.names.orders_named(set(clordids))] = True
        found[0] = False
        return found

    @cached_property
    def names(self) -> Names:
        return Names(self.tables, self.resolved)

    def _sum(self, fills: Mask, values: Ints) -> Ints:
        sums = np.zeros(len(self.table), values.dtype)
        np.add.at(sums, self.fills[fills, FillCol.ORDER], values)
        return sums

    @cached_property
    def is_standing(self) -> Mask:
        """By fill: it was seen, and not busted."""
        standing: Mask = (self.fills[:, FillCol.FLAGS] & FillFlag.UNREPORTED == 0) & (
            self.fills[:, FillCol.STATE] != FillState.BUSTED
        )
        standing[0] = False
        return standing

    @cached_property
    def seen_qty(self) -> Ints:
        counted = self.is_standing & (self.fills[:, FillCol.KIND] != FillKind.LEG)
        return self._sum(counted, self.fills[counted, FillCol.QTY])

    @cached_property
    def accounts(self) -> Accounts:
        return Accounts(self.analysis)

    @cached_property
    def operators(self) -> Operators:
        return Operators(self.analysis)

    @cached_property
    def securities(self) -> Ints:
        """By order: the key of its instrument."""
        return self.analysis.spellings.symbols.join(self.table[:, OrderCol.SECURITY_ID])

    @cached_property
    def fill_securities(self) -> Ints:
        """By fill, likewise. But for a leg, it is its order's if the order's messages say more."""
        keys: Ints = self.fills[:, FillCol.SECURITY_ID]
        rows = np.flatnonzero(keys < IDENTIFIED)
        if len(rows):
            keys = keys.copy()
            of_orders = self.table[self.fills[rows, FillCol.ORDER], OrderCol.SECURITY_ID]
            is_better = tier_of(of_orders) > tier_of(keys[rows])
            is_better &= self.fills[rows, FillCol.KIND] != FillKind.LEG
            keys[rows[is_better]] = of_orders[is_better]
        return self.analysis.spellings.symbols.join(keys)

    @cached_property
    def jumps(self) -> CumQtyJumps:
        return CumQtyJumps(self.tables.notes.array(), self.fills, len(self.table))

    @cached_property
    def is_prior(self) -> Mask:
        """By jump in CumQty: it traded before the capture."""
        return self.jumps.is_first & self.began_before(self.jumps.orders)

    def _sum_jumps(self, sizes: Ints) -> Ints:
        sums = np.zeros(len(self.table), np.int64)
        np.add.at(sums, self.jumps.orders, sizes)
        return sums

    @cached_property
    def unseen_qty(self) -> Ints:
        return self._sum_jumps(self.jumps.sizes)

    @cached_property
    def prior_qty(self) -> Ints:
        return self._sum_jumps(np.where(self.is_prior, self.jumps.sizes, 0))

    @cached_property
    def average_prices(self) -> Ints:
        """In billionths, rounded half to even."""
        counted = (
            self.is_standing
            & (self.fills[:, FillCol.KIND] != FillKind.LEG)
            & (self.fills[:, FillCol.PRICE] != NONE)
        )
        sizes, prices = self.fills[counted, FillCol.QTY], self.fills[counted, FillCol.PRICE]
        quantities = self._sum(counted, sizes)
        rows = np.flatnonzero(quantities)
        # Sums that could outgrow int64 are made of Python's integers.
        may_overflow = int(np.abs(prices).max(initial=0)) * int(quantities.max()) > LARGEST
        kind = object if may_overflow else np.int64
        amounts = self._sum(counted, prices.astype(kind) * sizes.astype(kind))[rows]
        divisors = quantities[rows].astype(kind)
        whole = (amounts // divisors).astype(np.int64)
        twice_rest = 2 * (amounts % divisors).astype(np.int64)
        is_odd_half = (twice_rest == quantities[rows]) & (whole % 2 == 1)
        averages = np.full(len(self.table), NONE, np.int64)
        averages[rows] = np.where((twice_rest > quantities[rows]) | is_odd_half, whole + 1, whole)
        return averages

    def is_copy_only(self, rows: Ints) -> Mask:
        """Only a Drop Copy tells of it."""
        is_copied = (
            self.table[rows, OrderCol.FLAGS] & (OrderFlag.ASKED | OrderFlag.REPORTED | OrderFlag.COPIED)
            == OrderFlag.COPIED
        )
        found: Mask = is_copied & (self.table[rows, OrderCol.LAST_REQUEST] == 0)
        return found

    def is_quote(self, rows: Ints) -> Mask:
        """It is one side of a quote, which got an OrderID when it traded."""
        found: Mask = self.table[rows, OrderCol.FLAGS] & OrderFlag.IS_QUOTE != 0
        return found

    def began_before(self, rows: Ints) -> Mask:
        """Neither the request nor its acknowledgement is in the capture, though one of them would be."""
        flags, statuses = self.table[rows, OrderCol.FLAGS], self.table[rows, OrderCol.STATUS]
        found: Mask = (flags & (OrderFlag.ASKED | OrderFlag.ACKNOWLEDGED | OrderFlag.IS_QUOTE) == 0) & (
            statuses != OrderStatus.REJECTED
        )
        # A Drop Copy may carry trades alone. Then only a trade that it lacks shows an earlier beginning.
        unsure = np.flatnonzero(
            found & (flags & (OrderFlag.STATE_COPIED | OrderFlag.HAS_UNREPORTED_FILL) == 0)
        )
        unsure = unsure[self.is_copy_only(rows[unsure])]
        if len(unsure):
            found[unsure] = np.isin(rows[unsure], self.jumps.orders[self.jumps.is_first])
        return found

    def reasons(self, rows: Ints) -> list[str | None]:
        """Return why each order ended: in the words of the message that ended it, if that has any."""
        statuses, messages, flags = (
            self.table[:, column][rows] for column in (OrderCol.STATUS, OrderCol.ENDED_BY, OrderCol.FLAGS)
        )
        causes = self.analysis.index["kind"][messages]
        has_ended = (statuses == OrderStatus.NOT_APPLIED) | (statuses > OrderStatus.FILLED)
        reasons = np.full(len(rows), None, object)
        reasons[statuses == OrderStatus.UNKNOWN] = "no report in the capture shows its state"
        reasons[statuses == OrderStatus.REJECTED] = "rejected"
        reasons[statuses == OrderStatus.CANCELLED] = "cancelled"
        reasons[(statuses == OrderStatus.CANCELLED) & (flags & OrderFlag.ON_REQUEST != 0)] = (
            "cancelled on request"
        )
        said = self.analysis.said
        for cause, words in CAUSES.items():
            reasons[has_ended & (causes == cause)] = words
        is_told = (
            has_ended
            & (causes != EventKind.NOT_APPLIED)
            & (causes != EventKind.MASS_REPORT)
            & said.has(messages)
        )
        told = np.array(said.reasons(messages[is_told]), object)
        reasons[is_told] = np.where(told == "", reasons[is_told], told)
        if self.analysis.quotes:
            for place in np.flatnonzero(self.is_quote(rows) & ~is_told).tolist():
                reasons[place] = self.analysis.quotes.orders.reason(rows[place])
        found: list[str | None] = reasons.tolist()
        return found

    def announced_legs(self) -> Ints:
        """By fill: how many leg reports a spread fill says will follow it."""
        return leg_count_of(self.fills[:, FillCol.FLAGS])

    def reported_legs(self) -> Ints:
        """By fill: how many legs of a spread fill are in the capture."""
        fills = self.fills
        counts = np.zeros(len(fills), np.int64)
        spreads = np.flatnonzero(fills[:, FillCol.KIND] == FillKind.SPREAD)
        legs = np.flatnonzero(
            (fills[:, FillCol.KIND] == FillKind.LEG) & (fills[:, FillCol.FLAGS] & FillFlag.UNREPORTED == 0)
        )
        if not len(spreads) or not len(legs):
            return counts
        pairs = fills[np.append(spreads, legs)][:, [FillCol.ORDER, FillCol.SEC_EXEC_ID]]
        distinct, groups = np.unique(pairs, axis=0, return_inverse=True)
        of_spreads, of_legs = np.split(groups.ravel(), [len(spreads)])
        counts[spreads] = np.bincount(of_legs, minlength=len(distinct))[of_spreads]
        # Legs that name no spread fill of ours may still be those of one that has none.
        strays = np.bincount(
            fills[legs[~np.isin(of_legs, of_spreads)], FillCol.ORDER], minlength=len(self.table)
        )
        is_lone = (counts[spreads] == 0) & ~np.isin(fills[spreads, FillCol.ORDER], self.jumps.orders)
        counts[spreads[is_lone]] = strays[fills[spreads[is_lone], FillCol.ORDER]]
        return counts
