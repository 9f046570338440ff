"""Find the bytes of a malformed message that may be credentials, although no secret field covers them.

The decoder masks a credential by its field. That fails when a logon has the wrong template or lengths, when
another message's length swallows it, or when a secret FIX tag lies inside another tag's value. Such bytes are
blanked as each batch is read, so that no reader of messages has to know of them.

The rules find the same spans again in a message that is already blanked, which is how views know to say so.
"""

import re
from collections.abc import Iterator
from typing import NamedTuple

from ilinkdissect.decode.catalog import Catalog
from ilinkdissect.decode.fix.tags import MAX_TAG_DIGITS, FixTag
from ilinkdissect.schema.dialects import ILINK2, ILINK3, type_text
from ilinkdissect.schema.roles import Role
from ilinkdissect.wire.protocols import is_fix, is_ilink3

Span = tuple[int, int]  # start and end, in the message

HEADER = ILINK3.header
MARKER_AT = 2  # in a frame, after its length
LENGTH_SIZE = 2  # The length of Credentials comes between a logon's block and their bytes.
KEY_START = 32  # Either logon begins with HMACSignature, and then AccessKeyID.
KEY_END = 52
MARKER = re.compile(b"\xfe\xca")
KEY = re.compile(rb"[!-~]{6}")
TEXT_SIGNATURE = re.compile(rb"[!-~]{43}")  # The 32 bytes were sent as base64 or hex.
SESSION = re.compile(rb"[ -~]{3}|[ -~]{2}\0|[ -~]\0\0")
TEXT_FOR_TIME = re.compile(rb"[!-~]{12}")
BLANKED = re.compile(rb"\*{32}")
NEXT_FIELD = re.compile(rb"\x01(?:\d{1,9}=|</RTRF>|\Z)|\Z")
COPY_START = re.compile(rb"(?:<RTRF>)?8=FIX")
# What may come before a credential in a FIX Logon, besides the tags that iLink 2 lists for its body.
HEADER_TAGS = (34, 49, 50, 52, 56, 57, 142, 143, 369, 553, 789)


class Logon(NamedTuple):
    """The root block of a Negotiate or an Establish, which no schema version has changed."""

    size: int
    session: int  # the offset of Session
    end_start: int  # the offset at which `end` matches
    end: re.Pattern[bytes]

    def is_in_place(self, data: bytes | bytearray, body: int = 0) -> bool:
        """Tell whether its last fields are where they belong, so that nothing before them has moved."""
        return self.end.match(data, body + self.end_start) is not None

    def is_pushed(self, body: bytes) -> bool:
        """Tell whether a long signature has pushed its last fields out, although every length is right."""
        time_start = self.end_start - 7  # RequestTimestamp has eight bytes.
        if TEXT_FOR_TIME.match(body, time_start):
            return True
        has_end = 0x11 <= body[self.end_start] <= 0x1F or SESSION.match(body, self.session)
        return bool(TEXT_SIGNATURE.match(body)) and not has_end and any(body[KEY_END : self.size])

    def fills(self, body: bytes) -> bool:
        """Tell whether the block and Credentials make up the whole body."""
        return len(body) == self.size + LENGTH_SIZE + _number(body, self.size)


(NEGOTIATE,) = ILINK3.type_codes(Role.NEGOTIATE)
(ESTABLISH,) = ILINK3.type_codes(Role.ESTABLISH)
# Each ends with the top byte of RequestTimestamp, NextSeqNo if it is an Establish, Session and Firm.
LOGONS = {
    NEGOTIATE: Logon(76, 68, 67, re.compile(rb"[\x11-\x1f]\w{6}[\w\0]{2}")),
    ESTABLISH: Logon(132, 122, 117, re.compile(rb"[\x11-\x1f]...\0\w{6}[\w\0]{2}", re.DOTALL)),
}


def _number(data: bytes, at: int) -> int:
    """Read a uint16, or as much of one as there is."""
    return int.from_bytes(data[at : at + 2], "little")


