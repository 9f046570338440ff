"""Find which messages break which rules, on columns. Whether a rule holds at their venue is asked later."""

from __future__ import annotations

import re
from collections.abc import Iterable, Iterator

import cython
import numpy as np

from ilinkdissect.decode import bounds
from ilinkdissect.decode.columns import UNSEEN, RuleCheck
from ilinkdissect.decode.decoder import Decoder, Picker
from ilinkdissect.decode.envelope import kinds, split_type_key, type_key
from ilinkdissect.decode.pivot import span_text
from ilinkdissect.decode.spans import SpanMark
from ilinkdissect.model.arrays import Ints, Mask, distinct
from ilinkdissect.model.fields import Field, Kind, Rule
from ilinkdissect.native import c
from ilinkdissect.native.constants import NONE
from ilinkdissect.native.keymap import KeyMap
from ilinkdissect.native.rows import view
from ilinkdissect.schema.dialects import type_code
from ilinkdissect.store.batch import Batch
from ilinkdissect.wire.columns import ProtocolId
from ilinkdissect.wire.protocols import is_sbe

CHECKS = {
    "required": RuleCheck.REQUIRED,
    "absent": RuleCheck.ONE_OF,
    "one_of": RuleCheck.ONE_OF,
    "none_of": RuleCheck.NONE_OF,
    "printable": RuleCheck.PRINTABLE,
    "matches": RuleCheck.MATCHES,
    **bounds.ORDERINGS,
}
OF_TEXT = ("printable", "matches")  # the checks that need a text's bytes, and not only its key
MAX_VERDICTS = 1 << 16  # A pattern's cache is emptied when it holds so many texts.
ABSENT = Field(0, "", Kind.FIX_TEXT)  # stands for a tag that the message can't have


def _type_key(message: str) -> int:
    """Return the type key of a message as a rule names it: "514" or "35=D"."""
    if message.startswith("35="):
        return type_key(ProtocolId.ILINK2, type_code(message.removeprefix("35=")))
    return type_key(ProtocolId.ILINK3, int(message))


@cython.final
@cython.cclass
class CodeSet:
    """A column, and codes for it as `Rule.when` has them."""

    slot: c.i64
    takes_any: c.flag
    is_exception: c.flag  # as a condition, it is met by every other value
    keys: c.Vector

    def __init__(self, slot: int, field: Field, codes: tuple[str, ...], is_exception: bool = False) -> None:
        self.slot = slot
        self.takes_any = "*" in codes
        self.is_exception = is_exception
        keys = bounds.column_keys(field, tuple([code for code in codes if code != "*"]))
        self.keys = np.array(list(keys), np.int64).data

    @cython.cfunc
    def is_met(self, value: c.i64) -> c.flag:
        return self.has(value) != self.is_exception

    @cython.cfunc
    def has(self, value: c.i64) -> c.flag:
        place: c.i64
        for place in range(len(self.keys)):
            if self.keys[place] == value:
                return True
        return self.takes_any and value > UNSEEN


