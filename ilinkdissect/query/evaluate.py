"""Check a display filter against the field tables, and apply it to batches.

A comparison with a missing or null field is false, `== null` aside. A field that occurs several times
matches if any occurrence does, and `!=` holds only if none is equal.
"""

from collections.abc import Callable
from functools import reduce
from typing import NamedTuple

import numpy as np

from ilinkdissect.dialects import layout as d
from ilinkdissect.dialects.cells import Cells
from ilinkdissect.dialects.decoder import Decoder
from ilinkdissect.dialects.envelope import KEYS, Coded, Envelope
from ilinkdissect.model.arrays import Ints, Mask
from ilinkdissect.model.errors import FilterError, UsageError
from ilinkdissect.model.findings import FINDING_KINDS
from ilinkdissect.query import literals
from ilinkdissect.query.field_tests import NUMBERS, TIMES, MistakeError, Subject
from ilinkdissect.query.key_tests import key_test, on_distinct, value_test
from ilinkdissect.query.names import ANALYSED, EITHER_END, all_names, canonical, field_rows
from ilinkdissect.query.syntax import Logic, Test, Word, parse
from ilinkdissect.store.batch import Batch
from ilinkdissect.wire import layout as w

JOINS = {"all": np.logical_and, "any": np.logical_or, "odd": np.logical_xor}


class Analysed(NamedTuple):
    """What `session.id` and `finding` need, from a reading of the whole capture."""

    sessions: Ints  # by connection
    findings: dict[str, Ints]  # by code: the M_ID of its messages, sorted


class Scene(NamedTuple):
    batch: Batch
    cells: Cells
    envelope: Envelope
    analysed: Analysed | None

    def column(self, key: str) -> Coded:
        if key == "session.id" and self.analysed:
            return self.analysed.sessions[self.batch.messages[:, w.M_STREAM] >> 1], int
        return self.envelope.column(self.batch, key)

    def rows_of(self, places: Ints) -> Mask:
        found = np.zeros(len(self.batch), np.bool_)
        found[self.cells.table.array()[:, d.C_ROW][places]] = True
        return found


Predicate = Callable[[Scene], Mask]
Comparison = Callable[[str, tuple[Word, ...]], Predicate]


