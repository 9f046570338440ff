"""Pair the rows of the firm's file with the capture's fills, on the best evidence first.

1. A row with a fill's ExecID and all its terms is that fill.
2. So is one with the fill's trade number, or its spread's ExecID. Drop Copy may respell an ExecID.
3. A row without an ExecID that the capture knows goes by its order and its terms.
4. What still bears a fill's ExecID differs from that fill, or repeats it.
"""

import re
from collections import defaultdict
from collections.abc import Callable, Iterator
from decimal import Decimal
from functools import cache, cached_property
from itertools import islice

import numpy as np

from ilinkdissect.analysis.orders.columns import TRADE_NUMBERS, FillCol, FillState
from ilinkdissect.analysis.orders.orders import Orders
from ilinkdissect.analysis.reconcile.file_clock import FileClock
from ilinkdissect.analysis.reconcile.terms import CapturedFill, Terms, captured_fills, digits_of
from ilinkdissect.decode.columns import FillKind
from ilinkdissect.model.fills_file import FileRow

TRADE_NUMBER = re.compile(r"TN(\d{1,18})$", re.IGNORECASE | re.ASCII)

Pair = tuple[FileRow, CapturedFill]
TermsKey = tuple[str, int | None, Decimal]  # an OrderID, a quantity and the digits of a price


