"""Fill columns straight from plain iLink 3 messages, without cells in between: that is four times as fast.

A message is plain if its blocks are whole and all that is wanted of it is root integers and text. Any other
is left to the walker and the pivot, and the two ways give the same columns.
"""

from __future__ import annotations

import cython
import numpy as np

from ilinkdissect.decode.catalog import Catalog, as_int64
from ilinkdissect.decode.columns import (
    BLANKED,
    SPAN_BITS,
    UNSEEN,
    VERSIONS,
    FieldCol,
    FieldKind,
    RecipeCol,
    RecipeHeadCol,
)
from ilinkdissect.decode.plan import Plan
from ilinkdissect.model.arrays import Ints
from ilinkdissect.native import c
from ilinkdissect.native.constants import AHEAD, NONE
from ilinkdissect.native.octets import find, is_printable, le16, other_key, plain_number, prefetch_packet
from ilinkdissect.native.rows import Rows, view
from ilinkdissect.store.batch import Batch
from ilinkdissect.wire.columns import SBE_HEADERS, MessageCol, ProtocolId


@cython.final
@cython.cclass
class DirectColumns:
    catalog: Catalog
    plan: Plan
    constant_keys: Ints
    fields: c.Matrix
    block_lengths: c.Matrix
    slots: c.Vector
    steps: c.Vector
    checks: c.flag
    recipes: Rows  # K_ columns: for each layout, a head and then its integers and its texts
    heads: c.Matrix  # by template and version: 0 until it is met, and -1 if it is never plain

    def __init__(self, catalog: Catalog, plan: Plan, constant_keys: Ints) -> None:
        self.catalog = catalog
        self.plan = plan
        self.constant_keys = constant_keys
        self.checks = plan.checks_text
        self.fields, self.block_lengths = catalog.table.data, catalog.block_lengths.data
        self.slots, self.steps = plan.slots.data, plan.steps.data
        self.recipes = Rows(RecipeCol.WIDTH)
        self.heads = np.zeros((len(plan.first_step), VERSIONS), np.int64).data
        self.recipes.add()

    def _add_recipe(self, template: int, version: int) -> int:
        catalog, plan = self.catalog, self.plan
        step = int(plan.first_step[template])
        block = catalog.block_lengths[catalog.fix_start + template, version]
        integers, texts, taken = [], [], set()
        while (row := int(plan.steps[step])) >= 0 and (field := catalog.fields[row]).kind != FieldKind.GROUP:
            step += 1
            slot, is_absent = int(plan.slots[row]), field.since > version
            if (
                field.kind in (FieldKind.DECIMAL, FieldKind.MONTH)
                or field.kind > FieldKind.CHARS
                or field.secret
            ):
                return -1
            if is_absent and not self.checks:
                continue
            if field.offset > block or is_absent or slot in taken or (plan.has_span[slot] and not field.size):
                return -1
            taken.add(slot)
            place = [slot, field.offset, field.size, plan.has_span[slot]]
            if not field.size:
                integers.append([*place, 0, 0, self.constant_keys[row], NONE])
            elif field.kind == FieldKind.CHARS:
                texts.append([*place, 0, 0, 0, 0])
            else:
                mask = as_int64(2 ** (8 * field.size) - 1)
                sign = (mask + 1) // 2 * (field.kind == FieldKind.SIGNED)
                integers.append([*place, mask, sign, 0, NONE if field.null is None else as_int64(field.null)])
        head = [len(integers), len(texts), block, step]
        first = self.recipes.count
        self.recipes.extend(np.array([[*head, 0, 0, 0, 0], *integers, *texts], np.int64))
        return first

    def fill(self, batch: Batch, table: Ints) -> Ints:
        """Write every cell of the table, and return the rows that are not plain."""
        data: bytearray = batch.data
        columns: c.Matrix = table.data
        messages: c.Matrix = view(batch.messages)
        count: c.i64 = len(batch)
        recipes: c.Matrix = self.recipes.array().data
        if (
            table.shape[1] < count
            or len(table) < len(self.plan.has_span) + self.plan.has_span[len(self.plan.has_span) - 1]
        ):
            raise IndexError("the table is too small for the plan")
        left: Rows = Rows(1)
        row: c.i64
        for row in range(count):
            if row % BLANKED == 0:
                _blank(columns, row, min(count, row + BLANKED))
            message: c.Row = c.row(messages, row)
            prefetch_packet(data, c.row(messages, min(row + AHEAD, count - 1))[MessageCol.START])
            at: c.i64 = message[MessageCol.START]
            end: c.i64 = at + message[MessageCol.LENGTH]
            is_sbe: c.flag = message[MessageCol.PROTOCOL] == ProtocolId.ILINK3
            head: c.i64 = self._head(data, message[MessageCol.TEMPLATE], at, end) if is_sbe else -1
            if head >= len(recipes):
                recipes = self.recipes.array().data
            if head < 0 or not self._message(data, columns, row, recipes, head, at, end):
                left.add_row()[0] = row
        return left.array()[:, 0]

    @cython.cfunc
    @cython.inline
    def _head(self, data: bytearray, template: c.i64, at: c.i64, end: c.i64) -> c.i64:
        version: c.i64 = le16(data, at + 10)
        # Every integer is read as eight bytes.
        if template >= len(self.heads) or version >= VERSIONS or end + 8 > len(data):
            return -1
        if not self.heads[template, version]:
            self.heads[template, version] = self._add_recipe(template, version)
        return self.heads[template, version]

    @cython.cfunc
    @cython.inline
    @cython.boundscheck(False)  # of tables whose indexes are all our own; they took a third of the time
    def _message(
        self,
        data: bytearray,
        columns: c.Matrix,
        row: c.i64,
        recipes: c.Matrix,
        head: c.i64,
        at: c.i64,
        end: c.i64,
    ) -> c.flag:
        block: c.i64 = le16(data, at + 4)
        version: c.i64 = le16(data, at + 10)
        at += SBE_HEADERS
        summary: c.Row = c.row(recipes, head)
        if not summary[RecipeHeadCol.BLOCK] <= block <= end - at:
            return False
        root: c.Raw = c.window(data, at, summary[RecipeHeadCol.BLOCK] + 8)
        if c.little(root, 0, 4) == 0x2A2A2A2A:  # It may be a blanked logon, whose stars are no numbers.
            return False
        first_text: c.i64 = head + 1 + summary[RecipeHeadCol.INTEGERS]
        recipe: c.Row
        step: c.i64
        value: c.i64
        for step in range(head + 1, first_text):
            recipe = c.row(recipes, step)
            sign: c.i64 = recipe[RecipeCol.SIGN]
            value = (
                (c.little(root, recipe[RecipeCol.OFFSET], 8) & recipe[RecipeCol.MASK] ^ sign)
                - sign
                + recipe[RecipeCol.BASE]
            )
            if value <= UNSEEN:
                return False
            if value != recipe[RecipeCol.NULL]:
                columns[recipe[RecipeCol.SLOT], row] = value
                if recipe[RecipeCol.HAS_SPAN]:
                    span: c.i64 = at + recipe[RecipeCol.OFFSET] << SPAN_BITS | recipe[RecipeCol.SIZE]
                    columns[recipe[RecipeCol.SLOT] + 1, row] = span << 2
        for step in range(first_text, first_text + summary[RecipeHeadCol.TEXTS]):
            recipe = c.row(recipes, step)
            start: c.i64 = at + recipe[RecipeCol.OFFSET]
            stop: c.i64 = find(data, 0, start, start + recipe[RecipeCol.SIZE])
            if stop > start:
                marks: c.i64 = 0
                value = plain_number(data, start, stop)
                if value < 0:
                    value = other_key(data, start, stop)
                    marks = 3 if self.checks and not is_printable(data, start, stop) else 1
                columns[recipe[RecipeCol.SLOT], row] = value
                if recipe[RecipeCol.HAS_SPAN]:
                    columns[recipe[RecipeCol.SLOT] + 1, row] = (
                        start << SPAN_BITS | stop - start
                    ) << 2 | marks
        step = summary[RecipeHeadCol.GROUPS]
        return self.steps[step] < 0 or self._groups(data, step, version, at + block, end)

    @cython.cfunc
    def _groups(self, data: bytearray, step: c.i64, version: c.i64, at: c.i64, end: c.i64) -> c.flag:
        """Tell whether the groups are whole, and hold nothing that is wanted."""
        while self.steps[step] >= 0:
            field: c.i64 = self.steps[step]
            if self.fields[field, FieldCol.KIND] != FieldKind.GROUP or self.slots[field] >= 0:
                return False
            if self.fields[field, FieldCol.SINCE] <= version:
                if at + 3 > end:
                    return False
                size: c.i64 = le16(data, at)
                count: c.i64 = data[at + 2]
                if count and (self.steps[step + 1] >= 0 or size < self.block_lengths[field, version]):
                    return False
                at += 3 + size * count
            while self.steps[step] >= 0:
                step += 1
            step += 1
        return at <= end


@cython.cfunc
def _blank(columns: c.Matrix, first: c.i64, end: c.i64) -> None:
    """Blank some messages just before they are filled, so that their cells are in the cache."""
    cells: c.Row = c.row(columns, 0)
    row: c.i64
    for row in range(first, end):
        cells[row] = row
    column: c.i64
    for column in range(1, len(columns)):
        cells = c.row(columns, column)
        for row in range(first, end):
            cells[row] = NONE
        for row in range(end, 2 * end - first, 8):
            c.prefetch_cell(columns, column, row)
