"""Tests on the fields of messages. Each is prepared once, then applied to the cells of every batch."""

import re
from collections.abc import Callable
from fractions import Fraction

import numpy as np

from ilinkdissect.dialects import layout as d
from ilinkdissect.dialects.cells import Cells
from ilinkdissect.dialects.decoder import Decoder
from ilinkdissect.dialects.values import text_key
from ilinkdissect.model.arrays import Ints, Mask
from ilinkdissect.model.fields import Field, Kind
from ilinkdissect.query import literals
from ilinkdissect.query.syntax import Word

NUMBERS = {Kind.UNSIGNED, Kind.SIGNED, Kind.BITS, Kind.PRICE, Kind.DECIMAL, Kind.GROUP}
NUMBERS |= {Kind.FIX_INTEGER, Kind.FIX_QUANTITY, Kind.FIX_PRICE}
TIMES = {Kind.TIME, Kind.FIX_TIME, Kind.FIX_NANOSECONDS}
DATES = {Kind.DATE, Kind.FIX_DATE}

CellTest = Callable[[Cells, Ints], Mask]  # for the given cells, which all have values


class MistakeError(Exception):
    def __init__(self, word: Word, problem: str) -> None:
        self.word, self.problem = word, problem


def text_test(sign: str, values: tuple[Word, ...]) -> Callable[[str], object]:
    text = values[0].text
    if sign == "contains":
        return lambda value: text in value
    if sign == "matches":
        try:
            return re.compile(text, re.IGNORECASE | re.DOTALL).search
        except (re.error, RecursionError, OverflowError) as error:
            raise MistakeError(values[0], f"this is no regular expression: {error}") from None
    if sign == "==":
        return {word.text for word in values}.__contains__
    limit, holds = literals.number(text), literals.ORDERINGS[sign]
    return lambda value: (
        holds(int(value), limit)
        if limit is not None and value.isdecimal() and len(value) < 40
        else holds(value, text)
    )


