"""Tell an SBE frame from other bytes: leniently at a boundary, strictly when scanning for one."""

from __future__ import annotations

from collections.abc import Mapping

import cython  # noqa: F401

from ilinkdissect.model.fields import GroupHeader, Kind, Template, block_length
from ilinkdissect.native import c
from ilinkdissect.native.octets import le16
from ilinkdissect.schema.dialects import ILINK3, Dialect
from ilinkdissect.wire.framing.constants import NEED_MORE, NOT_A_FRAME, SBE_MARKER, SBE_MARKER_AT

NEWER_VERSIONS = 32  # A frame that claims a version further beyond our schema's is taken for junk.
NEWER_BYTES = 4096  # Later versions only add, and by no more than this to a block.
LENGTH_SIZE = 2  # of the length before variable data


class SbeRuler:
    """Measures the frames of one dialect. It keeps the dialect's header offsets as C integers."""

    def __init__(self, dialect: Dialect) -> None:
        self.header_size = dialect.header.size
        self.template_at = dialect.header.template_at
        self.schema_id_at = dialect.header.schema_id_at
        self.schema_id = dialect.schema_id
        # `whole_template` checks its bounds once, for the whole header.
        if max(SBE_MARKER_AT, self.template_at, self.schema_id_at) + 2 > self.header_size:
            raise ValueError(f"the header of {dialect.protocol} is too short for its fields")

    def length(self, data: bytearray, at: c.i64, end: c.i64) -> c.i64:
        """Return the length that the header at `at` states, NEED_MORE or NOT_A_FRAME. It may pass `end`."""
        marker: c.i64 = at + SBE_MARKER_AT
        if marker < end and data[marker] != SBE_MARKER & 0xFF:
            return NOT_A_FRAME
        if marker + 1 < end and data[marker + 1] != SBE_MARKER >> 8:
            return NOT_A_FRAME
        if end - at < self.header_size:
            return NEED_MORE
        length: c.i64 = le16(data, at)  # It counts the header itself.
        if length < self.header_size or le16(data, at + self.schema_id_at) != self.schema_id:
            return NOT_A_FRAME
        return length

    def whole_template(self, data: bytearray, at: c.i64, size: c.i64) -> c.i64:
        """For the fast lane: return the template if the range is just one frame, and otherwise -1."""
        if size < self.header_size:
            return -1
        header: c.Raw = c.window(data, at, self.header_size)
        if c.little(header, 0, 2) != size or c.little(header, SBE_MARKER_AT, 2) != SBE_MARKER:
            return -1
        if c.little(header, self.schema_id_at, 2) != self.schema_id:
            return -1
        return c.little(header, self.template_at, 2)

    def wrong_schema(self, data: bytearray, at: c.i64, end: c.i64) -> str:
        """Say so if these bytes are an SBE frame of another schema, which CME answers only as undecodable."""
        if end - at < self.header_size or le16(data, at + SBE_MARKER_AT) != SBE_MARKER:
            return ""
        schema_id = le16(data, at + self.schema_id_at)
        return (
            ""
            if schema_id == self.schema_id
            else f"schema ID {schema_id}, where iLink 3 has {self.schema_id}"
        )


def sbe_length(data: bytearray, at: int, end: int) -> int:
    """Measure one iLink 3 frame, as `SbeRuler.length` does."""
    return SbeRuler(ILINK3).length(data, at, end)


class Shapes:
    """The lengths that each template's parts must have."""

    def __init__(self, templates: Mapping[int, Template], dialect: Dialect = ILINK3) -> None:
        self.templates = templates
        self.dialect = dialect
        self._newest = 0  # version; it is found on first use, since finding it loads every template
        self._known: dict[tuple[int, int], tuple[int, list[tuple[GroupHeader, int]], bool]] = {}

    def _shape(self, template: Template, version: int) -> tuple[int, list[tuple[GroupHeader, int]], bool]:
        """Return the root block's length, each group's header and entry length, and if data follows."""
        if (template.id, version) not in self._known:
            present = [field for field in template.fields if field.since <= version]
            groups = [
                (self.dialect.group_headers[field.type_name], block_length(field.members, version))
                for field in present
                if field.kind == Kind.GROUP
            ]
            has_data = Kind.VARIABLE in [field.kind for field in present]
            self._known[template.id, version] = template.block_length(version), groups, has_data
        return self._known[template.id, version]

    def is_plausible(self, data: bytearray, at: int, end: int) -> bool:
        """Check a frame against its template, as far as it has arrived. Its header must be there."""
        header = self.dialect.header
        stop = at + le16(data, at)
        block = le16(data, at + header.block_length_at)
        version = le16(data, at + header.version_at)
        template = self.templates.get(le16(data, at + header.template_at))
        if not self._newest:
            self._newest = max([field.since for known in self.templates.values() for field in known.fields])
        if template is None or not 1 <= version <= self._newest + NEWER_VERSIONS:
            return False
        slack = NEWER_BYTES if version > self._newest else 0
        expected, groups, has_data = self._shape(template, version)
        at += header.size + block
        if not expected <= block <= expected + slack or at + sum([group.size for group, _ in groups]) > stop:
            return False
        for group, expected in groups:
            if at + group.size > min(end, stop):
                return at + group.size <= stop
            count = data[at + group.count_at]
            if count and not expected <= le16(data, at) <= expected + slack:
                return False
            at += group.size + le16(data, at) * count
        if has_data and at < stop:  # A real client leaves the length of Credentials out.
            if at + LENGTH_SIZE > min(end, stop):
                return at + LENGTH_SIZE <= stop
            at += LENGTH_SIZE + le16(data, at)
        return at <= stop <= at + slack
