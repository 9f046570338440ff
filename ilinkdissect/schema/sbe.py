"""CME's SBE schema, read into the same model as the built-in tables.

The XML gives the layout. Notes, meanings and what SBE can't say (who sends a message, which fields are times
or secrets) come from our tables. Anything that the decoder would misread is refused, by name.
"""

from collections.abc import Callable, Iterable, Mapping
from xml.etree.ElementTree import Element

from ilinkdissect.model.errors import InputError
from ilinkdissect.model.fields import Field, Kind, Template
from ilinkdissect.schema.dialects import ILINK3, MDP3, Dialect
from ilinkdissect.schema.sbetypes import SbeTypes, Unsupported, attribute, number
from ilinkdissect.schema.wiretypes import describe_field
from ilinkdissect.schema.xmlfile import parse_xml

_UINT16_MAX = 0xFFFF


def load_sbe(
    name: str, data: bytes, has_market: bool, known: Callable[[Dialect], Mapping[int, Template]]
) -> tuple[Dialect, dict[int, Template]]:
    """Return the schema's dialect and its templates. `known` gives a dialect's built-in ones."""
    schema = parse_xml(name, data)
    try:
        dialect = _dialect(schema, has_market)
        return dialect, _templates(schema, dialect, known(dialect))
    except Unsupported as error:
        raise InputError(f"{name}: {error}") from None


def _dialect(schema: Element, has_market: bool) -> Dialect:
    if schema.tag != "messageSchema":
        raise Unsupported(f"not an SBE schema: its root element is {schema.tag!r}, not 'messageSchema'")
    schema_id = number(schema, "id")
    if schema_id == ILINK3.schema_id:
        return ILINK3
    if schema_id == MDP3.schema_id and has_market:
        return MDP3
    if has_market:
        expected = f"{ILINK3.schema_id} or {MDP3.schema_id}"
        raise Unsupported(f"not an iLink 3 or MDP 3.0 schema: its ID is {schema_id}, not {expected}")
    advice = "; MDP 3.0's schema needs --market" if schema_id == MDP3.schema_id else ""
    raise Unsupported(f"not an iLink 3 schema: its ID is {schema_id}, not {ILINK3.schema_id}{advice}")


def _templates(schema: Element, dialect: Dialect, known: Mapping[int, Template]) -> dict[int, Template]:
    if schema.get("byteOrder", "littleEndian") != "littleEndian":
        raise Unsupported(f"the schema is not little-endian, as {dialect.title} is")

    types = SbeTypes(schema, dialect)
    templates: dict[int, Template] = {}
    for message in schema.iter("message"):
        template_id = number(message, "id", limit=_UINT16_MAX)
        if template_id in templates:
            raise Unsupported(f"template {template_id} is defined twice")
        try:
            templates[template_id] = _template(template_id, message, types, known.get(template_id))
        except Unsupported as error:
            raise Unsupported(f"template {template_id}: {error}") from None
    if not templates:
        raise Unsupported("the schema defines no messages")
    return templates


def _template(template_id: int, message: Element, types: SbeTypes, known: Template | None) -> Template:
    name = attribute(message, "name").removesuffix(str(template_id))
    fields = _block(message, types, template_id, known.fields if known else ())
    if known:
        return known._replace(name=name, fields=fields)
    # A session message repeats its name where a business message has its FIX type.
    semantic_type = message.get("semanticType", "")
    msg_type = semantic_type if len(semantic_type) <= 2 else ""
    since = number(message, "sinceVersion", default=2)
    sender = "cme" if types.dialect is MDP3 else _sender(fields)
    return Template(template_id, name, sender, fields, msg_type, since)


def _sender(fields: tuple[Field, ...]) -> str:
    """Tell the sender of a template that is newer than our tables: only CME sends a UUID with a SeqNum."""
    names = {field.name for field in fields}
    if "SeqNum" not in names:
        return "either"
    return "cme" if "UUID" in names else "client"


def _block(parent: Element, types: SbeTypes, template: int, known: Iterable[Field]) -> tuple[Field, ...]:
    ours = {field.tag: field for field in known}
    fields: list[Field] = []
    end = 0
    for element in parent:
        if element.tag not in ("field", "group", "data"):
            continue
        name = attribute(element, "name")
        try:
            if parent.tag == "group" and element.tag != "field":
                raise Unsupported("groups and variable data inside a group are not supported")
            field = _field(element, types, template, ours.get(number(element, "id")))
            if fields and _rank(field) < _rank(fields[-1]):
                raise Unsupported("fixed fields must come first, then groups, then variable data")
            if field.size:
                offset = number(element, "offset", default=end)
                if offset < end or offset + field.size > _UINT16_MAX:
                    raise Unsupported(f"offset {offset} overlaps another field or lies beyond any block")
                field = field._replace(offset=offset)
                end = offset + field.size
        except Unsupported as error:
            raise Unsupported(f"{element.tag} {name!r}: {error}") from None
        fields.append(field)
    return tuple(fields)


def _rank(field: Field) -> int:
    """SBE puts fixed fields first, then groups, then variable data."""
    return {Kind.GROUP: 1, Kind.VARIABLE: 2}.get(field.kind, 0)


def _field(element: Element, types: SbeTypes, template: int, ours: Field | None) -> Field:
    tag, name = number(element, "id"), attribute(element, "name")
    if element.tag == "group":
        header = types.of_group(element.get("dimensionType", "groupSizeEncoding"))
        members = _block(element, types, template, ours.members if ours else ())
        field = describe_field(tag, name, header, False, template, types.dialect)._replace(members=members)
    else:
        wire, required = types.of_field(element)
        field = describe_field(tag, name, wire, required, template, types.dialect)
        # What any version allows to be null is null in all: version 5 traffic has a TimeInForce of 255.
        if required and ours and not ours.required and (ours.kind, ours.size) == (field.kind, field.size):
            field = field._replace(required=False, null=ours.null)
    return field._replace(since=number(element, "sinceVersion", default=0, limit=_UINT16_MAX))
