"""Turn what the pairing left over into differences with the firm's file, and count the rest."""

from collections import Counter, defaultdict
from collections.abc import Iterator
from datetime import tzinfo
from functools import cached_property

import numpy as np

from ilinkdissect.analysis.findings.finding import NEARBY, Evidence
from ilinkdissect.analysis.orders.columns import FillCol, FillFlag, FillState, OrderCol
from ilinkdissect.analysis.reconcile.difference import Difference, fill_text, instrument_text
from ilinkdissect.analysis.reconcile.file_clock import FileClock
from ilinkdissect.analysis.reconcile.pairing import Pair, Pairing
from ilinkdissect.analysis.reconcile.terms import CapturedFill, digits_of
from ilinkdissect.analysis.sessions import CME
from ilinkdissect.decode.columns import FillKind
from ilinkdissect.model.fills_file import FileRow, FillsFile
from ilinkdissect.model.instruments import EXACT
from ilinkdissect.model.intervals import DAY
from ilinkdissect.model.values import plural
from ilinkdissect.sources.text.cell_numbers import may_be_rounded
from ilinkdissect.sources.text.side_files import line_notes, quoted

# Why a row or a fill is not judged. Each follows "3 rows" or "3 fills".
OUTSIDE = "outside the capture's time"
AT_EDGE = "too near the capture's start or end to tell"
UNSEEN_LEGS = "of spreads whose legs, or whose own report, the capture lacks"
MAYBE_SPOILT = "that may be in a row that can't be read"

NEAR_MISSES = 50  # of an order's fills, that a text may suggest for a row