class Filter:
    def __init__(self, text: str, decoder: Decoder, read_time: Callable[[str], int]) -> None:
        self.decoder, self._read_time = decoder, read_time
        self.keys: set[str] = set()  # those that it uses, other than fields
        self._rows: set[int] = set()
        try:
            self._predicate = self._compile(parse(text))
        except MistakeError as mistake:
            raise FilterError(text, mistake.word.position, mistake.problem) from None
        self._picker = decoder.pick(dict.fromkeys(self._rows, 1)) if self._rows else None

    @property
    def needs_analysis(self) -> bool:
        return not self.keys.isdisjoint(ANALYSED)

    def matches(self, batch: Batch, envelope: Envelope, analysed: Analysed | None = None) -> Mask:
        cells = self._picker.cells(batch) if self._picker else Cells(batch.data, 0)
        return self._predicate(Scene(batch, cells, envelope, analysed))

    def _time(self, word: Word) -> int:
        try:
            return self._read_time(word.text)
        except UsageError as error:
            raise MistakeError(word, str(error)) from None

    def _compile(self, node: Logic | Test) -> Predicate:
        if isinstance(node, Test):
            return self._test(node)
        parts = [self._compile(part) for part in node.parts]
        if node.operator == "negation":
            return lambda scene: ~parts[0](scene)
        return _joined(node.operator, parts)

    def _test(self, test: Test) -> Predicate:
        name = canonical(test.subject.text)
        if name in (*KEYS, *EITHER_END, *ANALYSED):
            self.keys.add(name)
            has_value, is_null, compare = self._finding() if name == "finding" else self._key(name)
        else:
            has_value, is_null, compare = self._field(test.subject)
        if not test.operator:
            return has_value
        values = tuple(word for word in test.values if word.is_quoted or word.text.lower() != "null")
        if test.operator not in ("==", "!="):
            if not values:
                raise MistakeError(test.values[0], "null can only be compared with == or !=")
            return compare(test.operator, values)
        options = [compare("==", values)] if values else []
        options += [is_null] * (len(values) < len(test.values))
        options += [compare("..", ends) for ends in test.ranges]
        is_equal = _joined("any", options)
        return is_equal if test.operator == "==" else lambda scene: has_value(scene) & ~is_equal(scene)

    def _key(self, name: str) -> tuple[Predicate, Predicate, Comparison]:
        keys = EITHER_END.get(name, (name,))

        def compare(sign: str, values: tuple[Word, ...]) -> Predicate:
            bounds = [(">=", values[:1]), ("<=", values[1:])] if sign == ".." else [(sign, values)]
            tests = [key_test(self.decoder.catalog, keys[0], *bound, self._time) for bound in bounds]
            return lambda scene: reduce(
                np.logical_or,
                (reduce(np.logical_and, (test(*scene.column(key)) for test in tests)) for key in keys),
            )

        is_set = on_distinct(lambda value: value is not None)
        return (
            lambda scene: is_set(*scene.column(keys[0])),
            lambda scene: ~is_set(*scene.column(keys[0])),
            compare,
        )

    def _finding(self) -> tuple[Predicate, Predicate, Comparison]:
        def having(codes: list[str]) -> Predicate:
            def apply(scene: Scene) -> Mask:
                ids, found = scene.batch.messages[:, w.M_ID], np.zeros(len(scene.batch), np.bool_)
                for code, marked in scene.analysed.findings.items() if scene.analysed else ():
                    if code in codes:
                        found |= marked.searchsorted(ids, "right") > marked.searchsorted(ids)
                return found

            return apply

        def compare(sign: str, values: tuple[Word, ...]) -> Predicate:
            if sign not in ("==", "contains", "matches"):
                raise MistakeError(values[0], "findings have no order")
            return having(
                list(filter(value_test(self.decoder.catalog, "finding", sign, values), FINDING_KINDS))
            )

        has_any = having(list(FINDING_KINDS))
        return has_any, lambda scene: ~has_any(scene), compare

    def _subject(self, word: Word) -> Subject:
        rows, unknown_tag = field_rows(self.decoder.catalog, word.text)
        if not rows:
            hint = literals.nearest(word.text, all_names(self.decoder.catalog))
            hint = f"; write tag.{word.text} for a tag, or use --order-id" if word.text.isdecimal() else hint
            raise MistakeError(word, f"there is no field {word.text!r}{hint}")
        self._rows.update(rows)
        return Subject(self.decoder, rows, unknown_tag, self._time)

    def _field(self, word: Word) -> tuple[Predicate, Predicate, Comparison]:
        subject = self._subject(word)

        def compare(sign: str, values: tuple[Word, ...]) -> Predicate:
            is_numeric = all(field.kind in NUMBERS | TIMES and not field.codes for field in subject.fields)
            is_named = (
                len(values) == 1
                and not values[0].is_quoted
                and field_rows(self.decoder.catalog, values[0].text)[0]
            )
            if is_numeric and is_named and sign in literals.ORDERINGS:
                return _between_fields(subject, sign, self._subject(values[0]))
            bounds = [(">=", values[:1]), ("<=", values[1:])] if sign == ".." else [(sign, values)]
            tests = [subject.test(*bound) for bound in bounds]

            def apply(scene: Scene) -> Mask:
                places = _in_states(subject, scene, d.SET, d.MALFORMED)
                for test in tests:
                    places = places[test(scene.cells, places)] if len(places) else places
                return scene.rows_of(places)

            return apply

        return (
            lambda scene: scene.rows_of(_in_states(subject, scene, d.SET, d.MASKED)),
            lambda scene: scene.rows_of(_in_states(subject, scene, d.NULL, d.NULL)),
            compare,
        )


def _joined(operator: str, parts: list[Predicate]) -> Predicate:
    return lambda scene: reduce(JOINS[operator], (part(scene) for part in parts))


def _in_states(subject: Subject, scene: Scene, first: int, last: int) -> Ints:
    places = subject.places(scene.cells)
    states = scene.cells.table.array()[:, d.C_STATE][places]
    return places[(states >= first) & (states <= last)]


def _between_fields(left: Subject, sign: str, right: Subject) -> Predicate:
    """Compare the first value of each in a message."""

    def apply(scene: Scene) -> Mask:
        table = scene.cells.table.array()
        ours, theirs = (table[_in_states(subject, scene, d.SET, d.CONSTANT)] for subject in (left, right))
        ours, theirs = (cells[cells[:, d.C_SCALE] > d.HASHED] for cells in (ours, theirs))
        rows, firsts, seconds = np.intersect1d(ours[:, d.C_ROW], theirs[:, d.C_ROW], return_indices=True)
        values, limits = ours[firsts, d.C_NUMBER], theirs[seconds, d.C_NUMBER]
        shifts = ours[firsts, d.C_SCALE] - theirs[seconds, d.C_SCALE]
        if shifts.any():
            values = values.astype(object) * 10 ** np.maximum(-shifts, 0).astype(object)
            limits = limits.astype(object) * 10 ** np.maximum(shifts, 0).astype(object)
        found = np.zeros(len(scene.batch), np.bool_)
        found[rows] = literals.ORDERINGS[sign](values, limits)
        return found

    return apply
