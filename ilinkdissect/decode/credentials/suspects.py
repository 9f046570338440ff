"""A fast lane: find the few messages that may hold a credential outside its field, for strays.py to look at.

The promise is that a logon passes however it is malformed, and so does any other message that swallowed one
or has a secret tag inside a value. tests/decode/credentials/ holds it against such traffic.
"""

from __future__ import annotations

import cython
import numpy as np

from ilinkdissect.decode.catalog import Catalog
from ilinkdissect.decode.columns import (
    DATA_HEADER_SIZE,
    MAX_LOGON_SIZE,
    SHORT_ESTABLISH_SIZE,
    FieldCol,
    HeaderShapeCol,
)
from ilinkdissect.decode.credentials.strays import LOGONS
from ilinkdissect.decode.fix.tags import MAX_TAG_DIGITS
from ilinkdissect.model.fields import Kind, Template
from ilinkdissect.native import c
from ilinkdissect.native.constants import AHEAD
from ilinkdissect.native.keymap import KeyMap
from ilinkdissect.native.octets import digits, find, le16, prefetch_packet
from ilinkdissect.native.rows import view
from ilinkdissect.schema.dialects import ILINK3
from ilinkdissect.schema.role_lookup import role_at
from ilinkdissect.schema.role_table import role_table
from ilinkdissect.schema.roles import Role
from ilinkdissect.store.batch import Batch
from ilinkdissect.wire.columns import SBE_HEADERS, SOH, Direction, MessageCol
from ilinkdissect.wire.protocols import is_fix, is_ilink3


@cython.final
@cython.cclass
class StrayPrefilter:
    """Finds odd logons, frames of odd lengths, and whatever holds a second header or a secret tag."""

    templates: dict[int, Template]
    newest: int  # the last schema version that the tables know
    secret_tags: KeyMap
    shapes: c.Matrix  # HeaderShapeCol, by template
    roles: c.Matrix
    block_length_at: c.i64
    version_at: c.i64
    group_header_size: c.i64
    group_count_at: c.i64

    def __init__(self, catalog: Catalog) -> None:
        self.templates = dict(catalog.templates)
        self.newest = int(catalog.table[:, FieldCol.SINCE].max())
        self.secret_tags = KeyMap()
        for field in catalog.fix.fields.values():
            if field.secret:
                self.secret_tags.put(field.tag, 1)
        self.shapes = view(np.full((max(self.templates, default=0) + 1, HeaderShapeCol.WIDTH), -1, np.int64))
        self.roles = view(role_table())
        self.block_length_at = ILINK3.header.block_length_at
        self.version_at = ILINK3.header.version_at
        self.group_header_size, self.group_count_at = ILINK3.group_headers["group"]

    def rows(self, batch: Batch) -> list[int]:
        messages: c.Matrix = view(batch.messages)
        data: bytearray = batch.data
        count: c.i64 = len(batch)
        found: list[int] = []
        row: c.i64
        for row in range(count):
            ahead: c.Row = c.row(messages, min(row + AHEAD, count - 1))
            if not _is_long_report(ahead):
                prefetch_packet(data, ahead[MessageCol.START])
            message: c.Row = c.row(messages, row)
            if _is_long_report(message):
                continue
            at: c.i64 = message[MessageCol.START]
            end: c.i64 = at + message[MessageCol.LENGTH]
            template: c.i64 = message[MessageCol.TEMPLATE]
            protocol: c.i64 = message[MessageCol.PROTOCOL]
            is_suspect: c.flag = False
            if is_ilink3(protocol):
                is_exact: c.flag = self._is_exact(data, at, end, template)
                is_sound: c.flag = is_exact or self._is_plain_logon(data, at, end, template)
                is_suspect = not is_sound or _has_logon_time(data, at, end) or _has_header(data, at, end)
            elif is_fix(protocol):
                role: c.i64 = role_at(self.roles, protocol, template)
                # These are nearly all of a busy session, so they get a cheaper test first.
                is_common: c.flag = role in (Role.EXECUTION_REPORT, Role.NEW_ORDER, Role.CANCEL, Role.REPLACE)
                if not (is_common and _has_plain_fields(data, at, end)):
                    is_suspect = role == Role.LOGON or self._has_secret_tag(data, at, end)
            if is_suspect:
                found.append(row)
        return found

    @cython.cfunc
    @cython.inline
    def _is_exact(self, data: bytearray, at: c.i64, end: c.i64, template: c.i64) -> c.flag:
        """Tell whether the frame is no logon by its template, and has just the lengths of that template."""
        if template >= len(self.shapes):
            return False
        headers: c.Raw = c.window(data, at, SBE_HEADERS)
        block: c.i64 = c.little(headers, self.block_length_at, 2)
        version: c.i64 = c.little(headers, self.version_at, 2)
        shape: c.Row = c.row(self.shapes, template)
        if shape[HeaderShapeCol.VERSION] != version or shape[HeaderShapeCol.BLOCK_LENGTH] != block:
            shape[HeaderShapeCol.GROUPS], shape[HeaderShapeCol.TAIL] = self._shape(template, version, block)
            shape[HeaderShapeCol.VERSION] = version
            shape[HeaderShapeCol.BLOCK_LENGTH] = block
        at += SBE_HEADERS + block
        groups: c.i64 = shape[HeaderShapeCol.GROUPS]
        while groups > 0 and at + self.group_header_size <= end:
            at += self.group_header_size + le16(data, at) * data[at + self.group_count_at]
            groups -= 1
        return groups == 0 and at + shape[HeaderShapeCol.TAIL] == end

    @cython.cfunc
    def _is_plain_logon(self, data: bytearray, at: c.i64, end: c.i64, template: c.i64) -> c.flag:
        """Tell whether the frame is a logon as nearly all are: every field in place, and no Credentials."""
        logon = LOGONS.get(template)
        if logon is None:
            return False
        block: c.i64 = logon.size
        return (
            le16(data, at) == end - at == SBE_HEADERS + block + DATA_HEADER_SIZE
            and le16(data, at + self.block_length_at) == block
            and le16(data, end - DATA_HEADER_SIZE) == 0
            and logon.is_in_place(data, at + SBE_HEADERS)
        )

    def _shape(self, number: int, version: int, block: int) -> tuple[int, int]:
        """Return GROUPS and TAIL. Only a template with no secret in its block is harmless."""
        template = self.templates.get(number)
        if template is None or [each for each in template.fields if each.secret and each.size]:
            return -1, 0
        kinds = [field.kind for field in template.fields if field.since <= version]
        needed = template.block_length(version)
        # Later versions only add. But a longer block with variable data after it is how a logon looks.
        may_be_longer = version > self.newest and Kind.VARIABLE not in kinds
        if block < needed or (block > needed and not may_be_longer):
            return -1, 0
        return kinds.count(Kind.GROUP), DATA_HEADER_SIZE * kinds.count(Kind.VARIABLE)

    @cython.cfunc
    def _has_secret_tag(self, data: bytearray, at: c.i64, end: c.i64) -> c.flag:
        """In a value, digits may run into the tag. At the start of a field, 296 is not 96."""
        if not _may_have_secret_tag(data, at, end):
            return False
        equals: c.i64 = find(data, ord("="), at, end)
        while equals < end:
            start: c.i64 = equals
            while start > at and equals - start < MAX_TAG_DIGITS and ord("0") <= data[start - 1] <= ord("9"):
                start -= 1
            last: c.i64 = start + 1 if start > at and data[start - 1] == SOH else equals
            while start < last:
                if start < equals and self.secret_tags.get(digits(data, start, equals)) >= 0:
                    return True
                start += 1
            equals = find(data, ord("="), equals + 1, end)
        return False