class FileCheck:
    """The differences between the capture's fills and a file's rows."""

    def __init__(self, evidence: Evidence, file: FillsFile, zone: tzinfo) -> None:
        self._evidence, self._orders, self._file, self._zone = evidence, evidence.orders, file, zone
        reading = evidence.analysis.reading
        self._span = (reading.first_time, reading.last_time)
        self.unjudged_rows: Counter[str] = Counter()
        self.unjudged_fills: Counter[str] = Counter()
        self._spoilt = list(file.spoilt)
        self._problems: list[tuple[int, str]] = []
        self._present: set[int] = set()  # the heads of trades that some row stands for
        self._has_untimed = False
        self._pairing = pairing = Pairing(self._orders, self._make_clock)
        pairing.pair(file.rows)
        self.differences = [*self._of_pairs(), *self._of_strangers(), *self._of_absent_fills()]
        busted = sum(each.problem == "busted-in-file" for each in self.differences)
        self.agreed = len(pairing.matched) - busted
        self.notes = [*file.notes, *line_notes(file.name, sorted(self._problems))]
        self.notes += [f"{file.name}: {note}" for note in self._caveats()]

    def _make_clock(self, pairs: list[Pair]) -> FileClock:
        """A replay or a copy may have come long after its trade, so it says little of the file's clock."""
        fills, times = self._orders.fills, self._evidence.index["time"]
        rows = np.array([fill.fill for _, fill in pairs], np.int64)
        is_live = fills[rows, FillCol.FLAGS] & (FillFlag.SESSION | FillFlag.REPLAYED) == FillFlag.SESSION
        timed = zip(
            pairs, times[fills[rows, FillCol.MESSAGE]].tolist(), is_live | ~is_live.any(), strict=True
        )
        return FileClock(
            [(row.time, time) for (row, _), time, is_used in timed if is_used], self._span, self._zone
        )

    def _of_pairs(self) -> Iterator[Difference]:
        pairing = self._pairing
        cancelled = {fill.fill for _, fill in pairing.cancellations}
        for row, fill in pairing.cancellations:
            if fill.state != FillState.BUSTED and not self._is_outside(row):
                text = f"The file takes back {self._text(fill)}, but the capture has no bust of it"
                yield Difference("differs", text, fill.fill, row)
        busted = np.flatnonzero(self._orders.fills[:, FillCol.STATE] == FillState.BUSTED).tolist()
        for fill in (pairing.fills[number - 1] for number in busted):
            kept = pairing.matched.get(fill.fill) or pairing.differing.get(fill.fill)
            if kept and not cancelled & {fill.fill, fill.head}:
                yield Difference(
                    "busted-in-file", f"CME busted {self._text(fill)}, but the file has it", fill.fill, kept
                )
        for number, row in pairing.differing.items():
            if pairing.fills[number - 1].state != FillState.BUSTED:
                yield Difference(
                    "differs", self._difference_text(row, pairing.fills[number - 1]), number, row
                )
        for row, fill in pairing.repeats:
            first = pairing.matched.get(fill.fill) or pairing.differing.get(fill.fill) or row
            is_sure = row.exec_id == fill.exec_id and pairing.terms.agree(row, fill)
            if (row.exec_id and is_sure) or self._is_inside(row):
                text = f"{self._text(fill)} traded once, but the file has it on line {first.line} too"
                if not row.exec_id:
                    text = f"The file has one {self._text(fill)} too many; see line {first.line}"
                yield Difference("twice-in-file", text, fill.fill, row)

    def _difference_text(self, row: FileRow, fill: CapturedFill) -> str:
        terms = self._pairing.terms
        prices = terms.in_file_units(fill.price, fill.security)
        nearest = min(prices, key=lambda price: abs(price - row.prices[0])) if row.prices else prices[0]
        values = {
            "OrderID": (row.order_id, fill.order_id),
            "instrument": (row.instrument, instrument_text(self._orders, fill.security)),
            "side": (row.side, fill.side),
            "quantity": (row.qty, fill.qty),
            "price": (price_text(row), f"{nearest.normalize(EXACT):f}"),
        }
        names = terms.mismatches(row, fill)
        parts = [f"{name} {values[name][0]} for {values[name][1]}" for name in names]
        text = f"The file has {' and '.join(parts)}, in {self._text(fill)}"
        return (
            f"{text}; CME corrected its price"
            if "price" in names and fill.state == FillState.CORRECTED
            else text
        )

    # Rows that no fill answers to.

    def _of_strangers(self) -> Iterator[Difference]:
        for row in self._pairing.strangers:
            fills = self._by_order.get(row.order_id, [])
            stale = (
                fill
                for fill in self._corrected.get(row.order_id, ())
                if self._is_absent(fill) and self._pairing.terms.mismatches(row, fill) == ["price"]
            )
            if fill := next(stale, None):
                self._pairing.differing[fill.fill] = row
                yield Difference("differs", self._difference_text(row, fill), fill.fill, row)
            elif not fills and row.order_id not in self._order_rows and may_be_rounded(row.order_id):
                cause = f"the OrderID {quoted(row.order_id)} seems to be rounded by a spreadsheet"
                self._problems.append((row.line, f"{cause}; the row is left out"))
                self._spoilt.append(row._replace(order_id=""))
            elif partial := self._partial_spreads(row):
                self._present |= partial
                self.unjudged_rows[UNSEEN_LEGS] += 1
            elif self._is_inside(row):
                interval = self._pairing.clock.interval(row.time)
                time = sum(interval) // 2 if interval else None
                yield Difference("missing-in-capture", self._stranger_text(row, interval), row=row, time=time)

    def _partial_spreads(self, row: FileRow) -> set[int]:
        """Return the trades of which the row may be a leg, or the spread, whose report was not captured."""
        found = set()
        for head in self._incomplete.get(row.order_id, ()):
            seen = [head, *self._pairing.legs.get(head.fill, ())]
            if all(self._pairing.terms.mismatches(row, fill) not in ([], ["quantity"]) for fill in seen):
                found.add(head.fill)
        return found

    def _is_outside(self, row: FileRow) -> bool:
        interval = self._pairing.clock.interval(row.time)
        return interval is not None and (interval[1] < self._span[0] or interval[0] > self._span[1])

    def _is_inside(self, row: FileRow) -> bool:
        """Tell whether the capture should have a row's trade. If not, count the row."""
        interval = self._pairing.clock.interval(row.time)
        order = self._order_rows.get(row.order_id)
        is_timed = interval is not None and interval[1] - interval[0] < DAY - 1
        if interval is None and row.time:
            self._problems.append((row.line, f"the time {quoted(row.time)} can't be read"))
        reason = None
        if self._is_outside(row):
            reason = OUTSIDE
        elif interval and is_timed:
            is_too_early = interval[0] < self._span[0] and not (order and self._began_within(order))
            is_too_late = interval[1] > self._span[1] and not (order and self._ended_within(order))
            reason = AT_EDGE if is_too_early or is_too_late else None
        elif order and self._prior_qty[order] >= (row.qty or 1):
            self._prior_qty[order] -= row.qty or 0
            reason = OUTSIDE
        else:
            self._has_untimed = True
        if reason:
            self.unjudged_rows[reason] += 1
        return reason is None

    def _began_within(self, order: int) -> bool:
        return not self._orders.began_before(np.array([order]))[0]

    def _ended_within(self, order: int) -> bool:
        return bool(self._orders.table[order, OrderCol.LEAVES_QTY] == 0)

    def _stranger_text(self, row: FileRow, interval: tuple[int, int] | None) -> str:
        words = [
            (row.side or "").title(),
            str(row.qty or ""),
            row.instrument,
            row.prices and f"@ {price_text(row)}",
        ]
        text = f"The file has {' '.join(word for word in words if word) or 'a fill'}"
        order = self._order_rows.get(row.order_id)
        if order is None:
            text += (
                ", of an order that is not in the capture" if row.order_id else ", and the capture does not"
            )
            sessions = range(len(self._evidence.analysis.sessions.all))
        else:
            text += ", but no report of that order has it"
            for fill in filter(self._is_absent, self._by_order.get(row.order_id, [])[:NEAR_MISSES]):
                if len(terms := self._pairing.terms.mismatches(row, fill)) == 1:
                    return f"{text}. It may be {self._text(fill)}, with a wrong {terms[0]}"
            session = int(self._orders.table[order, OrderCol.SESSION])
            sessions = range(session, session + 1)
            if self._orders.unseen_qty[order] > self._orders.prior_qty[order]:
                return f"{text}. CumQty shows that the capture lacks a fill, so the file may well be right"
        start, end = interval or self._span
        if any(self._evidence.losses.between(each, CME, start - NEARBY, end + NEARBY) for each in sessions):
            return f"{text}. The capture has a gap that may have held it"
        return text

    # Fills that no row answers to.

    def _is_absent(self, fill: CapturedFill) -> bool:
        return fill.fill not in self._pairing.matched and fill.fill not in self._pairing.differing

    def _of_absent_fills(self) -> Iterator[Difference]:
        """A file may list spreads, legs or both. So a leg is missed alone only if its fellows are there."""
        pairing, fills = self._pairing, self._orders.fills
        is_listed = np.zeros(len(fills), np.bool_)
        is_listed[
            [*pairing.matched, *pairing.differing, *(fill.fill for _, fill in pairing.cancellations)]
        ] = True
        is_leg, is_spread = (fills[:, FillCol.KIND] == kind for kind in (FillKind.LEG, FillKind.SPREAD))
        lists_only_legs = is_listed[is_leg].any() and not is_listed[is_spread].any()
        for number in np.flatnonzero(self._orders.is_standing & ~is_listed).tolist():
            fill = pairing.fills[number - 1]
            trade = [fill.head, *(leg.fill for leg in pairing.legs.get(fill.head, ()))]
            if is_leg[number]:
                has_fellow = (is_listed[trade] & is_leg[trade]).any()
                stands_for_trade = lists_only_legs or is_leg[fill.head]
                is_missed = has_fellow or (stands_for_trade and not is_listed[trade].any())
            else:
                is_missed = not is_listed[trade].any() and not (lists_only_legs and len(trade) > 1)
            if not is_missed or fill.head in self._present:
                continue
            if any(self._may_be_spoilt(pairing.fills[each - 1]) for each in trade):
                self.unjudged_fills[MAYBE_SPOILT] += 1
                continue
            text = f"The file lacks {self._text(fill)}"
            if not fills[number, FillCol.FLAGS] & FillFlag.SESSION:
                text += ", which only Drop Copy has"
            elif fills[number, FillCol.FLAGS] & FillFlag.REPLAYED:
                text += ", which came as a replay"
            if pairing.alike.get(number, 1) > 1:
                text += f"; the order has {pairing.alike[number]} such fills, and the file fewer"
            yield Difference("missing-in-file", text, number)

    @cached_property
    def _spoilt_keys(self) -> set[tuple[object, ...]]:
        """What could be read of each row that was left out."""
        keys: set[tuple[object, ...]] = set()
        for row in self._spoilt:
            if kin := self._pairing.kin(row):
                keys |= {(fill.fill,) for fill in kin}
            elif row.order_id or row.qty:
                keys |= {(row.order_id, row.side, row.qty, digits) for digits in map(digits_of, row.prices)}
                keys |= set() if row.prices else {(row.order_id, row.side, row.qty, None)}
        return keys

    def _may_be_spoilt(self, fill: CapturedFill) -> bool:
        keys = self._spoilt_keys
        return bool(keys) and (
            (fill.fill,) in keys
            or any(
                (order_id, side, qty, digits) in keys
                for order_id in (fill.order_id, "")
                for side in (fill.side, None)
                for qty in (fill.qty, None)
                for digits in (*self._pairing.price_digits(fill.price, fill.security), None)
            )
        )

    def _caveats(self) -> Iterator[str]:
        terms = self._pairing.terms
        if self._file.rows and self._pairing.fills and not (self._pairing.matched or self._pairing.differing):
            yield "none of its rows matches a fill; check that it is of this day, and has CME's IDs"
        if not terms.compares_order_ids:
            yield "none of its OrderIDs is CME's, so they are not compared"
        if terms.unknown_names:
            names = sorted(terms.unknown_names)
            more = f" and {plural(len(names) - 1, 'other name')}" if len(names) > 1 else ""
            yield f"instruments are not compared for {quoted(names[0])}{more}; --instruments can define them"
        if any(terms.shifts.values()):
            yield (
                "its prices are the wire's times a power of ten, and are taken for display prices; "
                "--instruments gives the true factors"
            )
        if self._has_untimed:
            yield "a row without a time of day is listed, though it may be from outside the capture's time"

    def _text(self, fill: CapturedFill) -> str:
        return fill_text(self._orders, fill.fill)

    # Look-ups that only a stranger needs.

    @cached_property
    def _by_order(self) -> dict[str, list[CapturedFill]]:
        wanted = {row.order_id for row in self._pairing.strangers}
        found = defaultdict(list)
        for fill in self._pairing.fills:
            if fill.order_id in wanted:
                found[fill.order_id].append(fill)
        return found

    @cached_property
    def _corrected(self) -> dict[str, list[CapturedFill]]:
        return {
            order_id: [fill for fill in fills if fill.state == FillState.CORRECTED]
            for order_id, fills in self._by_order.items()
        }

    @cached_property
    def _incomplete(self) -> dict[str, list[CapturedFill]]:
        """By OrderID, the heads of the spread trades of which the capture has only a part."""
        kinds, reported = self._orders.fills[:, FillCol.KIND], self._orders.reported_legs()
        lacks_legs = (kinds == FillKind.SPREAD) & (reported < np.maximum(self._orders.announced_legs(), 1))
        is_partial = lacks_legs | (kinds == FillKind.LEG)
        return {
            order_id: [fill for fill in fills if fill.head == fill.fill and is_partial[fill.fill]]
            for order_id, fills in self._by_order.items()
        }

    @cached_property
    def _order_rows(self) -> dict[str, int]:
        wanted = {
            row.order_id for row in (*self._pairing.strangers, *(row for row, _ in self._pairing.repeats))
        }
        spellings, listed = self._evidence.analysis.spellings, self._orders.listed
        keys = [int(text) for text in wanted if text.isascii() and text.isdigit() and len(text) < 19]
        order_ids = self._orders.table[listed, OrderCol.ORDER_ID]
        is_wanted = np.isin(order_ids, [*keys, *spellings.spelled]) | (order_ids < 0)
        texts = map(spellings.text, order_ids[is_wanted].tolist())
        return {text: order for text, order in zip(texts, listed[is_wanted].tolist(), strict=True) if text}

    @cached_property
    def _prior_qty(self) -> dict[int, int]:
        """By order, what it had filled before the capture that no row has been taken for yet."""
        return {order: int(self._orders.prior_qty[order]) for order in self._order_rows.values()}


def price_text(row: FileRow) -> str:
    return f"{row.prices[0].normalize(EXACT):f}" if row.prices else ""
