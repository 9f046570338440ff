"""Find which messages break which rules, on columns. Whether a rule holds at their venue is asked later."""

import re
from collections.abc import Iterable, Iterator
from functools import cache

import numpy as np

from ilinkdissect.dialects import layout as d
from ilinkdissect.dialects.catalog import type_code
from ilinkdissect.dialects.decoder import Decoder
from ilinkdissect.dialects.envelope import kinds
from ilinkdissect.dialects.pivot import span_text
from ilinkdissect.dialects.values import text_key
from ilinkdissect.model.arrays import Ints, Mask, distinct
from ilinkdissect.model.fields import Rule
from ilinkdissect.native import layout as n
from ilinkdissect.store.batch import Batch
from ilinkdissect.wire import layout as w

ORDERINGS = {
    "at_most": np.less_equal, "at_least": np.greater_equal, "above": np.greater, "below": np.less,
    "equals": np.equal,
}  # fmt: skip


def _kind(message: str) -> int:
    """Return a rule's message as `envelope.kinds` codes it."""
    return (
        type_code(message[3:]) << 2 | w.ILINK2 if message.startswith("35=") else int(message) << 2 | w.ILINK3
    )


@cache
def _keys(values: tuple[str, ...]) -> tuple[int, ...]:
    return tuple(n.NONE if value == "" else text_key(value) for value in values if value != "*")


class RuleChecker:
    def __init__(self, decoder: Decoder, rules: Iterable[Rule]) -> None:
        self.by_kind: dict[int, list[Rule]] = {}
        tags: set[int] = set()
        for rule in rules:
            tags |= {rule.tag, rule.other, *rule.when}
            for message in rule.messages:
                self.by_kind.setdefault(_kind(message), []).append(rule)
        # Each slot has its span after it.
        self.slots = {tag: 1 + 2 * index for index, tag in enumerate(sorted(tags))}
        catalog = decoder.catalog
        rows = [
            row for row in catalog.rows(lambda field: field.tag in tags - {0}) if not catalog.is_inner(row)
        ]
        slots = {row: self.slots[catalog.fields[row].tag] for row in rows}
        self.picker = decoder.pick(slots, self.slots.values(), checks_text=True)
        self.has_tag = {
            (template.id << 2 | w.ILINK3, field.tag)
            for template in catalog.templates.values()
            for field in template.fields
        }

    def broken(self, batch: Batch) -> Iterator[tuple[Rule, Ints]]:
        """Yield each rule with the rows that break it."""
        codes = kinds(batch)
        for kind in distinct(codes).tolist():
            if kind in self.by_kind:
                rows = np.flatnonzero(codes == kind)
                columns = self.picker.columns(batch.view(rows), 2 * len(self.slots) + 1)[0].T
                for rule in self.by_kind[kind]:
                    if kind & 3 == w.ILINK3 and (kind, rule.tag) not in self.has_tag:
                        continue
                    failing = self._fails(rule, columns, batch.data)
                    if failing.any() and (failing := failing & self._applies(rule, columns)).any():
                        yield rule, rows[failing]

    def _applies(self, rule: Rule, columns: Ints) -> Mask:
        applies = np.ones(columns.shape[1], np.bool_)
        for tag, codes in rule.when.items():
            values = columns[self.slots[tag]]
            applies &= _is_among(values, codes) | (values > d.UNSEEN if "*" in codes else False)
        return applies

    def _fails(self, rule: Rule, columns: Ints, data: bytearray) -> Mask:
        values = columns[self.slots[rule.tag]]
        is_set: Mask = values > d.UNSEEN
        if rule.check == "required":
            is_empty: Mask = values == n.NONE
            return is_empty
        return is_set & self._is_wrong(rule, columns, data) if is_set.any() else is_set

    def _is_wrong(self, rule: Rule, columns: Ints, data: bytearray) -> Mask:
        """The answer counts only where the field has a value."""
        values, spans = columns[self.slots[rule.tag]], columns[self.slots[rule.tag] + 1]
        wrong: Mask
        if rule.check in ("absent", "one_of"):
            wrong = ~_is_among(values, rule.values)
        elif rule.check == "none_of":
            wrong = _is_among(values, rule.values)
        elif rule.check == "printable":
            wrong = spans & 2 != 0
        elif rule.check == "matches":
            keys, firsts = np.unique(
                values[:1] if values.min() == values.max() else values, return_index=True
            )
            texts = [span_text(data, span) if span != n.NONE else "" for span in spans[firsts].tolist()]
            wrong_keys = keys[[not re.fullmatch(rule.values[0], text) for text in texts]]
            wrong = np.isin(values, wrong_keys) if len(wrong_keys) else np.zeros(len(values), np.bool_)
        else:
            limits = columns[self.slots[rule.other]] if rule.other else np.int64(rule.values[0])
            wrong = (limits > d.UNSEEN) & ~ORDERINGS[rule.check](values, limits)
        return wrong


def _is_among(values: Ints, codes: tuple[str, ...]) -> Mask:
    found = np.zeros(len(values), np.bool_)
    for key in _keys(codes):
        found |= values == key
    return found
