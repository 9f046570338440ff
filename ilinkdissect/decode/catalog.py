"""Number every field of the tables, so that compiled code can look it up by row."""

from collections.abc import Callable, Mapping
from functools import cached_property

import numpy as np

from ilinkdissect.decode.columns import VERSIONS, FieldCol, FieldKind
from ilinkdissect.model.arrays import Ints
from ilinkdissect.model.fields import Field, FixTables, Kind, Template
from ilinkdissect.native.keymap import KeyMap
from ilinkdissect.schema.dialects import type_code as type_code
from ilinkdissect.schema.dialects import type_text as type_text
from ilinkdissect.wire.columns import ProtocolId

UNKNOWN_TAG = Field(0, "", Kind.FIX_TEXT)


def as_int64(value: int) -> int:
    return value - 2**64 if value >= 2**63 else value


class Catalog:
    """Rows are the templates' fields, then FIX's, then FIX's again for use inside a Drop Copy."""

    def __init__(self, templates: Mapping[int, Template], fix: FixTables) -> None:
        self.templates, self.fix = templates, fix
        self.fields: list[Field] = []
        self.owners: list[int] = []  # a group's row, or the complement of a template's number
        self.roots: dict[int, list[int]] = {}  # template -> rows
        self.members: dict[int, range] = {}  # group's row -> rows
        for template in templates.values():
            self._add_template(template)
        self.fix_start = len(self.fields)  # the row of any unknown tag
        self.fields += [UNKNOWN_TAG, *fix.fields.values()] * 2
        self.inner_shift = len(fix.fields) + 1
        self.by_tag = KeyMap()
        for row, tag in enumerate(fix.fields, self.fix_start + 1):
            self.by_tag.put(tag, row)
        self.data_tags = {field.length_tag: field.tag for field in fix.fields.values() if field.length_tag}
        self.table: Ints = np.array(
            [
                (
                    int(f.kind), f.tag, f.size, f.offset, f.since, as_int64(f.null or 0), f.null is not None,
                    f.constant is not None, f.secret, f.length_tag,
                )
                for f in self.fields
            ],
            np.int64,
        )  # fmt: skip

    def _add_template(self, template: Template) -> None:
        roots = self.roots[template.id] = []
        for field in template.fields:
            row = len(self.fields)
            roots.append(row)
            self.fields += [field, *field.members]
            self.owners += [~template.id] + [row] * len(field.members)
            if field.kind == Kind.GROUP:
                self.members[row] = range(row + 1, len(self.fields))

    def is_inner(self, row: int) -> bool:
        return row >= self.fix_start + self.inner_shift

    def rows(self, is_wanted: Callable[[Field], bool]) -> list[int]:
        return [row for row, field in enumerate(self.fields) if is_wanted(field)]

    @cached_property
    def trailing(self) -> set[int]:
        """The rows of groups and variable data, which follow a template's root block."""
        return {*self.members, *np.flatnonzero(self.table[:, FieldCol.KIND] == FieldKind.VARIABLE).tolist()}

    @cached_property
    def by_name(self) -> dict[str, list[int]]:
        """Rows by name, in lower case."""
        rows: dict[str, list[int]] = {}
        for row, field in enumerate(self.fields):
            if field.name:
                rows.setdefault(field.name.lower(), []).append(row)
        return rows

    @cached_property
    def block_lengths(self) -> Ints:
        """The bytes that a block needs in each version: a group's at its row, a template's after all rows."""
        lengths = np.zeros((self.fix_start + max(self.templates, default=0) + 1, VERSIONS), np.int64)
        table, owners = self.table[: self.fix_start], np.array(self.owners, np.int64)
        ends = np.where(table[:, FieldCol.SIZE] > 0, table[:, FieldCol.OFFSET] + table[:, FieldCol.SIZE], 0)
        places = (
            np.where(owners < 0, self.fix_start + ~owners, owners),
            np.minimum(table[:, FieldCol.SINCE], VERSIONS - 1),
        )
        np.maximum.at(lengths, places, ends)
        return np.maximum.accumulate(lengths, axis=1)

    @cached_property
    def fix_groups(self) -> tuple[KeyMap, KeyMap]:
        """Return MsgType << 32 | count tag -> definition, and the set of definition << 32 | member tag."""
        definitions, members = KeyMap(), KeyMap()
        by_type = [(0, self.fix.groups)]
        by_type += [(type_code(message.msg_type), message.groups) for message in self.fix.messages.values()]
        for code, groups in by_type:
            for count_tag, tags in groups.items():
                number = definitions.count
                definitions.put((code & 0x7FFFFFFF) << 32 | count_tag, number)
                for tag in tags:
                    members.put(number << 32 | tag, 1)
        return definitions, members

    def message_name(self, protocol: int, template: int) -> str | None:
        known = (
            self.templates.get(template)
            if protocol == ProtocolId.ILINK3
            else self.fix.messages.get(type_text(template))
        )
        return known.name if known else None
