"""Check a display filter against the field tables, and apply it to batches.

A comparison with a missing or null field is false, `== null` aside. A field that occurs several times
matches if any occurrence does, and `!=` holds only if none is equal.
"""

from collections.abc import Callable, Mapping, Sequence
from functools import reduce
from typing import NamedTuple

import numpy as np

from ilinkdissect.analysis.findings.registry import FINDING_KINDS
from ilinkdissect.decode.cells import Cells
from ilinkdissect.decode.columns import CellCol, CellState
from ilinkdissect.decode.decoder import Decoder
from ilinkdissect.decode.envelope import Coded, Envelope, sessions
from ilinkdissect.decode.prefilter.by_range import Clause, RangePrefilter
from ilinkdissect.model.arrays import Ints, Mask
from ilinkdissect.model.errors import FilterError, UsageError
from ilinkdissect.query import literals
from ilinkdissect.query.field_pairs import are_comparable, rows_where
from ilinkdissect.query.field_tests import NamedField
from ilinkdissect.query.key_tests import key_test, presence_test, value_test
from ilinkdissect.query.logic import MIRRORED, Bound, NameTests, Predicate, joined, predicate_of
from ilinkdissect.query.names import (
    ANALYSED,
    EITHER_END,
    ORDER_KEYS,
    all_names,
    canonical,
    field_rows,
    key_names,
    market_advice,
)
from ilinkdissect.query.parsing import parse
from ilinkdissect.query.ranges import clause_of
from ilinkdissect.query.syntax import Logic, MistakeError, Test, Word
from ilinkdissect.store.batch import Batch
from ilinkdissect.wire.columns import MessageCol, PacketCol


class Analysed(NamedTuple):
    """What `session.id`, `finding` and the `order.` names need, from a reading of the whole capture."""

    sessions: Ints  # by connection
    findings: dict[str, Ints]  # by code: the MessageCol.ID of its messages, sorted
    order_column: Callable[[str, Ints], Coded]  # of a name, for some MessageCol.ID
    feed_findings: Mapping[str, Ints] = {}  # by code: the ordinals of the market data packets that it is at


class FilterInput(NamedTuple):
    """Some messages, with all that a filter may ask about them."""

    batch: Batch
    cells: Cells
    envelope: Envelope
    analysed: Analysed | None

    def column(self, key: str) -> Coded:
        if key == "session.id" and self.analysed:
            return sessions(self.analysed.sessions, self.batch)
        if key in ORDER_KEYS and self.analysed:
            return self.analysed.order_column(key, self.batch.messages[:, MessageCol.ID])
        return self.envelope.column(self.batch, key)

    def marked(self, rows: Ints) -> Mask:
        found = np.zeros(len(self.batch), np.bool_)
        found[rows] = True
        return found

    def rows_of(self, places: Ints) -> Mask:
        return self.marked(self.cells.table.array()[:, CellCol.ROW][places])


