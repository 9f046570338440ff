"""Tests on the fields of messages. Each is prepared once, then applied to the cells of every batch.

One name stands for many fields: OrderID is a uint64 in some twenty templates, and text in FIX. Fields that
read a value alike are of one sort, and share a test. A value is a mistake only if no sort can read it.
"""

from collections.abc import Callable, Sequence
from fractions import Fraction
from functools import cache

import numpy as np

from ilinkdissect.decode.cells import Cells
from ilinkdissect.decode.columns import PRICE_SCALE, CellCol, CellState
from ilinkdissect.decode.decoder import Decoder
from ilinkdissect.decode.values import text_key
from ilinkdissect.model.arrays import Ints, Mask, distinct
from ilinkdissect.model.fields import TIME_KINDS, Field, Kind
from ilinkdissect.query import literals
from ilinkdissect.query.enums import CodeTables
from ilinkdissect.query.names import has_tag
from ilinkdissect.query.syntax import MistakeError, Word

NUMBERS = {Kind.UNSIGNED, Kind.SIGNED, Kind.BITS, Kind.PRICE, Kind.DECIMAL, Kind.GROUP}
NUMBERS |= {Kind.FIX_INTEGER, Kind.FIX_QUANTITY, Kind.FIX_PRICE}
TIMES = set(TIME_KINDS)
DATES = {Kind.DATE, Kind.FIX_DATE}
UNSIGNED = {Kind.UNSIGNED, Kind.TIME}

FEW_TEXTS = 500  # Up to this many, spelling each text is quicker than searching the whole batch first.

CellTest = Callable[[Cells, Ints], Mask]  # for the given cells, which all have values
Operand = Fraction | str | int  # a number, a text, or bits of which one must be set


class NamedField:
    """All the fields that one name stands for."""

    def __init__(
        self, decoder: Decoder, rows: list[int], unknown_tag: int | None, read_time: Callable[[Word], int]
    ) -> None:
        self.decoder = decoder
        self._unknown_tag = unknown_tag
        self._read_time = read_time
        fields = [decoder.catalog.fields[row] for row in rows]
        self.sorts = list({_sort(field): field for field in fields}.values())
        self.enum = CodeTables(self.sorts)
        numbers = {_sort(field): number for number, field in enumerate(self.sorts)}
        self._sort_of = np.full(len(decoder.catalog.fields), -1, np.int32)
        self._sort_of[rows] = [numbers[_sort(field)] for field in fields]

    def rows_by_sort(self) -> list[tuple[Field, list[int]]]:
        return [
            (sort, np.flatnonzero(self._sort_of == number).tolist()) for number, sort in enumerate(self.sorts)
        ]

    def places(self, cells: Cells, first: int, last: int) -> Ints:
        """Return its cells whose states are in a range."""
        table = cells.table.array()
        states = table[:, CellCol.STATE]
        places = np.flatnonzero(
            (self._sort_of[table[:, CellCol.FIELD]] >= 0) & (states >= first) & (states <= last)
        )
        if self._unknown_tag is None:
            return places
        return places[has_tag(self.decoder.catalog, table[places], self._unknown_tag)]

    def is_name(self, word: Word) -> bool:
        return self.enum.named(self.sorts[0], word.text) is not None

    def test(self, sign: str, values: Sequence[Word]) -> CellTest:
        if sign not in literals.ORDERINGS:
            return self._by_sort([self._search(field, sign, values[0].text) for field in self.sorts])
        operands: list[list[Operand]] = [[] for _ in self.sorts]
        for word in values:
            found = [self.operands(field, word) for field in self.sorts]
            if not any(found):
                raise self._mistake(word)
            for known, more in zip(operands, found, strict=True):
                if sign != "==" and any(isinstance(operand, int) for operand in more):
                    raise MistakeError(word, f"{word.shown} is one bit of a set; test it with == or !=")
                known += more
        return self._by_sort(
            [self._compare(f, sign, own) for f, own in zip(self.sorts, operands, strict=True)]
        )

    def operands(self, field: Field, word: Word) -> list[Operand]:
        """Return what `word` stands for in one sort of field."""
        if field.kind in TIMES:
            return [Fraction(self._read_time(word))]
        texts = self.enum.named(field, word.text)
        if texts and field.kind is Kind.BITS:
            return [1 << int(bit) for bit in texts]
        if texts is None:
            text = self.enum.code(word.text) if self.enum else word.text
            texts = [] if text is None else [text]
        if field.kind not in NUMBERS | DATES:
            return [*texts]
        read = literals.days if field.kind in DATES else literals.number
        return [number for number in map(read, texts) if number is not None]

    def _mistake(self, word: Word) -> MistakeError:
        field = self.sorts[0]
        if self.enum:
            hint = literals.nearest(word.text, self.enum.names)
            return MistakeError(word, f"{field.name} has no value {word.shown}{hint}")
        wanted = "a date such as 2026-03-02" if field.kind in DATES else "a number"
        return MistakeError(word, f"{field.name} needs {wanted}, not {word.shown}")

    def _compare(self, field: Field, sign: str, operands: list[Operand]) -> CellTest | None:
        if not operands:
            return None
        if texts := [operand for operand in operands if isinstance(operand, str)]:
            if sign == "==" and _has_key(field):
                return _on_keys(texts)
            is_month = any(sort.kind is Kind.MONTH for sort in self.sorts)  # 20260320 comes before 202604.
            return self._on_texts(field, literals.text_test(sign, texts, orders_numbers=not is_month))
        on_numbers = _on_numbers(field, sign, [x for x in operands if isinstance(x, Fraction)])
        if bits := sum({operand for operand in operands if isinstance(operand, int)}):
            return lambda cells, at: on_numbers(cells, at) | (_column(cells, CellCol.NUMBER, at) & bits != 0)
        return on_numbers

    def _search(self, field: Field, sign: str, text: str) -> CellTest:
        test = self._on_texts(field, literals.text_test(sign, [text]))
        if sign != "contains" or not _has_key(field) or field.constant:
            return test
        needle = text.encode("latin-1", "replace")

        def search(cells: Cells, places: Ints) -> Mask:
            # Most batches don't hold it anywhere.
            is_absent = len(places) > FEW_TEXTS and needle not in cells.data
            return np.zeros(len(places), np.bool_) if is_absent else test(cells, places)

        return search

    def _on_texts(self, field: Field, holds: literals.TextTest) -> CellTest:
        """Test the text that a record shows, so that a masked value gives nothing away."""

        def on_each(cells: Cells, places: Ints) -> Mask:
            texts = self.decoder.speller.texts(cells.subset(places))
            return np.fromiter((bool(holds(text or "")) for text in texts), np.bool_, len(places))

        def on_distinct(cells: Cells, places: Ints) -> Mask:
            keys = _column(cells, CellCol.NUMBER, places)
            _, firsts, twins = np.unique(keys, return_index=True, return_inverse=True)
            return on_each(cells, places[firsts])[twins]

        return on_distinct if _has_key(field) else on_each

    def _by_sort(self, tests: Sequence[CellTest | None]) -> CellTest:
        def apply(cells: Cells, places: Ints) -> Mask:
            sorts = self._sort_of[_column(cells, CellCol.FIELD, places)]
            found = np.zeros(len(places), np.bool_)
            for number, test in enumerate(tests):
                if test and (is_sort := sorts == number).any():
                    found[is_sort] = test(cells, places[is_sort])
            return found

        return apply


