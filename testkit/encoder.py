"""Encode iLink 3 frames and FIX messages.

The encoder has its own layouts (layouts.txt) and shares no code with the dissector, so that a mistake in
one shows up against the other.
"""

import re
import struct
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from decimal import Decimal
from functools import cache
from pathlib import Path
from typing import Any

CME_SBE = 0xCAFE
SCHEMA_ID = 8
FRAME_HEADER = struct.Struct("<6H")  # Frame length, encoding, block length, template, schema, version.
GROUP_HEADER = struct.Struct("<HB")  # Entry length, entry count.

# The struct code and null value of each number. Signed nulls are the maximum, unlike SBE's default.
NUMBERS = {
    "u8": ("B", 2**8 - 1),
    "u16": ("H", 2**16 - 1),
    "u32": ("I", 2**32 - 1),
    "u64": ("Q", 2**64 - 1),
    "i32": ("i", 2**31 - 1),
    "px": ("q", 2**63 - 1),
    "dec32": ("ib", 2**31 - 1),
    "dec64": ("qb", 2**63 - 1),
}
NULL_EXPONENT = 127
FIELD_SYNTAX = re.compile(r"(?P<name>\w+):(?P<kind>\w+)(?P<nullable>\?)?(?:@(?P<since>\d+))?")

Pairs = Iterable[tuple[int, object]]


def mantissa(price: str | int | Decimal) -> int:
    """Return a price as the wire holds it: in units of 10^-9."""
    scaled = Decimal(price).scaleb(9)
    if isinstance(price, float) or scaled != int(scaled):
        raise ValueError(f"{price!r} is not an exact price of at most nine decimals")
    return int(scaled)


@dataclass(frozen=True)
class Field:
    name: str
    kind: str
    nullable: bool
    since: int

    @property
    def code(self) -> str:
        """The field's struct format, without a byte order."""
        return NUMBERS[self.kind][0] if self.kind in NUMBERS else f"{self.kind[1:]}s"

    @property
    def size(self) -> int:
        return struct.calcsize("<" + self.code)

    def encode(self, value: Any) -> bytes:
        if self.kind not in NUMBERS:
            text = value if isinstance(value, bytes) else (value or "").encode("latin-1")
            if len(text) > self.size:
                raise ValueError(f"{self.name} holds {self.size} bytes, not {len(text)}")
            return text.ljust(self.size, b"\0")
        return struct.pack("<" + self.code, *self._numbers(value))

    def _numbers(self, value: Any) -> tuple[int, ...]:
        is_decimal = self.kind.startswith("dec")
        if value is None:
            null = NUMBERS[self.kind][1] if self.nullable else 0
            return (null, NULL_EXPONENT) if is_decimal else (null,)
        if is_decimal:
            exponent = int(Decimal(value).as_tuple().exponent)
            return int(Decimal(value).scaleb(-exponent)), exponent
        return (mantissa(value),) if self.kind == "px" else (value,)


@dataclass
class Layout:
    template: int
    name: str
    root: list[Field] = field(default_factory=list)
    groups: dict[str, list[Field]] = field(default_factory=dict)
    data: list[str] = field(default_factory=list)

    @property
    def names(self) -> set[str]:
        return {item.name for item in self.root} | set(self.groups) | set(self.data)

    def locate(self, name: str) -> tuple[int, Field]:
        """Return a root field and its offset from the start of the frame."""
        offset = FRAME_HEADER.size
        for item in self.root:
            if item.name == name:
                return offset, item
            offset += item.size
        raise KeyError(f"{self.name} has no field {name}")


def _parse_layout(paragraph: str) -> Layout:
    words = iter(paragraph.split())
    parsed = Layout(int(next(words)), next(words))
    block = parsed.root
    for word in words:
        if word == "group":
            block = parsed.groups.setdefault(next(words), [])
        elif word == "data":
            parsed.data.append(next(words))
        elif match := FIELD_SYNTAX.fullmatch(word):
            block.append(
                Field(match["name"], match["kind"], bool(match["nullable"]), int(match["since"] or 0))
            )
        else:
            raise ValueError(f"layouts.txt: cannot read {word!r} in {parsed.name}")
    return parsed


@cache
def layouts() -> dict[str | int, Layout]:
    """Return every layout, under both its name and its template number."""
    _legend, *paragraphs = Path(__file__).with_name("layouts.txt").read_text().split("\n\n")
    return {key: each for each in map(_parse_layout, paragraphs) for key in (each.name, each.template)}


def _block(fields: list[Field], version: int, values: Mapping[str, Any]) -> bytes:
    if unknown := set(values) - {item.name for item in fields}:
        raise TypeError(f"no such field: {', '.join(sorted(unknown))}")
    return b"".join(item.encode(values.get(item.name)) for item in fields if item.since <= version)


def sbe(name_or_template: str | int, version: int = 9, **fields: Any) -> bytes:
    """Return one whole iLink 3 frame.

    A field that is not given is null if it can be, else zero or empty. Prices are str or Decimal, groups are
    lists of dicts, and fields newer than `version` are left off.
    """
    layout = layouts()[name_or_template]
    tail = b""
    for name, members in layout.groups.items():
        entries = [_block(members, version, entry) for entry in fields.pop(name, ())]
        tail += GROUP_HEADER.pack(len(_block(members, version, {})), len(entries)) + b"".join(entries)
    for name in layout.data:
        data = fields.pop(name, b"")
        tail += struct.pack("<H", len(data)) + data
    root = _block(layout.root, version, fields)
    length = FRAME_HEADER.size + len(root) + len(tail)
    return FRAME_HEADER.pack(length, CME_SBE, len(root), layout.template, SCHEMA_ID, version) + root + tail


def fix(msg_type: str, pairs: Pairs, begin_string: str = "FIX.4.2") -> bytes:
    """Return a FIX message: tags 8, 9 and 35, the pairs in order, and tag 10. A None value is left out."""
    body = b"".join(
        b"%d=%s\x01" % (tag, value if isinstance(value, bytes) else str(value).encode("latin-1"))
        for tag, value in ((35, msg_type), *pairs)
        if value is not None
    )
    message = b"8=%s\x019=%d\x01%s" % (begin_string.encode(), len(body), body)
    return message + b"10=%03d\x01" % (sum(message) % 256)


def drop_copy(inner: bytes, header: Pairs) -> bytes:
    """Wrap a whole FIX message as Drop Copy does. Tag 212 counts the wrapper too."""
    payload = b"<RTRF>" + inner + b"</RTRF>"
    return fix("n", [*header, (212, len(payload)), (213, payload)])