class Subject:
    """All the fields that one name stands for."""

    def __init__(
        self, decoder: Decoder, rows: list[int], unknown_tag: int | None, read_time: Callable[[Word], int]
    ) -> None:
        self.decoder, self.rows, self.unknown_tag, self.read_time = decoder, rows, unknown_tag, read_time
        self.fields = [decoder.catalog.fields[row] for row in rows]
        self._is_mine = np.zeros(len(decoder.catalog.fields), np.bool_)
        self._is_mine[rows] = True

    def places(self, cells: Cells) -> Ints:
        table = cells.table.array()
        places = np.flatnonzero(self._is_mine[table[:, d.C_FIELD]])
        if self.unknown_tag is None:
            return places
        tags = table[places, d.C_TAG] & 0x7FFFFFFF
        return places[
            (tags == self.unknown_tag) | (table[places, d.C_FIELD] < self.decoder.catalog.fix_start)
        ]

    def test(self, sign: str, values: tuple[Word, ...]) -> CellTest:
        if sign in ("contains", "matches"):
            return self._on_text(sign, values)
        meanings = [literals.meanings_of(self._distinct().values(), word.text) for word in values]
        understood: set[Word] = set()
        tests = {
            key: self._for_field(field, sign, values, meanings, understood)
            for key, field in self._distinct().items()
        }
        for word in values:
            if word not in understood:
                raise self._mistake(word)
        numbers = {key: number for number, key in enumerate(tests)}
        by_field = np.zeros(len(self._is_mine), np.int8 if len(tests) < 128 else np.int64)
        by_field[self.rows] = [numbers[_sort(field)] for field in self.fields]

        def apply(cells: Cells, places: Ints) -> Mask:
            sorts, found = (
                by_field[cells.table.array()[:, d.C_FIELD][places]],
                np.zeros(len(places), np.bool_),
            )
            for number, test in enumerate(tests.values()):
                if (is_sort := sorts == number).any():
                    found[is_sort] = test(cells, places[is_sort])
            return found

        return apply

    def _distinct(self) -> dict[tuple[object, ...], Field]:
        return {_sort(field): field for field in self.fields}

    def _mistake(self, word: Word) -> MistakeError:
        field = self.fields[0]
        names = [
            (code.name or code.meaning).replace(" ", "")
            for field in self.fields
            for code in field.codes.values()
        ]
        if names:
            return MistakeError(
                word, f"{field.name} has no value {word.text!r}{literals.nearest(word.text, names)}"
            )
        wanted = "a date such as 2026-03-02" if field.kind in DATES else "a number"
        return MistakeError(word, f"{field.name} needs {wanted}, not {word.text!r}")

    def _for_field(
        self,
        field: Field,
        sign: str,
        values: tuple[Word, ...],
        meanings: list[set[str]],
        understood: set[Word],
    ) -> CellTest:
        is_coded = any(other.codes for other in self.fields)
        texts, bits = [], 0
        for word, meant in zip(values, meanings, strict=True):
            codes = literals.codes_of(field, word.text, meant)
            if field.kind is Kind.BITS and meant:
                bits |= sum(1 << int(code) for code in codes)
            elif field.kind in TIMES:
                texts.append(str(self.read_time(word)))
            elif field.kind in DATES:
                texts += [] if (day := literals.days(word.text)) is None else [str(day)]
            elif codes and word.text not in field.codes:
                texts += codes
            elif field.kind in NUMBERS:
                texts += [word.text] * (literals.number(word.text) is not None)
            elif not meant or word.text in field.codes:
                # An unknown code is short. A longer word is a mistake, unless the field is free text.
                texts += [word.text] * (not is_coded or len(word.text) <= 2 or word.text.isdecimal())
            if meant or (
                texts and (len(values) == 1 or codes or field.kind in TIMES | DATES or texts[-1] == word.text)
            ):
                understood.add(word)
        if bits:
            return lambda cells, places: cells.table.array()[places, d.C_NUMBER] & bits != 0
        if not texts:
            return lambda cells, places: np.zeros(len(places), np.bool_)
        if field.kind in NUMBERS | TIMES | DATES:
            return _on_numbers(field, sign, [literals.number(text) or Fraction(0) for text in texts])
        if sign == "==" and field.kind not in (Kind.MONTH, Kind.BINARY):
            keys = [Fraction(text_key(text)) for text in texts]
            return lambda cells, places: literals.compare(
                cells.table.array()[:, d.C_NUMBER][places], sign, keys
            )
        return self._on_text(sign, tuple(values[0]._replace(text=text) for text in texts))

    def _on_text(self, sign: str, values: tuple[Word, ...]) -> CellTest:
        holds = text_test(sign, values)
        is_verbatim = all(
            f.kind in (Kind.CHARS, Kind.FIX_TEXT, Kind.FIX_DATA) and not f.constant for f in self.fields
        )
        needle = values[0].text.encode("latin-1", "replace") if sign == "contains" and is_verbatim else b""

        def apply(cells: Cells, places: Ints) -> Mask:
            if needle not in cells.data:
                return np.zeros(len(places), np.bool_)
            texts = self.decoder.speller.texts(cells.subset(places))
            return np.fromiter((bool(holds(text or "")) for text in texts), np.bool_, len(places))

        return apply


def _sort(field: Field) -> tuple[object, ...]:
    """Fields of one sort share a test."""
    return field.kind, field.size == 8, id(field.codes) if field.codes else None


def _on_numbers(field: Field, sign: str, limits: list[Fraction]) -> CellTest:
    is_unsigned = field.kind in (Kind.UNSIGNED, Kind.TIME)
    scaled: dict[int, list[Fraction]] = {}

    def apply(cells: Cells, places: Ints) -> Mask:
        table = cells.table.array()
        values, scales = table[:, d.C_NUMBER][places], table[:, d.C_SCALE][places]
        found = np.zeros(len(places), np.bool_)
        for scale in np.unique(scales).tolist() if scales.min() != scales.max() else [int(scales[0])]:
            if scale > d.HASHED:  # Otherwise it is FIX text that is no number.
                if scale not in scaled:
                    scaled[scale] = [limit * Fraction(10) ** scale for limit in limits]
                found |= (scales == scale) & literals.compare(
                    values.view(np.uint64) if is_unsigned else values, sign, scaled[scale]
                )
        return found

    return apply
