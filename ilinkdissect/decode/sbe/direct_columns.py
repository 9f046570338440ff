"""A fast lane: fill columns straight from plain SBE messages, with no cells in between, four times as fast.

A message is plain if its blocks are whole and all that is wanted of it is root integers and text. Any other
is left to the walker and the pivot.

The promise is that a plain message gets exactly the columns that the walker and the pivot would give it.
tests/decode/sbe/test_direct_columns.py holds the two ways against each other.
"""

from __future__ import annotations

import cython
import numpy as np

from ilinkdissect.decode.catalog import Catalog, as_int64
from ilinkdissect.decode.columns import (
    CLEARED_AT_ONCE,
    FOUR_STARS,
    NEVER_DIRECT,
    UNSEEN,
    VERSIONS,
    FieldCol,
    FieldKind,
    RecipeCol,
    RecipeHeadCol,
)
from ilinkdissect.decode.plan import Plan
from ilinkdissect.decode.spans import SpanMark, make_span
from ilinkdissect.model.arrays import Ints
from ilinkdissect.native import c
from ilinkdissect.native.constants import AHEAD, NONE
from ilinkdissect.native.octets import find, is_printable, le16, other_key, plain_number, prefetch_packet
from ilinkdissect.native.rows import Rows, view
from ilinkdissect.schema.dialects import ILINK3
from ilinkdissect.store.batch import Batch
from ilinkdissect.wire.columns import MessageCol
from ilinkdissect.wire.protocols import is_ilink3


