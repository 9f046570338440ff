"""SBE wire types, and the one place where a tag and a type become a described Field."""

from collections.abc import Mapping
from functools import cache
from typing import NamedTuple

from ilinkdissect.model.fields import Code, Field, Kind
from ilinkdissect.schema.dialects import ILINK3, Dialect
from ilinkdissect.schema.glossary import load_glossary
from ilinkdissect.schema.sections import TableError, read_sections


class WireType(NamedTuple):
    """An SBE type, from types.txt or from CME's XML."""

    name: str
    kind: Kind
    size: int = 0
    null: int | None = None
    constant: str | None = None
    # Of an enum or bit set: code -> the schema's name, or "" where codes.txt has it.
    choices: Mapping[str, str] = {}
    places: int = 9  # of a price


class Traits(NamedTuple):
    """What a tag is, where its SBE type does not say."""

    name: str
    words: frozenset[str]


_NO_TRAITS = Traits("", frozenset())


def describe_field(
    tag: int, name: str, wire: WireType, required: bool, template: int, dialect: Dialect
) -> Field:
    """Return the field with its meanings and note, not yet placed in a block."""
    glossary = load_glossary(dialect.prefix)
    traits = _load_traits(dialect.prefix).get(tag, _NO_TRAITS)
    kind = wire.kind
    if "time" in traits.words and (kind, wire.size) == (Kind.UNSIGNED, 8):
        kind = Kind.TIME
    elif "binary" in traits.words and kind is Kind.CHARS and wire.size:
        kind = Kind.BINARY

    codes = glossary.codes(tag, dialect.tables, template)
    if wire.choices:
        codes = {code: _choice(codes.get(code), label) for code, label in wire.choices.items()}
    return Field(
        tag,
        traits.name if "respell" in traits.words else name,
        kind,
        wire.name,
        wire.size,
        required=required,
        null=wire.null,
        constant=wire.constant,
        codes=codes,
        note=glossary.note(tag, dialect.tables, template),
        secret="secret" in traits.words,
        places=wire.places,
    )


def _choice(known: Code | None, name: str) -> Code:
    if known is None:
        return Code(name, name)
    return Code(known.meaning, name) if name else known


def load_wire_types(dialect: Dialect = ILINK3) -> Mapping[str, WireType]:
    """Return the types by name. Each of the dialect's group headers is a type of group."""
    types = {name: WireType(name, Kind.GROUP) for name in dialect.group_headers}
    table = f"{dialect.prefix}types.txt"
    for _heading, rows in read_sections(table):
        for row in rows:
            try:
                wire = _wire_type(*row.split())
            except (ValueError, TypeError, KeyError) as error:
                raise TableError(table, row, "expected a name, kind, size and null value") from error
            types[wire.name] = wire
    return types


def _wire_type(name: str, kind: str, size: str, value: str, *choices: str) -> WireType:
    if size == "constant":
        return WireType(name, Kind[kind.upper()], constant=value)
    null = None if value == "-" else int(value, 0)
    named = (choice.partition("=") for choice in choices)
    kind, _, places = kind.partition("/")
    labels = {code: label for code, _, label in named}
    return WireType(name, Kind[kind.upper()], int(size), null, None, labels, int(places or 9))


@cache
def _load_traits(prefix: str) -> dict[int, Traits]:
    rows = (row.split() for section in read_sections(f"{prefix}traits.txt") for row in section.rows)
    return {int(tag): Traits(name, frozenset(words)) for tag, name, *words in rows}
