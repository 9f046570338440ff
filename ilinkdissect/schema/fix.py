"""The FIX dictionary of tables/fix-tags.txt and tables/fix-messages.txt."""

from functools import cache

from ilinkdissect.model.fields import Code, Field, FixMessage, FixTables, Kind
from ilinkdissect.schema.glossary import load_glossary
from ilinkdissect.schema.sections import Section, TableError, cells, read_sections

_MSG_TYPE, _REF_MSG_TYPE = 35, 372
_BOOLEAN = {"N": Code("False", "False"), "Y": Code("True", "True")}
_KINDS = {
    "String": Kind.FIX_TEXT,
    "Char": Kind.FIX_TEXT,
    "Boolean": Kind.FIX_TEXT,
    "Int": Kind.FIX_INTEGER,
    "Length": Kind.FIX_INTEGER,
    "SeqNum": Kind.FIX_INTEGER,
    "Qty": Kind.FIX_QUANTITY,
    "Price": Kind.FIX_PRICE,
    "Decimal": Kind.FIX_PRICE,
    "UTCTimestamp": Kind.FIX_TIME,
    "Nanoseconds": Kind.FIX_NANOSECONDS,
    "LocalMktDate": Kind.FIX_DATE,
    "Data": Kind.FIX_DATA,
    "NumInGroup": Kind.GROUP,
}


@cache
def load_fix() -> FixTables:
    """Return the tags, messages and groups of iLink 2, and the common ones of standard FIX."""
    fields: dict[int, Field] = {}
    groups: dict[int, tuple[int, ...]] = {}
    for section in read_sections("fix-tags.txt"):
        for row in section.rows:
            try:
                field, members = _field(*row.split())
            except (ValueError, TypeError, LookupError) as error:
                raise TableError("fix-tags.txt", row, "expected a tag, a name and a known type") from error
            fields[field.tag] = field
            if members:
                groups[field.tag] = members

    messages = {m.msg_type: m for section in read_sections("fix-messages.txt") for m in _messages(section)}
    types = {msg_type: Code(message.name, message.name) for msg_type, message in messages.items()}
    for tag in (_MSG_TYPE, _REF_MSG_TYPE):
        fields[tag] = fields[tag]._replace(codes=types)
    return FixTables(fields, messages, groups)


def _field(number: str, name: str, type_name: str, *extras: str) -> tuple[Field, tuple[int, ...]]:
    """Return a tag's field and, if it counts a group, the tags of its members."""
    tag, kind, glossary = int(number), _KINDS[type_name], load_glossary()
    related = tuple(int(extra) for extra in extras if extra != "secret")
    field = Field(
        tag,
        name,
        kind,
        type_name,
        codes=glossary.codes(tag, "fix") or (_BOOLEAN if type_name == "Boolean" else {}),
        note=glossary.note(tag, "fix"),
        secret="secret" in extras,
        length_tag=related[0] if kind is Kind.FIX_DATA else 0,
    )
    return field, related if kind is Kind.GROUP else ()


def _messages(section: Section) -> list[FixMessage]:
    try:
        if section.heading == "names only":
            return [FixMessage(code, name, "either", (), {}) for code, name in map(cells, section.rows)]
        msg_type, name = section.heading.split()
        about: dict[str, str] = {}
        groups: dict[int, tuple[int, ...]] = {}
        for row in section.rows:
            key, value = row.split(None, 1)
            if key == "group":
                count, *members = map(int, value.split())
                groups[count] = tuple(members)
            else:
                about[key] = value
        tags = tuple(map(int, about.get("tags", "").split()))
        return [
            FixMessage(msg_type, name, about.get("sender", "either"), tags, groups, about.get("note", ""))
        ]
    except ValueError as error:
        raise TableError("fix-messages.txt", section.heading, error) from error