class Filter:
    """A display filter, checked and ready to apply. A mistake in it raises FilterError."""

    def __init__(self, text: str, decoder: Decoder, read_time: Callable[[str], int]) -> None:
        self.decoder = decoder
        self._read_time = read_time
        self._known_keys = key_names(decoder.catalog)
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

    @property
    def needs_checks(self) -> bool:
        """The `order.` names alone can do without findings."""
        return not self.keys.intersection(ANALYSED).issubset(ORDER_KEYS)

    def screened(self, batch: Batch) -> Batch:
        """Return the messages that may match."""
        return batch.view(self._prefilter.passing(batch)) if self._prefilter else batch

    def matches(self, batch: Batch, envelope: Envelope, analysed: Analysed | None = None) -> Mask:
        found = np.zeros(len(batch), np.bool_)
        rows = self._prefilter.passing(batch) if self._prefilter else slice(None)
        batch = batch.view(rows)
        if len(batch):
            cells = self._picker.cells(batch) if self._picker else Cells(batch.data, 0)
            found[rows] = self._predicate(FilterInput(batch, cells, envelope, analysed))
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
            return lambda decoded: ~parts[0](decoded), []
        if node.operator == "all":
            return joined("all", list(parts)), [clause for own in clauses for clause in own]
        # One part or another must hold, so one of their first clauses must, provided that each has a clause.
        either: list[Clause] = []
        if all(clauses):
            either.append([field_range for own in clauses for field_range in own[0]])
        return joined(node.operator, list(parts)), either

    def _is_field(self, word: Word) -> bool:
        return not word.is_quoted and bool(field_rows(self.decoder.catalog, word.text)[0])

    def _test(self, test: Test) -> tuple[Predicate, list[Clause]]:
        subject, sign, values, ranges = test
        if sign in MIRRORED and len(values) == 1 and not ranges:
            (other,) = values
            is_name = self._is_field(other) or (
                not other.is_quoted and canonical(other.text) in self._known_keys
            )
            if is_name and literals.number(subject.text) is not None:  # as in 10 <= OrderQty
                subject, sign, values = other, MIRRORED[sign], (subject,)
            elif self._is_field(subject) and self._is_field(other):
                left = self._subject(subject)
                if not left.is_name(other):
                    return self._between_fields(left, sign, other), [clause_of(left, "", ())]
        name = canonical(subject.text)
        if name in self._known_keys:
            self.keys.add(name)
            tests = self._finding() if name == "finding" else self._key(name)
            return predicate_of(tests, sign, values, ranges), []
        fields = self._subject(subject)
        predicate = predicate_of(_field(fields), sign, values, ranges)
        return predicate, [clause_of(fields, "" if ranges else sign, values)]

    def _key(self, name: str) -> NameTests:
        keys = EITHER_END.get(name, (name,))
        is_set = presence_test(keys[0])

        def within(bounds: Sequence[Bound]) -> Predicate:
            tests = [key_test(self.decoder.catalog, keys[0], *bound, self._time) for bound in bounds]

            def at(key: str) -> Predicate:
                return lambda decoded: reduce(np.logical_and, (test(*decoded.column(key)) for test in tests))

            return joined("any", [at(key) for key in keys])

        def has_value(decoded: FilterInput) -> Mask:
            return is_set(*decoded.column(keys[0]))

        return NameTests(has_value, lambda decoded: ~has_value(decoded), within)

    def _finding(self) -> NameTests:
        def having(codes: list[str]) -> Predicate:
            def apply(decoded: FilterInput) -> Mask:
                ids = decoded.batch.messages[:, MessageCol.ID]
                found = np.zeros(len(decoded.batch), np.bool_)
                findings = decoded.analysed.findings if decoded.analysed else {}
                for code, marked in findings.items():
                    if code in codes:
                        found |= marked.searchsorted(ids, "right") > marked.searchsorted(ids)
                for code, ordinals in decoded.analysed.feed_findings.items() if decoded.analysed else ():
                    if code in codes:
                        found |= np.isin(decoded.batch.of_packets(PacketCol.ORDINAL), ordinals)
                return found

            return apply

        def within(bounds: Sequence[Bound]) -> Predicate:
            holds = value_test(self.decoder.catalog, "finding", *bounds[0])  # It refuses a range.
            return having(list(filter(holds, FINDING_KINDS)))

        has_any = having(list(FINDING_KINDS))
        return NameTests(has_any, lambda decoded: ~has_any(decoded), within)

    def _subject(self, word: Word) -> NamedField:
        rows, unknown_tag = field_rows(self.decoder.catalog, word.text)
        if not rows and word.text.isdecimal():
            raise MistakeError(word, f"{word.shown} is no field; name a tag as in tag.11, or use --order-id")
        if not rows:
            catalog = self.decoder.catalog
            hint = market_advice(catalog, word.text) or literals.nearest(word.text, all_names(catalog))
            raise MistakeError(word, f"there is no field {word.shown}{hint}")
        self._rows.update(rows)
        return NamedField(self.decoder, rows, unknown_tag, self._time)

    def _between_fields(self, left: NamedField, sign: str, other: Word) -> Predicate:
        right = self._subject(other)
        if not are_comparable(left, right):
            raise MistakeError(other, f"{other.shown} is a field of another type; quote it if it is a value")

        def holds(decoded: FilterInput) -> Mask:
            return decoded.marked(rows_where(decoded.cells, left, "==" if sign == "!=" else sign, right))

        if sign != "!=":
            return holds
        return joined(
            "all", [_field(left).has_value, _field(right).has_value, lambda decoded: ~holds(decoded)]
        )


def _field(subject: NamedField) -> NameTests:
    def within(bounds: Sequence[Bound]) -> Predicate:
        tests = [subject.test(*bound) for bound in bounds]

        def apply(decoded: FilterInput) -> Mask:
            places = subject.places(decoded.cells, CellState.SET, CellState.MASKED)
            for test in tests:
                places = places[test(decoded.cells, places)]
            return decoded.rows_of(places)

        return apply

    return NameTests(
        lambda decoded: decoded.rows_of(subject.places(decoded.cells, CellState.SET, CellState.MASKED)),
        lambda decoded: decoded.rows_of(subject.places(decoded.cells, CellState.NULL, CellState.NULL)),
        within,
    )
