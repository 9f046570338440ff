"""The <types> of an SBE schema, reduced to the kinds that CME uses."""

from xml.etree.ElementTree import Element

from ilinkdissect.model.fields import GroupHeader, Kind
from ilinkdissect.schema.dialects import ILINK3, MDP3, Dialect
from ilinkdissect.schema.wiretypes import WireType

_PRIMITIVES = {
    "char": (Kind.CHARS, 1),
    **{f"uint{size * 8}": (Kind.UNSIGNED, size) for size in (1, 2, 4, 8)},
    **{f"int{size * 8}": (Kind.SIGNED, size) for size in (1, 2, 4, 8)},
}

# By the primitive type of each part; a constant part is given by its value.
_COMPOSITES: dict[tuple[str, ...], tuple[Kind, int]] = {
    ("int64", "-9"): (Kind.PRICE, 8),
    ("int32", "int8"): (Kind.DECIMAL, 5),
    ("int64", "int8"): (Kind.DECIMAL, 9),
    ("uint16", "uint8", "uint8", "uint8"): (Kind.MONTH, 5),
    ("uint16", "char"): (Kind.VARIABLE, 0),
    ("uint16", "uint8"): (Kind.VARIABLE, 0),
}
# Market data also has its older prices, and quantities with four decimal places.
_MARKET_COMPOSITES = {**_COMPOSITES, ("int64", "-7"): (Kind.PRICE, 8), ("int32", "-4"): (Kind.PRICE, 4)}


class Unsupported(Exception):
    """The schema is malformed, or uses a part of SBE that CME does not."""


class SbeTypes:
    """Types are resolved as fields ask for them, so one that nothing uses can't fail the load."""

    def __init__(self, schema: Element, dialect: Dialect = ILINK3) -> None:
        self.dialect = dialect
        self._composites = _MARKET_COMPOSITES if dialect is MDP3 else _COMPOSITES
        self._set_sizes = (1, 4) if dialect is MDP3 else (1,)
        self._elements = {name: Element("type", name=name, primitiveType=name) for name in _PRIMITIVES}
        self._elements.update((attribute(e, "name"), e) for types in schema.iter("types") for e in types)

    def of_field(self, field: Element) -> tuple[WireType, bool]:
        """Return the type of a <field> or <data>, and whether it must have a value."""
        element = self._find(attribute(field, "type"))
        optional = field.get("presence") == "optional"
        if element.tag == "type":
            wire, required = _simple(element, optional)
        elif element.tag == "composite":
            wire, required = _composite(element, optional, self._composites)
        elif element.tag in ("enum", "set"):
            wire, required = self._choices(element, optional)
        else:
            raise Unsupported(f"{element.tag!r} is not a kind of SBE type")

        if (field.tag == "data") != (wire.kind is Kind.VARIABLE):
            raise Unsupported(f"type {wire.name!r} does not suit a <{field.tag}>")
        if field.get("presence") == "constant" and wire.constant is None:
            return _referenced_constant(wire, attribute(field, "valueRef")), True
        return wire, required

    def of_group(self, name: str) -> WireType:
        """Return the type of a group that has this header."""
        element = self._find(name)
        if _parts(element) != ("uint16", "uint8"):
            raise Unsupported(f"its header {name!r} is not a uint16 length and a uint8 count")
        count_at = number(element[1], "offset", default=2)
        for type_name, header in self.dialect.group_headers.items():
            if header == GroupHeader(count_at + 1, count_at):
                return WireType(type_name, Kind.GROUP)
        raise Unsupported(f"its header {name!r} has its count at offset {count_at}, which is not supported")

    def _find(self, name: str) -> Element:
        if name not in self._elements:
            raise Unsupported(f"type {name!r} is not defined")
        return self._elements[name]

    def _choices(self, element: Element, optional: bool) -> tuple[WireType, bool]:
        name = attribute(element, "name")
        wire, required = _simple(self._find(attribute(element, "encodingType")), optional)
        if element.tag == "set" and wire.kind is Kind.UNSIGNED and wire.size in self._set_sizes:
            wire = wire._replace(kind=Kind.BITS)
        elif element.tag == "set" or not wire.size or (wire.kind is Kind.CHARS and wire.size > 1):
            raise Unsupported(f"{element.tag} {name!r} has an encoding that is not supported")
        # Version 6 lists the null value among the members of two enums.
        choices = {_text(c): attribute(c, "name") for c in element if required or c.get("name") != "Null"}
        for code in choices:
            if element.tag == "set" and not 0 <= _integer(code, f"a bit of {name!r}") < 8 * wire.size:
                raise Unsupported(f"set {name!r} has no bit {code}")
            if wire.kind is not Kind.CHARS:
                _integer(code, f"a value of {name!r}")
        return wire._replace(name=name, choices=choices), required


