"""Tell an iLink 3 frame from other bytes: leniently at a boundary, strictly when scanning for one."""

from __future__ import annotations

from collections.abc import Mapping

import cython  # noqa: F401

from ilinkdissect.model.fields import Kind, Template, block_length
from ilinkdissect.native import c
from ilinkdissect.native.octets import le16
from ilinkdissect.wire.columns import NEED_MORE, NOT_A_FRAME, SBE_HEADERS, SCHEMA_ID


def sbe_length(data: bytearray, at: c.i64, end: c.i64) -> c.i64:
    """Return the length that the header at `at` states, NEED_MORE or NOT_A_FRAME. It may pass `end`."""
    # The framing header is little-endian, and its length counts the header itself.
    if (end - at > 2 and data[at + 2] != 0xFE) or (end - at > 3 and data[at + 3] != 0xCA):
        return NOT_A_FRAME
    if end - at < SBE_HEADERS:
        return NEED_MORE
    length: c.i64 = le16(data, at)
    return length if length >= SBE_HEADERS and le16(data, at + 8) == SCHEMA_ID else NOT_A_FRAME


class Shapes:
    """The lengths that each template's parts must have."""

    def __init__(self, templates: Mapping[int, Template]) -> None:
        self.templates = templates
        self._newest = 0
        self._known: dict[tuple[int, int], tuple[int, list[int], int]] = {}

    def _shape(self, template: Template, version: int) -> tuple[int, list[int], int]:
        if (template.id, version) not in self._known:
            present = [field for field in template.fields if field.since <= version]
            entries = [block_length(field.members, version) for field in present if field.kind == Kind.GROUP]
            variables = len([field for field in present if field.kind == Kind.VARIABLE])
            self._known[template.id, version] = template.block_length(version), entries, variables
        return self._known[template.id, version]

    def is_plausible(self, data: bytearray, at: int, end: int) -> bool:
        """Check a frame against its template, as far as it has arrived. Its header must be there."""
        stop, block, version = at + le16(data, at), le16(data, at + 4), le16(data, at + 10)
        template = self.templates.get(le16(data, at + 6))
        if not self._newest:
            self._newest = max([field.since for known in self.templates.values() for field in known.fields])
        if template is None or not 1 <= version <= self._newest + 32:
            return False
        slack = 4096 if version > self._newest else 0  # Later versions only add.
        expected, entries, variables = self._shape(template, version)
        at += SBE_HEADERS + block
        if not expected <= block <= expected + slack or at + 3 * len(entries) > stop:
            return False
        for expected in entries:
            if at + 3 > min(end, stop):
                return at + 3 <= stop
            if data[at + 2] and not expected <= le16(data, at) <= expected + slack:
                return False
            at += 3 + le16(data, at) * data[at + 2]
        if variables and at < stop:  # A real client leaves the length of Credentials out.
            if at + 2 > min(end, stop):
                return at + 2 <= stop
            at += 2 + le16(data, at)
        return at <= stop <= at + slack
