"""Number every field of the tables, so that compiled code can look it up by row."""

from collections.abc import Callable, Mapping
from functools import cached_property

import numpy as np

from ilinkdissect.decode.columns import VERSIONS, FieldCol, FieldKind
from ilinkdissect.decode.fix.tags import TAG_MASK, tag_within
from ilinkdissect.model.arrays import Ints
from ilinkdissect.model.fields import Field, FixTables, Kind, Template
from ilinkdissect.native.keymap import KeyMap
from ilinkdissect.schema.dialects import ILINK3, MDP3, type_code, type_text
from ilinkdissect.wire.protocols import is_fix, is_ilink3, is_market

UNKNOWN_TAG = Field(0, "", Kind.FIX_TEXT)


def as_int64(value: int) -> int:
    """Return the int64 that has the bits of a uint64."""
    return value - 2**64 if value >= 2**63 else value


class Catalog:
    """Every field of iLink 3, of FIX and, if it is wanted, of market data, each with a row number.

    iLink 3's fields come first, then market data's, then FIX's, and FIX's again for inside a Drop Copy.
    Each SBE dialect numbers its own templates, so the catalog knows them by *layout*. That is an iLink 3
    template's own number, or a market data template's plus `market_base`.
    """

    def __init__(
        self, templates: Mapping[int, Template], fix: FixTables, market: Mapping[int, Template] | None = None
    ) -> None:
        self.templates = templates
        self.market = market or {}
        self.market_base = max(templates, default=0) + 1
        self.layout_count = self.market_base + max(self.market, default=-1) + 1
        self.fix = fix
        self.fields: list[Field] = []
        self.owners: list[int] = []  # a group's row, or the complement of a layout
        self.roots: dict[int, list[int]] = {}  # layout -> rows
        self.members: dict[int, range] = {}  # group's row -> rows
        for template in templates.values():
            self._add_template(template.id, template)
        self.market_start = len(self.fields)
        for template in self.market.values():
            self._add_template(self.market_base + template.id, template)
        self.fix_start = len(self.fields)  # the row of any unknown tag
        fix_fields = [UNKNOWN_TAG, *fix.fields.values()]
        self.fields += fix_fields + fix_fields
        self.inner_shift = len(fix_fields)  # from a FIX field's row to its row inside a Drop Copy
        self.by_tag = KeyMap(1024)
        for row, tag in enumerate(fix.fields, self.fix_start + 1):
            self.by_tag.put(tag, row)
        self.data_tags = {field.length_tag: field.tag for field in fix.fields.values() if field.length_tag}
        self.table = self._build_table()

    def _build_table(self) -> Ints:
        """Return a FieldCol row for each field. Every command waits for this, so it goes column by column."""
        values = dict(zip(Field._fields, zip(*self.fields, strict=True), strict=True))
        table = np.zeros((len(self.fields), FieldCol.WIDTH), np.int64)
        columns = {
            FieldCol.KIND: values["kind"],
            FieldCol.TAG: values["tag"],
            FieldCol.SIZE: values["size"],
            FieldCol.OFFSET: values["offset"],
            FieldCol.SINCE: values["since"],
            FieldCol.NULL: [as_int64(null) if null else 0 for null in values["null"]],
            FieldCol.HAS_NULL: [null is not None for null in values["null"]],
            FieldCol.IS_CONSTANT: [constant is not None for constant in values["constant"]],
            FieldCol.IS_SECRET: values["secret"],
            FieldCol.LENGTH_TAG: values["length_tag"],
            FieldCol.PLACES: values["places"],
        }
        for column, cells in columns.items():
            table[:, column] = np.fromiter(cells, np.int64, len(cells))
        for row in self.members:
            dialect = MDP3 if self.is_market(row) else ILINK3
            header = dialect.group_headers[self.fields[row].type_name]
            table[row, FieldCol.HEADER_SIZE] = header.size
            table[row, FieldCol.COUNT_AT] = header.count_at
        return table

    def _add_template(self, layout: int, template: Template) -> None:
        roots = self.roots[layout] = []
        for field in template.fields:
            row = len(self.fields)
            roots.append(row)
            self.fields.append(field)
            self.owners.append(~layout)
            if field.kind is Kind.GROUP:
                self.fields += field.members
                self.owners += [row] * len(field.members)
                self.members[row] = range(row + 1, len(self.fields))

    def group_of(self, row: int) -> int | None:
        """Return the row of the group that an SBE field is in, if it is in one."""
        owner = self.owners[row]
        return owner if owner >= 0 else None

    def layout_of(self, row: int) -> int:
        """Return the layout that an SBE field is in."""
        group = self.group_of(row)
        return ~self.owners[row if group is None else group]

    def is_market(self, row: int) -> bool:
        return self.market_start <= row < self.fix_start

    def template(self, protocol: int, number: int) -> Template | None:
        """Return an SBE message's template, if the tables know it."""
        if is_market(protocol):
            return self.market.get(number)
        return self.templates.get(number) if is_ilink3(protocol) else None

    def root_rows(self, protocol: int, number: int) -> list[int]:
        """Return the rows of an SBE template's own fields, or none if it is unknown."""
        if self.template(protocol, number) is None:
            return []
        return self.roots[self.market_base + number if is_market(protocol) else number]

    def block_length(self, protocol: int, number: int, version: int) -> int:
        """Return the bytes that the root block of a known SBE template needs."""
        layout = self.market_base + number if is_market(protocol) else number
        return int(self.block_lengths[self.fix_start + layout, min(version, VERSIONS - 1)])

    def is_inner(self, row: int) -> bool:
        """Tell whether a row is a field of the message inside a Drop Copy."""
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
        """The bytes that a block needs in each version: a group's at its row, a layout's after all rows."""
        lengths = np.zeros((self.fix_start + self.layout_count, VERSIONS), np.int64)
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
        """The number of each group's definition by MsgType and count tag, and the set of their members.

        Both have the keys of `tag_within`. MsgType 0 has the groups that every message shares.
        """
        definitions, members = KeyMap(), KeyMap()
        by_type = [(0, self.fix.groups)]
        by_type += [(type_code(message.msg_type), message.groups) for message in self.fix.messages.values()]
        for code, groups in by_type:
            for count_tag, tags in groups.items():
                number = definitions.count
                definitions.put(tag_within(code & TAG_MASK, count_tag), number)
                for tag in tags:
                    members.put(tag_within(number, tag), 1)
        return definitions, members

    def message_name(self, protocol: int, template: int) -> str | None:
        """Return the name of a type of message, if the tables know it."""
        if known := self.template(protocol, template):
            return known.name
        if is_fix(protocol) and (message := self.fix.messages.get(type_text(template))):
            return message.name
        return None