@cython.final
@cython.cclass
class RuleTest:
    """One rule, ready for the columns of one kind of message."""

    rule: Rule
    check: c.i64
    subject: CodeSet
    conditions: list[CodeSet]
    other: c.i64  # a column, or 0 for `limit`
    limit: c.i64
    at_limit: c.i64  # how `limit` compares with the rule's bound, which may lie between two values
    fits_columns: c.flag
    finer_slots: list[int]  # of compared fields whose values may be too fine for a column
    verdicts: KeyMap  # of a pattern, by a text's key

    def __init__(self, rule: Rule, slots: dict[int, int], fields: dict[int, Field]) -> None:
        self.rule = rule
        self.check = CHECKS[rule.check]
        self.verdicts = KeyMap()
        self.subject = CodeSet(slots[rule.tag], fields[rule.tag], rule.values)
        self.conditions = [CodeSet(slots[tag], fields[tag], codes) for tag, codes in rule.when.items()]
        self.conditions += [
            CodeSet(slots[tag], fields[tag], codes, True) for tag, codes in rule.unless.items()
        ]
        self.other = slots[rule.other] if rule.other else 0
        self.limit = 0
        self.at_limit = RuleCheck.EQUAL
        if rule.check in bounds.ORDERINGS and not rule.other:
            self.limit, self.at_limit = bounds.column_limit(fields[rule.tag], rule.values[0])
        self.fits_columns = bounds.fits_columns(rule, fields[rule.tag], fields.get(rule.other))
        compared = [rule.tag, rule.other or rule.tag] if bounds.is_numeric(rule, fields[rule.tag]) else []
        self.finer_slots = [slots[tag] for tag in set(compared) if fields[tag].kind in bounds.MAY_BE_FINER]

    def undecided(self, columns: c.Matrix) -> list[int]:
        """Return the rows that the rule holds for, and whose numbers the columns can't compare exactly."""
        found = []
        slot: c.i64
        row: c.i64
        if not self.fits_columns:
            return [row for row in range(columns.shape[1]) if self._holds(columns, row)]  # type: ignore[index]
        for slot in self.finer_slots:
            for row in range(columns.shape[1]):  # type: ignore[index]
                if columns[slot, row] == UNSEEN and self._holds(columns, row):
                    found.append(row)
        return sorted(set(found))

    @cython.cfunc
    @cython.inline
    def _holds(self, columns: c.Matrix, row: c.i64) -> c.flag:
        condition: CodeSet
        for condition in self.conditions:  # noqa: SIM110  (A generator would not compile to a C loop.)
            if not condition.is_met(columns[condition.slot, row]):
                return False
        return True

    def failing(self, columns: c.Matrix, ranges: c.Matrix, data: bytearray) -> list[int]:
        """`ranges` has each column's lowest and highest value, which settle most rules at once."""
        if not self.fits_columns or not self._may_fail(columns, ranges, data):
            return []
        values: c.Row = c.row(columns, self.subject.slot)
        passed: c.i64 = UNSEEN  # Most fields have the same value in message after message.
        found = []
        row: c.i64
        for row in range(columns.shape[1]):  # type: ignore[index]
            if values[row] == passed:
                continue
            if not self._fails(values[row], columns, row, data):
                passed = UNSEEN if self.other and values[row] > UNSEEN else values[row]
            elif self._holds(columns, row):
                found.append(row)
        return found

    @cython.cfunc
    def _may_fail(self, columns: c.Matrix, ranges: c.Matrix, data: bytearray) -> c.flag:
        condition: CodeSet
        for condition in self.conditions:
            only: c.i64 = ranges[0, condition.slot]
            if only == ranges[1, condition.slot] and not condition.is_met(only):
                return False
        low: c.i64 = ranges[0, self.subject.slot]
        high: c.i64 = ranges[1, self.subject.slot]
        if self.check == RuleCheck.REQUIRED or high <= UNSEEN or (low == high and not self.other):
            return self._fails(low, columns, 0, data)
        # An enum of one byte has so few values that each one in its range can be tried.
        if self.check in (RuleCheck.ONE_OF, RuleCheck.NONE_OF) and 0 <= low <= high < 256:
            while low <= high and not self._fails(low, columns, 0, data):
                low += 1
            return low <= high
        return True

    @cython.cfunc
    @cython.inline
    def _fails(self, value: c.i64, columns: c.Matrix, row: c.i64, data: bytearray) -> c.flag:
        check: c.i64 = self.check
        if check == RuleCheck.REQUIRED or value <= UNSEEN:
            return check == RuleCheck.REQUIRED and value == NONE
        if check in (RuleCheck.ONE_OF, RuleCheck.NONE_OF):
            return self.subject.has(value) == (check == RuleCheck.NONE_OF)
        if check == RuleCheck.PRINTABLE:
            return columns[self.subject.slot + 1, row] & SpanMark.UNPRINTABLE != 0
        if check == RuleCheck.MATCHES:
            return not self._matches(value, columns[self.subject.slot + 1, row], data)
        limit: c.i64 = columns[self.other, row] if self.other else self.limit
        outcome: c.i64 = self.at_limit
        if value < limit:
            outcome = RuleCheck.LESS
        elif value > limit:
            outcome = RuleCheck.GREATER
        return limit > UNSEEN and not check & outcome

    @cython.cfunc
    def _matches(self, key: c.i64, span: c.i64, data: bytearray) -> c.flag:
        if self.verdicts.get(key) < 0:
            if self.verdicts.count > MAX_VERDICTS:
                self.verdicts = KeyMap()
            text = span_text(data, span) if span != NONE else ""
            self.verdicts.put(key, int(bool(re.fullmatch(self.rule.values[0], text))))
        return self.verdicts.get(key) > 0


