"""What the engine's tables come to: each order once, its names, its quantities, and its messages."""

from collections.abc import Iterator
from functools import cached_property

import numpy as np

from ilinkdissect.analysis.orders import columns as a
from ilinkdissect.analysis.orders.accounts import Accounts
from ilinkdissect.analysis.orders.names import Names
from ilinkdissect.analysis.orders.unseen import Holes
from ilinkdissect.analysis.pipeline import Investigation
from ilinkdissect.decode import columns as d
from ilinkdissect.model.arrays import Ints, Mask
from ilinkdissect.native import constants as n

PART = 1 << 14  # rows that are worked on at once, where a copy of them all would be large
STATUS_NAMES = (None, "unanswered", "not-applied", "working", "filled", "cancelled", "eliminated", "rejected")
CAUSES = {
    d.ELIMINATED: "eliminated: it expired, or was what remained of a fill-and-kill",
    d.MASS_REPORT: "mass cancel",
    d.NOT_APPLIED: "CME did not apply it: its sequence number was too high",
    d.STATUS: "a status report says so",
}


class Orders:
    """Orders are named by their row in the book."""

    def __init__(self, investigation: Investigation) -> None:
        self.investigation, self.book = investigation, investigation.book
        self.table, self.fills = self.book.orders.array(), self.book.fills.array()
        self.resolved = np.arange(len(self.table))
        while (aliases := self.table[self.resolved, a.O_ALIAS]).any():
            self.resolved = np.where(aliases, aliases, self.resolved)

    def in_capture_order(self, rows: Ints, messages: Ints) -> Ints:
        """Sort the rows of a table by their messages."""
        ordinals = self.investigation.index["ordinal"][messages]
        is_sorted = np.all(ordinals[1:] >= ordinals[:-1]) and np.all(messages[1:] >= messages[:-1])
        return rows if is_sorted else rows[np.lexsort((messages, ordinals))]

    @cached_property
    def listed(self) -> Ints:
        rows = np.flatnonzero(self.table[:, a.O_ALIAS] == 0)[1:]
        return self.in_capture_order(rows, self.table[rows, a.O_FIRST])

    def is_denied(self, rows: Ints) -> Mask:
        """Only status messages name it, and CME answered that it knows no such order."""
        found: Mask = self.table[:, a.O_STATUS][rows] == a.UNKNOWN
        unknown = self.table[rows[found]]
        asked = self.book.requests.array()[unknown[:, a.O_LAST_REQUEST], a.Q_KIND]
        found[found] = (
            np.isin(self.investigation.index["kind"][unknown[:, a.O_FIRST]], (d.STATUS_REQUEST, d.STATUS))
            & (unknown[:, a.O_FLAGS] & (a.REPORTED | a.COPIED) != 0)
            & np.isin(asked, (d.NOTHING, d.STATUS_REQUEST))
            & (unknown[:, a.O_LAST_FILL] == 0)
        )
        return found

    def links(self, messages: Mask | None = None, orders: Mask | None = None) -> tuple[Ints, Ints]:
        """Return each pair of a message and an order whose life it is part of, among those that are given."""
        found = [np.zeros((2, 0), np.int64)]
        for rows, owners in self._pairs():
            owners = self.resolved[owners]
            is_wanted = owners > 0
            is_wanted &= True if messages is None else messages[rows]
            is_wanted &= True if orders is None else orders[owners]
            found.append(np.stack([rows[is_wanted], owners[is_wanted]]))
        rows, owners = np.concatenate(found, axis=1)
        return rows, owners

    def _pairs(self) -> Iterator[tuple[Ints, Ints]]:
        packed, requests = self.book.links.array()[:, 0], self.book.requests.array()
        for start in range(0, len(packed), PART):
            yield packed[start : start + PART] >> 32, packed[start : start + PART] & n.LOW_32
        for start in range(1, len(requests), PART):
            yield requests[start : start + PART, a.Q_MESSAGE], requests[start : start + PART, a.Q_ORDER]

    @cached_property
    def last_replays(self) -> Ints:
        """By order: its last message that is flagged as a replay, or -1."""
        messages, orders = self.links(self.investigation.index["flagged"].view(np.bool_))
        found = np.full(len(self.table), -1, np.int64)
        np.maximum.at(found, orders, messages)
        return found

    def messages_of(self, is_chosen: Mask) -> Mask:
        found = np.zeros(self.investigation.index.count, np.bool_)
        found[self.links(orders=is_chosen)[0]] = True
        return found

    def owning(self, is_chosen: Mask) -> Mask:
        """Return the orders that any of the chosen messages belongs to."""
        found = np.zeros(len(self.table), np.bool_)
        found[self.links(is_chosen)[1]] = True
        return found

    def named(self, order_ids: list[int], clordids: list[bytes]) -> Mask:
        """Return the orders with one of these OrderID keys, or that a message gave one of these ClOrdIDs."""
        found = np.isin(self.table[:, a.O_ID], order_ids)
        found[self.names.bearers(set(clordids)) if clordids else []] = True
        found[0] = False
        return found

    @cached_property
    def names(self) -> Names:
        return Names(self.book, self.resolved)

    def _sum(self, fills: Mask, values: Ints) -> Ints:
        sums = np.zeros(len(self.table), values.dtype)
        np.add.at(sums, self.fills[fills, a.T_ORDER], values)
        return sums

    @cached_property
    def is_standing(self) -> Mask:
        """By fill: it was seen, and not busted."""
        standing: Mask = (self.fills[:, a.T_FLAGS] & a.PHANTOM == 0) & (self.fills[:, a.T_STATE] != a.BUSTED)
        standing[0] = False
        return standing

    @cached_property
    def seen_qty(self) -> Ints:
        counted = self.is_standing & (self.fills[:, a.T_LEVEL] != d.LEG)
        return self._sum(counted, self.fills[counted, a.T_QTY])

    @cached_property
    def accounts(self) -> Accounts:
        return Accounts(self.investigation)

    @cached_property
    def securities(self) -> Ints:
        """By order: the key of its instrument."""
        return self.investigation.spellings.symbols.join(self.table[:, a.O_SECURITY])

    @cached_property
    def fill_securities(self) -> Ints:
        """By fill, likewise. But for a leg, it is its order's if the order's messages say more."""
        keys: Ints = self.fills[:, a.T_SECURITY]
        rows = np.flatnonzero(keys < a.IDENTIFIED)
        if len(rows):
            keys, of_orders = keys.copy(), self.table[self.fills[rows, a.T_ORDER], a.O_SECURITY]
            is_better = of_orders >> a.TIER_BITS > keys[rows] >> a.TIER_BITS
            is_better &= self.fills[rows, a.T_LEVEL] != d.LEG
            keys[rows[is_better]] = of_orders[is_better]
        return self.investigation.spellings.symbols.join(keys)

    @cached_property
    def holes(self) -> Holes:
        return Holes(self.book.notes.array(), self.fills, len(self.table))

    @cached_property
    def is_prior(self) -> Mask:
        """By hole: it traded before the capture."""
        return self.holes.is_first & self.began_before(self.holes.orders)

    def _sum_holes(self, sizes: Ints) -> Ints:
        sums = np.zeros(len(self.table), np.int64)
        np.add.at(sums, self.holes.orders, sizes)
        return sums

    @cached_property
    def unseen_qty(self) -> Ints:
        return self._sum_holes(self.holes.sizes)

    @cached_property
    def prior_qty(self) -> Ints:
        return self._sum_holes(np.where(self.is_prior, self.holes.sizes, 0))

    @cached_property
    def average_prices(self) -> Ints:
        """In billionths, rounded half to even."""
        counted = (
            self.is_standing & (self.fills[:, a.T_LEVEL] != d.LEG) & (self.fills[:, a.T_PRICE] != n.NONE)
        )
        sizes, prices = self.fills[counted, a.T_QTY], self.fills[counted, a.T_PRICE]
        quantities = self._sum(counted, sizes)
        rows = np.flatnonzero(quantities)
        # Sums that could outgrow int64 are made of Python's integers.
        may_overflow = int(np.abs(prices).max(initial=0)) * int(quantities.max()) > n.LARGEST
        kind = object if may_overflow else np.int64
        amounts = self._sum(counted, prices.astype(kind) * sizes.astype(kind))[rows]
        divisors = quantities[rows].astype(kind)
        whole, twice_rest = (amounts // divisors).astype(np.int64), 2 * (amounts % divisors).astype(np.int64)
        averages = np.full(len(self.table), n.NONE, np.int64)
        averages[rows] = whole + (twice_rest + (whole & 1) > quantities[rows])
        return averages

    def is_copy_only(self, rows: Ints) -> Mask:
        """Only a Drop Copy tells of it."""
        is_copied = self.table[rows, a.O_FLAGS] & (a.ASKED | a.REPORTED | a.COPIED) == a.COPIED
        found: Mask = is_copied & (self.table[rows, a.O_LAST_REQUEST] == 0)
        return found

    def began_before(self, rows: Ints) -> Mask:
        """Neither the request nor its acknowledgement is in the capture, though one of them would be."""
        flags, statuses = self.table[rows, a.O_FLAGS], self.table[rows, a.O_STATUS]
        found: Mask = (flags & (a.ASKED | a.ACKNOWLEDGED | a.IS_QUOTE) == 0) & (statuses != a.REJECTED)
        # A Drop Copy may carry trades alone. Then only a trade that it lacks shows an earlier beginning.
        unsure = np.flatnonzero(found & (flags & (a.STATE_COPIED | a.HAS_PHANTOM) == 0))
        unsure = unsure[self.is_copy_only(rows[unsure])]
        if len(unsure):
            found[unsure] = np.isin(rows[unsure], self.holes.orders[self.holes.is_first])
        return found

    def reasons(self, rows: Ints) -> list[str | None]:
        statuses, causes, flags = (
            self.table[:, column][rows] for column in (a.O_STATUS, a.O_CAUSE, a.O_FLAGS)
        )
        has_ended = (statuses == a.NOT_APPLIED) | (statuses > a.FILLED)
        reasons = np.full(len(rows), None, object)
        reasons[statuses == a.UNKNOWN] = "no report in the capture shows its state"
        reasons[statuses == a.REJECTED] = "rejected"
        reasons[statuses == a.CANCELLED] = "cancelled"
        reasons[(statuses == a.CANCELLED) & (flags & a.ON_REQUEST != 0)] = "cancelled on request"
        messages, said = self.table[:, a.O_ENDED_BY][rows], self.investigation.said
        for cause, words in CAUSES.items():
            reasons[has_ended & (causes == cause)] = words
        is_told = (
            has_ended & (causes != d.NOT_APPLIED) & (causes != d.MASS_REPORT) & self._is_worded[messages]
        )
        for place in np.flatnonzero(is_told).tolist():
            reasons[place] = said[int(messages[place])].reason or reasons[place]
        found: list[str | None] = reasons.tolist()
        return found

    @cached_property
    def _is_worded(self) -> Mask:
        worded = np.zeros(self.investigation.index.count + 1, np.bool_)
        worded[list(self.investigation.said)] = True
        return worded

    def reported_legs(self) -> Ints:
        """By fill: how many legs of a spread fill are in the capture."""
        fills = self.fills
        counts = np.zeros(len(fills), np.int64)
        spreads = np.flatnonzero(fills[:, a.T_LEVEL] == d.SPREAD)
        legs = np.flatnonzero((fills[:, a.T_LEVEL] == d.LEG) & (fills[:, a.T_FLAGS] & a.PHANTOM == 0))
        if not len(spreads) or not len(legs):
            return counts
        pairs = fills[np.append(spreads, legs)][:, [a.T_ORDER, a.T_SEC_EXEC]]
        distinct, groups = np.unique(pairs, axis=0, return_inverse=True)
        of_spreads, of_legs = np.split(groups.ravel(), [len(spreads)])
        counts[spreads] = np.bincount(of_legs, minlength=len(distinct))[of_spreads]
        # Legs that name no spread fill of ours may still be those of one that has none.
        strays = np.bincount(fills[legs[~np.isin(of_legs, of_spreads)], a.T_ORDER], minlength=len(self.table))
        is_lone = (counts[spreads] == 0) & (self.table[fills[spreads, a.T_ORDER], a.O_UNSEEN] == 0)
        counts[spreads[is_lone]] = strays[fills[spreads[is_lone], a.T_ORDER]]
        return counts