class Pairing:
    """After `pair`, each row is in `matched`, `differing`, `repeats`, `cancellations` or `strangers`."""

    def __init__(self, orders: Orders, make_clock: Callable[[list[Pair]], FileClock]) -> None:
        self._orders = orders
        self._make_clock = make_clock
        self.fills = captured_fills(orders)
        self.terms = Terms(orders, self.fills)
        self.matched: dict[int, FileRow] = {}  # by fill
        self.differing: dict[int, FileRow] = {}
        self.repeats: list[Pair] = []
        self.cancellations: list[Pair] = []  # rows that take a fill back
        self.strangers: list[FileRow] = []
        self.alike: dict[int, int] = {}  # by a fill that lacks a row: how many of its order look the same
        self._by_exec_id = {fill.exec_id: fill for fill in self.fills}
        self._by_exec_id.pop("", None)
        self.price_digits = cache(self._price_digits)

    def pair(self, rows: list[FileRow]) -> None:
        self._learn(rows)
        rest, named, unnamed = [], [], []
        matched, by_exec_id, mismatches = self.matched, self._by_exec_id.get, self.terms.mismatches
        for row in rows:
            fill = by_exec_id(row.exec_id)
            if fill and fill.fill not in matched and not row.is_busted and not mismatches(row, fill):
                matched[fill.fill] = row
            elif row.exec_id or row.is_busted:
                rest.append(row)
            else:
                unnamed.append(row)
        for row in rest:
            kin = self.kin(row)
            if row.is_busted or any(self._reverses(row, fill) for fill in kin):
                self._cancel(row, kin)
            elif not kin:
                unnamed.append(row)
            elif fill := next(
                (each for each in kin if self._is_free(each) and self.terms.agree(row, each)), None
            ):
                self.matched[fill.fill] = row
            else:
                named.append((row, kin))
        unplaced = self._pair_by_terms(unnamed)
        for row, kin in named:
            fill = min(kin, key=lambda each: (len(self.terms.mismatches(row, each)), not self._is_free(each)))
            if self._is_free(fill):
                self.differing[fill.fill] = row
            else:
                self.repeats.append((row, fill))
        self.strangers = sorted(unplaced)

    def _learn(self, rows: list[FileRow]) -> None:
        """See in what unit the file has its prices, and whether its OrderIDs are CME's."""
        pairs = ((row, self._by_exec_id.get(row.exec_id)) for row in rows if row.exec_id and row.order_id)
        is_same = (row.order_id == fill.order_id for row, fill in pairs if fill)
        first_two = list(islice(is_same, 2))
        self.terms.compares_order_ids = len(first_two) < 2 or any(first_two) or any(is_same)
        by_price: dict[object, list[FileRow]] = defaultdict(list)
        for row in rows:
            by_price[row.instrument, row.prices].append(row)
        self.terms.learn_units(
            (same[-1], fill, len(same))
            for same in by_price.values()
            for fill in self.kin(same[-1])[:1] or [alike[0] for alike in self._lookalikes(same[-1])]
        )

    def _is_free(self, fill: CapturedFill) -> bool:
        return fill.fill not in self.matched and fill.fill not in self.differing

    def _reverses(self, row: FileRow, fill: CapturedFill) -> bool:
        """Books may undo a busted trade by its opposite."""
        is_busted = fill.state == FillState.BUSTED
        return is_busted and fill.fill in self.matched and self.terms.mismatches(row, fill) == ["side"]

    def _cancel(self, row: FileRow, kin: list[CapturedFill]) -> None:
        kin = kin or [
            fill for alike in self._lookalikes(row) for fill in alike if self.terms.agree(row, fill)
        ]
        taken = [fill for _, fill in self.cancellations[-len(kin) :]]
        if kin:
            fill = min(
                kin,
                key=lambda each: (
                    len(self.terms.mismatches(row, each)),
                    each.state != FillState.BUSTED,
                    each in taken,
                ),
            )
            self.cancellations.append((row, fill))

    # By ExecID.

    def kin(self, row: FileRow) -> list[CapturedFill]:
        """Return the fills that a row's ExecID may name."""
        if not row.exec_id:
            return []
        fills = self._sharing.get(row.exec_id) or list(filter(None, [self._by_exec_id.get(row.exec_id)]))
        if not fills and (number := TRADE_NUMBER.search(row.exec_id)):
            # Every instrument counts its own trades, so the number alone is not enough.
            fills = self._by_number.get(int(number[1]) % TRADE_NUMBERS, [])
            if row.order_id and self.terms.compares_order_ids:
                fills = [fill for fill in fills if fill.order_id == row.order_id]
            else:
                fills = [fill for fill in fills if self.terms.agree(row, fill)]
        return [*fills, *(leg for fill in fills for leg in self.legs.get(fill.fill, ()))]

    @cached_property
    def _sharing(self) -> dict[str, list[CapturedFill]]:
        """The fills of each ExecID that several have."""
        found: dict[str, list[CapturedFill]] = defaultdict(list)
        for fill in self.fills if len(self._by_exec_id) < len(self.fills) else ():
            if self._by_exec_id.get(fill.exec_id, fill) is not fill:
                found[fill.exec_id].append(fill)
        return {exec_id: [*fills, self._by_exec_id[exec_id]] for exec_id, fills in found.items()}

    @cached_property
    def _by_number(self) -> dict[int, list[CapturedFill]]:
        found = defaultdict(list)
        for fill, number in zip(self.fills, self._orders.fills[1:, FillCol.TRADE_ID].tolist(), strict=True):
            found[number].append(fill)
        return found

    @cached_property
    def legs(self) -> dict[int, list[CapturedFill]]:
        """By the head of a trade, its other fills."""
        found = defaultdict(list)
        for number in np.flatnonzero(self._orders.fills[:, FillCol.KIND] == FillKind.LEG).tolist():
            leg = self.fills[number - 1]
            if leg.head != number:
                found[leg.head].append(leg)
        return found

    # By terms.

    def _price_digits(self, price: int, security: int) -> set[Decimal]:
        return set(map(digits_of, self.terms.in_file_units(price, security)))

    @cached_property
    def _by_terms(self) -> dict[TermsKey, list[CapturedFill]]:
        found: dict[TermsKey, list[CapturedFill]] = defaultdict(list)
        for fill in self.fills:
            for digits in self.price_digits(fill.price, fill.security):
                found[fill.order_id, fill.qty, digits].append(fill)
        return found

    def _lookalikes(self, row: FileRow) -> list[list[CapturedFill]]:
        """Return the fills that may have a row's terms, in groups that nothing but time tells apart."""
        found = []
        for price in row.prices if row.order_id else ():
            key = (row.order_id, row.qty, digits_of(price))
            fills = self._by_terms.get(key, ())
            if len(fills) == 1:
                found.append(self._by_terms[key])
            elif fills:
                found += self._groups(key)
        return found

    @cached_property
    def _groups(self) -> Callable[[TermsKey], list[list[CapturedFill]]]:
        @cache
        def groups(key: TermsKey) -> list[list[CapturedFill]]:
            found = defaultdict(list)
            for fill in self._by_terms[key]:
                found[fill.security, fill.side, fill.price, _has_fixed_number(fill)].append(fill)
            return list(found.values())

        return groups

    def _may_be(self, row: FileRow, fill: CapturedFill) -> bool:
        is_other_trade = row.exec_id and _has_fixed_number(fill) and TRADE_NUMBER.search(row.exec_id)
        return not is_other_trade and not self.terms.mismatches(row, fill)

    def _pair_by_terms(self, rows: list[FileRow]) -> list[FileRow]:
        """Return the rows that no fill has the terms of."""
        unplaced = []
        waiting: dict[int, list[FileRow]] = defaultdict(list)  # by the first fill of their group
        groups: dict[int, list[CapturedFill]] = {}
        is_alone = bytearray(len(self.fills) + 1)  # by fill: it is matched with the only row that fits it

        def taken(first: int) -> int:
            return len(waiting.get(first, ())) + (first in self.matched)

        for row in rows:
            fitting = [group for group in self._lookalikes(row) if self._may_be(row, group[0])]
            if not fitting:
                unplaced.append(row)
                continue
            group = fitting[0]
            if len(fitting) > 1:
                group = max(fitting, key=lambda each: len(each) - taken(each[0].fill))
            first = group[0].fill
            if len(group) == 1 and first not in self.matched and first not in groups:  # as most are
                self.matched[first] = row
                is_alone[first] = True
                continue
            if is_alone[first]:  # It has a rival after all.
                is_alone[first] = False
                waiting[first].append(self.matched.pop(first))
            waiting[first].append(row)
            groups[first] = group
        uneven = []
        for first, group in groups.items():
            free = [
                fill for fill in group if fill.fill not in self.matched and fill.state != FillState.BUSTED
            ]
            if len(free) == len(waiting[first]):
                self.matched.update(zip([fill.fill for fill in free], waiting[first], strict=True))
            else:
                uneven.append((waiting[first], free, group))
        for group_rows, free, group in uneven:  # Only now, since the even groups show the file's clock.
            unplaced += self._pair_by_time(group_rows, free, group)
        return unplaced

    def _pair_by_time(
        self, rows: list[FileRow], free: list[CapturedFill], group: list[CapturedFill]
    ) -> list[FileRow]:
        """Pair rows and fills that all look alike, and return the rows that are of other trades."""
        timed_rows = sorted((sum(self.clock.interval(row.time) or (0, 0)) // 2, row) for row in rows)
        timed_fills = sorted((self.time_of(fill), fill) for fill in free)
        places = dict(_nearest([time for time, _ in timed_rows], [time for time, _ in timed_fills]))
        busted = [fill for fill in group if fill.state == FillState.BUSTED and fill.fill not in self.matched]
        for place, other in places.items():
            self.matched[timed_fills[other][1].fill] = timed_rows[place][1]
        self.alike |= {fill.fill: len(group) for fill in free if fill.fill not in self.matched}
        names = {row.exec_id: fill for fill in group if (row := self.matched.get(fill.fill))}
        others = []
        for row in (row for place, (_, row) in enumerate(timed_rows) if place not in places):
            if busted:
                self.matched[busted.pop().fill] = row
            elif row.exec_id in names:
                self.repeats.append((row, names[row.exec_id]))
            elif names and (not row.exec_id or group[0].state == FillState.CORRECTED):
                self.repeats.append((row, group[0]))
            else:
                others.append(row)
        return others

    @cached_property
    def clock(self) -> FileClock:
        return self._make_clock(
            [(row, self.fills[fill - 1]) for fill, row in self.matched.items() if row.time]
        )

    def time_of(self, fill: CapturedFill) -> int:
        return int(self._orders.analysis.index["time"][self._orders.fills[fill.fill, FillCol.MESSAGE]])


def _has_fixed_number(fill: CapturedFill) -> bool:
    """Then a row with another trade number is another trade. A correction gives a fill a new one."""
    return fill.state != FillState.CORRECTED and "TN" in fill.exec_id


def _nearest(ours: list[int], theirs: list[int]) -> Iterator[tuple[int, int]]:
    """Pair the places of two sorted lists in order, and leave out those of the longer that fit worst."""
    if len(ours) > len(theirs):
        yield from ((place, other) for other, place in _nearest(theirs, ours))
        return
    other = 0
    for place, time in enumerate(ours):
        while len(theirs) - other > len(ours) - place and abs(theirs[other + 1] - time) < abs(
            theirs[other] - time
        ):
            other += 1
        yield place, other
        other += 1