@cython.cfunc
@cython.inline
def _is_long_report(message: c.Row) -> c.flag:
    """CME sends no logon, and no logon is so long."""
    if not is_ilink3(message[MessageCol.PROTOCOL]):
        return False
    return message[MessageCol.DIRECTION] == Direction.FROM_CME and message[MessageCol.LENGTH] > MAX_LOGON_SIZE


@cython.cfunc
@cython.inline
def _has_plain_fields(data: bytearray, at: c.i64, end: c.i64) -> c.flag:
    """Tell whether each "=" has a field of its own, as it does when no value holds a tag."""
    raw: c.Raw = c.window(data, at, end - at)
    equals: c.u8 = ord("=")
    surplus: c.u8 = 0
    index: c.i64
    # The comparisons are added up with no branch, so that the compiler takes 16 bytes a step.
    for index in range(end - at - 1):
        starts_field: c.u8 = (raw[index] == SOH) & (raw[index + 1] <= 57)  # A tag begins with a digit.
        surplus = (surplus + (raw[index] == equals) - starts_field) & 255
    return surplus == 1  # No separator comes before tag 8.


@cython.cfunc
def _may_have_secret_tag(data: bytearray, at: c.i64, end: c.i64) -> c.flag:
    """Look for 96=, 355=, 554=, 925= and 140x=. With no branch, the compiler tests many bytes at once."""
    raw: c.Raw = c.window(data, at, end - at)
    equals: c.u8 = ord("=")
    found: c.u8 = 0
    index: c.i64
    for index in range(end - at - 3):
        first: c.u8 = raw[index] ^ 48  # A digit becomes its value.
        second: c.u8 = raw[index + 1] ^ 48
        third: c.u8 = raw[index + 2] ^ 48
        found |= (raw[index + 3] == equals) & (
            (second == 9) & (third == 6)
            | (first == 3) & (second == 5) & (third == 5)
            | (first == 5) & (second == 5) & (third == 4)
            | (first == 9) & (second == 2) & (third == 5)
            | (first == 4) & (second == 0)
        )
    return found != 0


@cython.cfunc
@cython.inline
def _has_header(data: bytearray, at: c.i64, end: c.i64) -> c.flag:
    """Tell whether the marker of a framing header comes again in the body."""
    at = find(data, 0xCA, at + SBE_HEADERS, end)
    while at < end and data[at - 1] != 0xFE:
        at = find(data, 0xCA, at + 1, end)
    return at < end


@cython.cfunc
@cython.inline
def _has_logon_time(data: bytearray, at: c.i64, end: c.i64) -> c.flag:
    """An Establish without the length of Credentials is just as long as a NewOrderSingle.

    Its RequestTimestamp ends 15 bytes from the end, and the top byte of a time changes only every two years:
    0x11 to 0x1F covers 2008 to 2043.
    """
    return end - at == SHORT_ESTABLISH_SIZE and 0x11 <= data[end - 15] <= 0x1F