@cython.final
@cython.cclass
class DirectColumns:
    """Keeps a recipe for each template and version that it meets, and follows it for each message."""

    catalog: Catalog
    plan: Plan
    constant_keys: Ints
    fields: c.Matrix
    block_lengths: c.Matrix
    slots: c.Vector
    steps: c.Vector
    checks: c.flag
    header_size: c.i64
    block_length_at: c.i64
    version_at: c.i64
    recipes: Rows  # for each layout a RecipeHeadCol row, then RecipeCol rows for its integers and its texts
    heads: c.Matrix  # by template and version: the recipe's first row, NEVER_DIRECT, or 0 until it is met

    def __init__(self, catalog: Catalog, plan: Plan, constant_keys: Ints) -> None:
        self.catalog = catalog
        self.plan = plan
        self.constant_keys = constant_keys
        self.checks = plan.checks_text
        self.header_size = ILINK3.header.size
        self.block_length_at = ILINK3.header.block_length_at
        self.version_at = ILINK3.header.version_at
        self.fields = catalog.table.data
        self.block_lengths = catalog.block_lengths.data
        self.slots = plan.slots.data
        self.steps = plan.steps.data
        self.recipes = Rows(RecipeCol.WIDTH)
        self.heads = np.zeros((catalog.market_base, VERSIONS), np.int64).data
        self.recipes.add()  # No recipe starts at row 0.

    def _add_recipe(self, template: int, version: int) -> int:
        """Work out how to read one layout, and return its recipe's first row or NEVER_DIRECT."""
        catalog, plan = self.catalog, self.plan
        step = int(plan.first_step[template])
        block = catalog.block_lengths[catalog.fix_start + template, version]
        integers = []
        texts = []
        taken = set()
        while (row := int(plan.steps[step])) >= 0 and (field := catalog.fields[row]).kind != FieldKind.GROUP:
            step += 1
            slot = int(plan.slots[row])
            is_absent = field.since > version
            if (
                field.kind in (FieldKind.DECIMAL, FieldKind.MONTH)
                or field.kind > FieldKind.CHARS
                or field.secret
            ):
                return NEVER_DIRECT
            if is_absent and not self.checks:
                continue
            if field.offset > block or is_absent or slot in taken or (plan.has_span[slot] and not field.size):
                return NEVER_DIRECT
            taken.add(slot)
            recipe = [0] * RecipeCol.WIDTH
            recipe[RecipeCol.SLOT] = slot
            recipe[RecipeCol.OFFSET] = field.offset
            recipe[RecipeCol.SIZE] = field.size
            recipe[RecipeCol.HAS_SPAN] = plan.has_span[slot]
            recipe[RecipeCol.NULL] = NONE
            if not field.size:
                recipe[RecipeCol.BASE] = self.constant_keys[row]
                integers.append(recipe)
            elif field.kind == FieldKind.CHARS:
                texts.append(recipe)
            else:
                mask = as_int64(2 ** (8 * field.size) - 1)
                recipe[RecipeCol.MASK] = mask
                if field.kind == FieldKind.SIGNED:
                    recipe[RecipeCol.SIGN] = (mask + 1) // 2
                if field.null is not None:
                    recipe[RecipeCol.NULL] = as_int64(field.null)
                integers.append(recipe)
        head = [0] * RecipeCol.WIDTH
        head[RecipeHeadCol.INTEGERS] = len(integers)
        head[RecipeHeadCol.TEXTS] = len(texts)
        head[RecipeHeadCol.BLOCK] = block
        head[RecipeHeadCol.GROUPS] = step
        first = self.recipes.count
        self.recipes.extend(np.array([head, *integers, *texts], np.int64))
        return first

    def fill(self, batch: Batch, table: Ints) -> Ints:
        """Write every cell of the table, and return the rows that are not plain."""
        data: bytearray = batch.data
        columns: c.Matrix = table.data
        messages: c.Matrix = view(batch.messages)
        count: c.i64 = len(batch)
        recipes: c.Matrix = self.recipes.array().data
        last_slot = len(self.plan.has_span) - 1
        width = last_slot + 2 if self.plan.has_span[last_slot] else last_slot + 1
        if table.shape[1] < count or len(table) < width:
            raise IndexError("the table is too small for the plan")
        left: Rows = Rows(1)
        row: c.i64
        for row in range(count):
            if row % CLEARED_AT_ONCE == 0:
                _clear(columns, row, min(count, row + CLEARED_AT_ONCE))
            message: c.Row = c.row(messages, row)
            prefetch_packet(data, c.row(messages, min(row + AHEAD, count - 1))[MessageCol.START])
            at: c.i64 = message[MessageCol.START]
            end: c.i64 = at + message[MessageCol.LENGTH]
            head: c.i64 = NEVER_DIRECT
            if is_ilink3(message[MessageCol.PROTOCOL]):
                head = self._head(data, message[MessageCol.TEMPLATE], at, end)
            if head >= len(recipes):
                recipes = self.recipes.array().data
            if head < 0 or not self._message(data, columns, row, recipes, head, at, end):
                left.add_row()[0] = row
        return left.array()[:, 0]

    @cython.cfunc
    @cython.inline
    def _head(self, data: bytearray, template: c.i64, at: c.i64, end: c.i64) -> c.i64:
        version: c.i64 = le16(data, at + self.version_at)
        # Every integer is read as eight bytes.
        if template >= len(self.heads) or version >= VERSIONS or end + 8 > len(data):
            return NEVER_DIRECT
        if not self.heads[template, version]:
            self.heads[template, version] = self._add_recipe(template, version)
        return self.heads[template, version]

    @cython.cfunc
    @cython.inline
    @cython.boundscheck(False)  # No index here comes from the wire, and the checks took a third of the time.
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
        block: c.i64 = le16(data, at + self.block_length_at)
        version: c.i64 = le16(data, at + self.version_at)
        at += self.header_size
        summary: c.Row = c.row(recipes, head)
        if not summary[RecipeHeadCol.BLOCK] <= block <= end - at:
            return False
        root: c.Raw = c.window(data, at, summary[RecipeHeadCol.BLOCK] + 8)
        if c.little(root, 0, 4) == FOUR_STARS:  # It may be a blanked logon, whose stars are no numbers.
            return False
        first_text: c.i64 = head + 1 + summary[RecipeHeadCol.INTEGERS]
        recipe: c.Row
        step: c.i64
        value: c.i64
        for step in range(head + 1, first_text):
            recipe = c.row(recipes, step)
            sign: c.i64 = recipe[RecipeCol.SIGN]
            value = c.little(root, recipe[RecipeCol.OFFSET], 8) & recipe[RecipeCol.MASK]
            # This extends the sign, and gives a constant its key, without a branch for either.
            value = (value ^ sign) - sign + recipe[RecipeCol.BASE]
            if value <= UNSEEN:
                return False
            if value != recipe[RecipeCol.NULL]:
                columns[recipe[RecipeCol.SLOT], row] = value
                if recipe[RecipeCol.HAS_SPAN]:
                    span: c.i64 = make_span(at + recipe[RecipeCol.OFFSET], recipe[RecipeCol.SIZE])
                    columns[recipe[RecipeCol.SLOT] + 1, row] = span
        for step in range(first_text, first_text + summary[RecipeHeadCol.TEXTS]):
            recipe = c.row(recipes, step)
            start: c.i64 = at + recipe[RecipeCol.OFFSET]
            stop: c.i64 = find(data, 0, start, start + recipe[RecipeCol.SIZE])
            if stop > start:
                marks: c.i64 = 0
                value = plain_number(data, start, stop)
                if value < 0:
                    value = other_key(data, start, stop)
                    marks = SpanMark.HASHED
                    if self.checks and not is_printable(data, start, stop):
                        marks |= SpanMark.UNPRINTABLE
                columns[recipe[RecipeCol.SLOT], row] = value
                if recipe[RecipeCol.HAS_SPAN]:
                    columns[recipe[RecipeCol.SLOT] + 1, row] = make_span(start, stop - start) | marks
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
                header_size: c.i64 = self.fields[field, FieldCol.HEADER_SIZE]
                if at + header_size > end:
                    return False
                size: c.i64 = le16(data, at)
                count: c.i64 = data[at + self.fields[field, FieldCol.COUNT_AT]]
                if count and (self.steps[step + 1] >= 0 or size < self.block_lengths[field, version]):
                    return False
                at += header_size + size * count
            while self.steps[step] >= 0:
                step += 1
            step += 1
        return at <= end


@cython.cfunc
def _clear(columns: c.Matrix, first: c.i64, end: c.i64) -> None:
    """Empty the columns of some messages just before they are filled, so that they are in the cache."""
    cells: c.Row = c.row(columns, 0)
    row: c.i64
    for row in range(first, end):
        cells[row] = row
    column: c.i64
    for column in range(1, len(columns)):
        cells = c.row(columns, column)
        for row in range(first, end):
            cells[row] = NONE
        for row in range(end, end + (end - first), 8):  # A cache line holds eight cells.
            c.prefetch_cell(columns, column, row)