def _sort(field: Field) -> tuple[object, ...]:
    return field.tag, field.kind, field.secret, bool(field.constant), id(field.codes) if field.codes else None


def _has_key(field: Field) -> bool:
    """Tell whether CellCol.NUMBER stands for the text that a record shows."""
    return field.kind in (Kind.CHARS, Kind.FIX_TEXT) and not field.secret


def _column(cells: Cells, column: int, places: Ints) -> Ints:
    return cells.table.array()[:, column][places]


def _on_keys(texts: list[str]) -> CellTest:
    keys = np.array([text_key(text) for text in texts if max(text, default="") <= "\xff"], np.int64)
    return lambda cells, places: np.isin(_column(cells, CellCol.NUMBER, places), keys)


def _on_numbers(field: Field, sign: str, limits: list[Fraction]) -> CellTest:
    @cache
    def scaled(scale: int) -> list[Fraction]:
        return [limit * Fraction(10) ** scale for limit in limits]

    def apply(cells: Cells, places: Ints) -> Mask:
        values = _column(cells, CellCol.NUMBER, places)
        values = values.view(np.uint64) if field.kind in UNSIGNED else values
        if field.kind <= Kind.DATE and field.kind is not Kind.DECIMAL:  # One scale, and nothing malformed.
            return literals.compare(values, sign, scaled(PRICE_SCALE if field.kind is Kind.PRICE else 0))
        scales = _column(cells, CellCol.SCALE, places)
        found = np.zeros(len(places), np.bool_)
        is_sound = _column(cells, CellCol.STATE, places) <= CellState.CONSTANT
        for scale in distinct(scales[is_sound]).tolist():
            found |= (scales == scale) & literals.compare(values, sign, scaled(scale))
        return found & is_sound

    return apply