class RuleChecker:
    """Tests batches against rules. A `kind` here is a type key, as `envelope.kinds` gives it."""

    def __init__(self, decoder: Decoder, rules: Iterable[Rule]) -> None:
        self.decoder = decoder
        self.by_kind: dict[int, list[Rule]] = {}
        for rule in rules:
            for message in rule.messages:
                self.by_kind.setdefault(_type_key(message), []).append(rule)
        self._prepared: dict[int, tuple[Picker, int, list[tuple[Rule, RuleTest]]]] = {}

    def _prepare(self, kind: int) -> tuple[Picker, int, list[tuple[Rule, RuleTest]]]:
        """Return what reads one kind of message, the width of its table, and the tests."""
        catalog = self.decoder.catalog
        rules = self.by_kind[kind]
        rows = self._roots(kind)
        protocol, _ = split_type_key(kind)
        if is_sbe(protocol):  # A template can't break a rule on a field that it does not have.
            rules = [rule for rule in rules if any(catalog.fields[row].tag == rule.tag for row in rows)]
        texts = {rule.tag for rule in rules if rule.check in OF_TEXT}
        slots = {}
        width = 1
        for tag in {tag for rule in rules for tag in (rule.tag, rule.other, *rule.when, *rule.unless) if tag}:
            slots[tag] = width
            width += 2 if tag in texts else 1  # A text has its span after it.
        wanted = {row: slots[catalog.fields[row].tag] for row in rows if catalog.fields[row].tag in slots}
        picker = self.decoder.pick(wanted, [slots[tag] for tag in texts], checks_text=True)
        fields = dict.fromkeys(slots, ABSENT) | {
            catalog.fields[row].tag: catalog.fields[row] for row in wanted
        }
        return picker, width, [(rule, RuleTest(rule, slots, fields)) for rule in rules]

    def _roots(self, kind: int) -> list[int]:
        """Return the catalog's rows for the root fields of one kind of message."""
        catalog = self.decoder.catalog
        protocol, code = split_type_key(kind)
        if is_sbe(protocol):
            return catalog.root_rows(protocol, code)
        return [*range(catalog.fix_start, catalog.fix_start + catalog.inner_shift)]

    def _breaking_exactly(self, rule: Rule, kind: int, batch: Batch) -> list[int]:
        tags = {row: self.decoder.catalog.fields[row].tag for row in self._roots(kind)}
        compared = {row: tag for row, tag in tags.items() if tag and tag in (rule.tag, rule.other)}
        return bounds.breaking(self.decoder, rule, batch, compared)

    def broken(self, batch: Batch, is_checked: Mask | bool = True) -> Iterator[tuple[Rule, Ints]]:
        """Yield each rule with the rows that break it."""
        codes = np.where(is_checked, kinds(batch), -1)
        for kind in distinct(codes).tolist():
            if kind in self.by_kind:
                yield from self._broken_by(kind, batch, np.flatnonzero(codes == kind))

    def _broken_by(self, kind: int, batch: Batch, rows: Ints) -> Iterator[tuple[Rule, Ints]]:
        if kind not in self._prepared:
            self._prepared[kind] = self._prepare(kind)
        picker, width, tests = self._prepared[kind]
        table = picker.columns(batch.view(rows), width)[0].T
        columns = view(table)
        ranges = view(np.array([table.min(axis=1), table.max(axis=1)]))
        for rule, test in tests:
            failing = test.failing(columns, ranges, batch.data)
            if undecided := test.undecided(columns):
                places = self._breaking_exactly(rule, kind, batch.view(rows[undecided]))
                failing = sorted(failing + [undecided[place] for place in places])
            if failing:
                yield rule, rows[failing]