def attribute(element: Element, name: str) -> str:
    if not (value := element.get(name)):
        raise Unsupported(f"a <{element.tag}> has no {name!r}")
    if not value.isprintable():
        raise Unsupported(f"{name} {value!r} holds a control character")
    return value


def number(element: Element, name: str, default: int | None = None, limit: int = 2**31 - 1) -> int:
    if default is not None and name not in element.attrib:
        return default
    value = _integer(attribute(element, name), f"the {name} of a <{element.tag}>")
    if not 0 <= value <= limit:
        raise Unsupported(f"the {name} of a <{element.tag}> is {value}, outside 0 to {limit}")
    return value


def _integer(text: str, what: str) -> int:
    try:
        return int(text)
    except ValueError:
        raise Unsupported(f"{what} is {text[:40]!r}, not a whole number") from None


def _text(element: Element) -> str:
    return (element.text or "").strip()


def _simple(element: Element, optional: bool) -> tuple[WireType, bool]:
    name, primitive = element.get("name", ""), attribute(element, "primitiveType")
    if primitive not in _PRIMITIVES:
        raise Unsupported(f"type {name!r} is a {primitive}, which is not supported")
    kind, size = _PRIMITIVES[primitive]
    length = number(element, "length", default=1)
    if element.get("presence") == "constant":
        value = _text(element)
        if kind is not Kind.CHARS:
            kind, value = Kind.UNSIGNED, str(_integer(value, f"constant {name!r}"))
        return WireType(name, kind, constant=value), True

    optional = optional or element.get("presence") == "optional"
    if length == 0 or (length > 1 and kind is not Kind.CHARS):
        raise Unsupported(f"type {name!r} is an array of {length} {primitive}, which is not supported")
    if kind is Kind.CHARS:
        return WireType(name, kind, length), not optional
    null = _null(element, kind, size) if optional else None
    if element.get("semanticType") == "LocalMktDate" and primitive == "uint16":
        kind = Kind.DATE
    return WireType(name, kind, size, null), not optional


def _null(element: Element, kind: Kind, size: int) -> int:
    count = 2 ** (8 * size)
    values = range(-count // 2, count // 2) if kind is Kind.SIGNED else range(count)
    if (text := element.get("nullValue")) is None:
        return values[0] if kind is Kind.SIGNED else values[-1]  # SBE's defaults
    if (null := _integer(text, "a nullValue")) not in values:
        raise Unsupported(f"nullValue {null} does not fit {size} bytes")
    return null


def _parts(composite: Element) -> tuple[str, ...]:
    return tuple(
        _text(p) if p.get("presence") == "constant" else p.get("primitiveType", "") for p in composite
    )


def _composite(
    element: Element, optional: bool, shapes: dict[tuple[str, ...], tuple[Kind, int]]
) -> tuple[WireType, bool]:
    name = attribute(element, "name")
    if (shape := shapes.get(_parts(element))) is None:
        raise Unsupported(f"composite {name!r} is not a price, decimal, month or variable data")
    kind, size = shape
    if kind is Kind.VARIABLE:
        return WireType(name, kind), False
    first, required = _simple(element[0], optional)
    wire = WireType(name, kind, size, first.null)
    if kind is Kind.PRICE:
        wire = wire._replace(places=-int(_text(element[1])))
    return wire, required


def _referenced_constant(enum: WireType, reference: str) -> WireType:
    member = reference.rpartition(".")[2]
    for code, name in enum.choices.items():
        if name == member:
            return enum._replace(size=0, null=None, constant=code)
    raise Unsupported(f"valueRef {reference!r} names no member of {enum.name!r}")
