"""Check a display filter against the field tables, and apply it to batches.

A comparison with a missing or null field is false, `== null` aside. A field that occurs several times
matches if any occurrence does, and `!=` holds only if none is equal.
"""

from collections.abc import Callable, Sequence
from functools import reduce
from typing import NamedTuple

import numpy as np

from ilinkdissect.decode.cells import Cells
from ilinkdissect.decode.columns import CellCol, CellState
from ilinkdissect.decode.decoder import Decoder
from ilinkdissect.decode.envelope import KEYS, Coded, Envelope
from ilinkdissect.decode.prefilter.by_range import Clause, RangePrefilter
from ilinkdissect.model.arrays import Ints, Mask
from ilinkdissect.model.errors import FilterError, UsageError
from ilinkdissect.model.findings import FINDING_KINDS
from ilinkdissect.model.values import visible
from ilinkdissect.query import literals
from ilinkdissect.query.field_pairs import are_comparable, rows_where
from ilinkdissect.query.field_tests import Subject
from ilinkdissect.query.key_tests import key_test, presence_test, value_test
from ilinkdissect.query.names import ANALYSED, EITHER_END, all_names, canonical, field_rows
from ilinkdissect.query.spans import clause_of
from ilinkdissect.query.syntax import Logic, MistakeError, Test, Word, parse
from ilinkdissect.store.batch import Batch
from ilinkdissect.wire.columns import MessageCol

JOINS = {"all": np.logical_and, "any": np.logical_or, "odd": np.logical_xor}
MIRRORED = {"==": "==", "!=": "!=", "<": ">", "<=": ">=", ">": "<", ">=": "<="}
ALL_KEYS = (*KEYS, *EITHER_END, *ANALYSED)


class Analysed(NamedTuple):
    """What `session.id` and `finding` need, from a reading of the whole capture."""

    sessions: Ints  # by connection
    findings: dict[str, Ints]  # by code: the MessageCol.ID of its messages, sorted


class Scene(NamedTuple):
    batch: Batch
    cells: Cells
    envelope: Envelope
    analysed: Analysed | None

    def column(self, key: str) -> Coded:
        if key == "session.id" and self.analysed:
            return self.analysed.sessions[self.batch.messages[:, MessageCol.STREAM] >> 1], int
        return self.envelope.column(self.batch, key)

    def marked(self, rows: Ints) -> Mask:
        found = np.zeros(len(self.batch), np.bool_)
        found[rows] = True
        return found

    def rows_of(self, places: Ints) -> Mask:
        return self.marked(self.cells.table.array()[:, CellCol.ROW][places])


Predicate = Callable[[Scene], Mask]
Bound = tuple[str, Sequence[Word]]  # a sign, and values of which any may hold


class Tests(NamedTuple):
    """What can be asked of one name."""

    has_value: Predicate
    is_null: Predicate
    within: Callable[[Sequence[Bound]], Predicate]  # One and the same value must be within all the bounds.