class StrayFinder:
    """Knows where credentials may have strayed to, in either dialect."""

    def __init__(self, catalog: Catalog) -> None:
        self.templates = catalog.templates
        fields = catalog.fix.fields.values()
        secrets = {field.tag for field in fields if field.secret}
        self.secret_tag = re.compile(b"(?:%b)=" % b"|".join(b"%d" % tag for tag in secrets))
        self._secret_tags = tuple(b"%d" % tag for tag in sorted(secrets))
        self._fix_fields = catalog.fix.fields
        logon_type = type_text(*ILINK2.type_codes(Role.LOGON))
        self._logon_mark = f"\x01{FixTag.MSG_TYPE}={logon_type}\x01".encode()
        self._logon_tags = tuple(
            b"%d" % tag for tag in (*HEADER_TAGS, *catalog.fix.messages[logon_type].tags)
        )
        lengths = {field.tag: field.length_tag for field in fields if field.length_tag}
        self._secret_data = _measured({tag: lengths[tag] for tag in lengths.keys() & secrets}, b"", b"\x01?")
        self._other_data = _measured(
            {tag: lengths[tag] for tag in lengths.keys() - secrets}, b"\x01", b"\x01"
        )

    def spans(self, wire: bytes, protocol: int) -> list[Span]:
        """Return the doubtful stretches of a message, in order. A sound message has none."""
        found: list[Span] = []
        if is_ilink3(protocol):
            found += self._in_frame(wire)
        elif is_fix(protocol):
            found += self._in_fix(wire)
        merged: list[Span] = []
        for start, end in sorted(found):
            end = min(end, len(wire))
            if merged and start <= merged[-1][1]:
                merged[-1] = merged[-1][0], max(end, merged[-1][1])
            elif wire.count(0, start, end) < end - start:  # Nulls hide nothing.
                merged.append((start, end))
        return merged

    def _in_frame(self, wire: bytes) -> Iterator[Span]:
        for start, end in self._in_body(wire):
            yield HEADER.size + start, HEADER.size + end
        for marker in MARKER.finditer(wire, HEADER.size):
            if self._is_swallowed_logon(wire, marker.start() - MARKER_AT):
                yield marker.start() - MARKER_AT + HEADER.size, len(wire)
                break

    def _is_swallowed_logon(self, wire: bytes, at: int) -> bool:
        """The marker may also be two bytes of a price or a time, so the rest of the header must agree."""
        length = _number(wire, at)
        block = _number(wire, at + HEADER.block_length_at)
        template = _number(wire, at + HEADER.template_at)
        schema = _number(wire, at + HEADER.schema_id_at)
        is_header = schema == ILINK3.schema_id or length - block == HEADER.size + LENGTH_SIZE
        if not is_header or template in LOGONS:
            return is_header
        has_logon_size = any(
            block == logon.size == length - HEADER.size - LENGTH_SIZE for logon in LOGONS.values()
        )
        return has_logon_size or bool(self._in_body(wire[at : at + length]))

    def _in_body(self, frame: bytes) -> list[Span]:
        """Return spans from the start of the body, if the frame is a logon that the decoder would misread."""
        block = _number(frame, HEADER.block_length_at)
        template = _number(frame, HEADER.template_at)
        body = frame.ljust(_number(frame, 0), b"\0")[HEADER.size :]  # A pasted frame may be cut off.
        if template in LOGONS:
            return _in_logon(LOGONS[template], body, block)
        has_key = KEY.match(body, KEY_START) is not None
        for logon in LOGONS.values():
            if logon.is_in_place(body) and (has_key or logon.fills(body)):
                return [(0, KEY_END), (logon.size + LENGTH_SIZE, len(body))]
        has_size = any(block == logon.size and logon.fills(body) for logon in LOGONS.values())
        is_logon = (has_size and has_key) or (template not in self.templates and (has_size or has_key))
        return [(0, len(body))] if is_logon or _key_end(body, block) or BLANKED.match(body) else []

    def _in_fix(self, wire: bytes) -> Iterator[Span]:
        opaque = self._opaque_values(wire)
        for tag in self.secret_tag.finditer(wire):
            field = wire.rfind(b"\x01", 0, tag.start()) + 1
            is_tag = field == tag.start() or wire[field : tag.start()].isdigit()
            if not is_tag or any(start <= tag.start() < end for start, end in opaque):
                following = NEXT_FIELD.search(wire, tag.end())
                yield tag.end(), following.start() if following else len(wire)
        if self._logon_mark in wire:
            yield from self._after_lost_equals(wire)
        # A secret that holds the separator is whole only by its length, which may be inside another value.
        for data in self._secret_data.finditer(wire):
            end = data.end() + int(data[data.lastindex or 0])
            is_sound = wire.endswith(b"\x01", 0, data.start()) and b"\x01" in data[0]
            is_opaque = any(start <= data.start() < stop for start, stop in opaque)
            is_cut = end >= len(wire) and b"\x0110=" not in wire[data.end() :]
            if (is_opaque or not is_sound) and (is_cut or wire.startswith(b"\x01", end)):
                yield data.end(), min(end, len(wire) - 1)

    def _after_lost_equals(self, wire: bytes) -> Iterator[Span]:
        """Find a Logon's secrets that lost the "=" of their own tag, or that of the field before them."""
        for piece in re.finditer(rb"\x01(\d+)(=?)", wire):
            digits, has_equals = piece[1], piece[2]
            start = None
            if not has_equals:  # as in 554hunter2
                for tag in self._secret_tags:
                    if digits.startswith(tag):
                        start = piece.start(1) + len(tag)
            elif self._is_run_together(digits):  # as in 108554=hunter2
                start = piece.end()
            if start is not None:
                following = NEXT_FIELD.search(wire, start)
                yield start, following.start() if following else len(wire)

    def _is_run_together(self, digits: bytes) -> bool:
        """Tell whether an unknown tag starts with a tag of a Logon, and ends with a secret one."""
        if len(digits) <= MAX_TAG_DIGITS and int(digits) in self._fix_fields:
            return False
        return any(
            digits.endswith(tag) and digits.removesuffix(tag).startswith(self._logon_tags)
            for tag in self._secret_tags
        )

    def _opaque_values(self, wire: bytes) -> list[Span]:
        """Return the values that may hold separators, but not a Drop Copy's message, which is decoded."""
        values = [
            (
                data.end(),
                data.end() + int(data[data.lastindex or 0]),
                data[0].endswith(b"%d=" % FixTag.XML_DATA),
            )
            for data in self._other_data.finditer(wire)
        ]
        if values and values[0][2] and COPY_START.match(wire, values[0][0]):
            del values[0]
        return [(start, end) for start, end, _ in values]