class Filter:
    def __init__(self, text: str, decoder: Decoder, read_time: Callable[[str], int]) -> None:
        self.decoder, self._read_time = decoder, read_time
        self.keys: set[str] = set()  # those that it uses, other than fields
        self._rows: set[int] = set()
        try:
            self._predicate, clauses = self._compile(parse(text))
        except MistakeError as mistake:
            raise FilterError(text, mistake.word.position, mistake.problem) from None
        self._picker = decoder.pick(dict.fromkeys(self._rows, 1)) if self._rows else None
        self._prefilter = RangePrefilter(decoder.catalog, clauses) if clauses else None

    @property
    def needs_analysis(self) -> bool:
        return not self.keys.isdisjoint(ANALYSED)

    def screened(self, batch: Batch) -> Batch:
        """Return the messages that may match."""
        return batch.view(self._prefilter.passing(batch)) if self._prefilter else batch

    def matches(self, batch: Batch, envelope: Envelope, analysed: Analysed | None = None) -> Mask:
        found = np.zeros(len(batch), np.bool_)
        rows = self._prefilter.passing(batch) if self._prefilter else slice(None)
        if len(batch := batch.view(rows)):
            cells = self._picker.cells(batch) if self._picker else Cells(batch.data, 0)
            found[rows] = self._predicate(Scene(batch, cells, envelope, analysed))
        return found

    def _time(self, word: Word) -> int:
        try:
            return self._read_time(word.text)
        except UsageError as error:
            raise MistakeError(word, str(error)) from None

    def _compile(self, node: Logic | Test) -> tuple[Predicate, list[Clause]]:
        """Return the predicate, and clauses that hold wherever it does."""
        if isinstance(node, Test):
            return self._test(node)
        parts, clauses = zip(*map(self._compile, node.parts), strict=True)
        if node.operator == "negation":
            return lambda scene: ~parts[0](scene), []
        if node.operator == "all":
            return _joined("all", list(parts)), [clause for own in clauses for clause in own]
        either: list[Clause] = [[span for own in clauses for span in own[0]]] if all(clauses) else []
        return _joined(node.operator, list(parts)), either

    def _is_field(self, word: Word) -> bool:
        return not word.is_quoted and bool(field_rows(self.decoder.catalog, word.text)[0])

    def _test(self, test: Test) -> tuple[Predicate, list[Clause]]:
        subject, sign, values, ranges = test
        if sign in MIRRORED and len(values) == 1 and not ranges:
            (other,) = values
            is_name = self._is_field(other) or (not other.is_quoted and canonical(other.text) in ALL_KEYS)
            if is_name and literals.number(subject.text) is not None:  # as in 10 <= OrderQty
                subject, sign, values = other, MIRRORED[sign], (subject,)
            elif self._is_field(subject) and self._is_field(other):
                left = self._subject(subject)
                if not left.is_name(other):
                    return self._between_fields(left, sign, other), [clause_of(left, "", ())]
        name = canonical(subject.text)
        if name in ALL_KEYS:
            self.keys.add(name)
            return _predicate(
                self._finding() if name == "finding" else self._key(name), sign, values, ranges
            ), []
        fields = self._subject(subject)
        predicate = _predicate(_field(fields), sign, values, ranges)
        return predicate, [clause_of(fields, "" if ranges else sign, values)]

    def _key(self, name: str) -> Tests:
        keys = EITHER_END.get(name, (name,))
        is_set = presence_test(keys[0])

        def within(bounds: Sequence[Bound]) -> Predicate:
            tests = [key_test(self.decoder.catalog, keys[0], *bound, self._time) for bound in bounds]

            def at(key: str) -> Predicate:
                return lambda scene: reduce(np.logical_and, (test(*scene.column(key)) for test in tests))

            return _joined("any", [at(key) for key in keys])

        def has_value(scene: Scene) -> Mask:
            return is_set(*scene.column(keys[0]))

        return Tests(has_value, lambda scene: ~has_value(scene), within)

    def _finding(self) -> Tests:
        def having(codes: list[str]) -> Predicate:
            def apply(scene: Scene) -> Mask:
                ids, found = scene.batch.messages[:, MessageCol.ID], np.zeros(len(scene.batch), np.bool_)
                for code, marked in scene.analysed.findings.items() if scene.analysed else ():
                    if code in codes:
                        found |= marked.searchsorted(ids, "right") > marked.searchsorted(ids)
                return found

            return apply

        def within(bounds: Sequence[Bound]) -> Predicate:
            holds = value_test(self.decoder.catalog, "finding", *bounds[0])  # It refuses a range.
            return having(list(filter(holds, FINDING_KINDS)))

        has_any = having(list(FINDING_KINDS))
        return Tests(has_any, lambda scene: ~has_any(scene), within)

    def _subject(self, word: Word) -> Subject:
        rows, unknown_tag = field_rows(self.decoder.catalog, word.text)
        if not rows and word.text.isdecimal():
            raise MistakeError(word, f"{word.shown} is no field; name a tag as in tag.11, or use --order-id")
        if not rows:
            hint = literals.nearest(word.text, all_names(self.decoder.catalog))
            raise MistakeError(word, f"there is no field {word.shown}{hint}")
        self._rows.update(rows)
        return Subject(self.decoder, rows, unknown_tag, self._time)

    def _between_fields(self, left: Subject, sign: str, other: Word) -> Predicate:
        right = self._subject(other)
        if not are_comparable(left, right):
            raise MistakeError(other, f"{other.shown} is a field of another type; quote it if it is a value")

        def holds(scene: Scene) -> Mask:
            return scene.marked(rows_where(scene.cells, left, "==" if sign == "!=" else sign, right))

        if sign != "!=":
            return holds
        return _joined("all", [_field(left).has_value, _field(right).has_value, lambda scene: ~holds(scene)])


def _field(subject: Subject) -> Tests:
    def within(bounds: Sequence[Bound]) -> Predicate:
        tests = [subject.test(*bound) for bound in bounds]

        def apply(scene: Scene) -> Mask:
            places = subject.places(scene.cells, CellState.SET, CellState.MASKED)
            for test in tests:
                places = places[test(scene.cells, places)]
            return scene.rows_of(places)

        return apply

    return Tests(
        lambda scene: scene.rows_of(subject.places(scene.cells, CellState.SET, CellState.MASKED)),
        lambda scene: scene.rows_of(subject.places(scene.cells, CellState.NULL, CellState.NULL)),
        within,
    )


def _predicate(
    tests: Tests, sign: str, words: Sequence[Word], ranges: Sequence[tuple[Word, Word]]
) -> Predicate:
    if not sign:
        return tests.has_value
    values = [word for word in words if not word.is_null]
    if sign in ("==", "!="):
        options = [tests.within([("==", values)])] if values else []
        options += [tests.is_null] * (len(values) < len(words))
        options += [tests.within([(">=", [low]), ("<=", [high])]) for low, high in ranges]
        is_equal = _joined("any", options)
        return is_equal if sign == "==" else lambda scene: tests.has_value(scene) & ~is_equal(scene)
    if not values:
        raise MistakeError(words[0], "null can only be compared with == or !=")
    if sign == "matches":
        try:
            literals.pattern(values[0].text)
        except ValueError as error:
            raise MistakeError(values[0], f"this is no regular expression: {visible(str(error))}") from None
    return tests.within([(sign, values)])


def _joined(operator: str, parts: list[Predicate]) -> Predicate:
    return lambda scene: reduce(JOINS[operator], (part(scene) for part in parts))