def _measured(lengths: dict[int, int], before: bytes, between: bytes) -> re.Pattern[bytes]:
    """Match a length and the tag that it measures. The last group that matched is the length."""
    pairs = [b"%d=(\\d{1,7})%b%d=" % (length_tag, between, tag) for tag, length_tag in lengths.items()]
    return re.compile(b"%b(?:%b)" % (before, b"|".join(pairs)))


def _in_logon(logon: Logon, body: bytes, block: int) -> list[Span]:
    """A longer signature pushes the key into later fields, by as many bytes as the frame has to spare."""
    is_exact = block == logon.size and (len(body) == block or logon.fills(body))
    if logon.is_in_place(body):
        return [] if is_exact else [(0, KEY_END), (logon.size + LENGTH_SIZE, len(body))]
    if is_exact:
        return [(0, block)] if logon.is_pushed(body) else []
    if len(body) not in (block, block + LENGTH_SIZE + _number(body, block)):
        return [(0, len(body))]
    is_unsure = block < logon.size and TEXT_SIGNATURE.match(body)
    key_end = _key_end(body, block) or (block if is_unsure else KEY_END + block - logon.size)
    return [(0, max(KEY_END, key_end)), (block + LENGTH_SIZE, len(body))]


def _key_end(body: bytes, block: int) -> int | None:
    """If the block ends as a logon's does, count back from there to the end of AccessKeyID."""
    # The block's length may be wrong too, and a real client leaves the length of Credentials out.
    ends = [
        end
        for end in (block, len(body) - LENGTH_SIZE, len(body))
        if len(body) in (end, end + LENGTH_SIZE + _number(body, end))
    ]
    for logon in LOGONS.values():
        for shift in (end - logon.size for end in ends):
            if shift >= -KEY_START and logon.end.match(body, logon.end_start + shift):
                return KEY_END + shift
    return None
