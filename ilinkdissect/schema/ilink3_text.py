"""A FIX dictionary for iLink 3 messages that were written as tag=value text, as `-T fix` writes them."""

from collections.abc import Iterator, Mapping

from ilinkdissect.model.fields import Code, Field, FixMessage, FixTables, Kind, Template

MSG_TYPE = 35
KINDS = {
    Kind.PRICE: Kind.FIX_PRICE,
    Kind.DECIMAL: Kind.FIX_PRICE,
    Kind.TIME: Kind.FIX_TIME,
    Kind.DATE: Kind.FIX_DATE,
    Kind.GROUP: Kind.GROUP,
}


def ilink3_fields(templates: Mapping[int, Template]) -> Iterator[Field]:
    for template in templates.values():
        for field in template.fields:
            yield from (field, *field.members)


def with_ilink3(fix: FixTables, templates: Mapping[int, Template], prefers_ilink3: bool) -> FixTables:
    """Add the tags and messages of iLink 3. Where both have a tag, `prefers_ilink3` says whose name stands.

    A session message has no FIX type, so it is listed under its template's number.
    """
    fields, groups, messages = dict(fix.fields), dict(fix.groups), dict(fix.messages)
    for field in ilink3_fields(templates):
        if field.tag in fix.fields and not prefers_ilink3:
            continue
        known = fields.get(field.tag) or _as_text(field)
        codes = {} if field.kind is Kind.BITS else {**known.codes, **field.codes}  # Bits are no codes.
        fields[field.tag] = known._replace(name=field.name, codes=codes)
        if field.members:
            members = (*groups.get(field.tag, ()), *(member.tag for member in field.members))
            groups[field.tag] = tuple(dict.fromkeys(members))
    types = dict(fields[MSG_TYPE].codes)
    for template in templates.values():
        msg_type = template.msg_type or str(template.id)
        messages.setdefault(msg_type, FixMessage(msg_type, template.name, template.sender, (), {}))
        types.setdefault(template.msg_type or template.name, Code(template.name, template.name))
    if prefers_ilink3:  # FIX's own groups of a message lack the members that iLink 3 added.
        messages = {msg_type: message._replace(groups={}) for msg_type, message in messages.items()}
    fields[MSG_TYPE] = fields[MSG_TYPE]._replace(codes=types)
    return FixTables(fields, messages, groups)


def _as_text(field: Field) -> Field:
    is_count = field.kind in (Kind.UNSIGNED, Kind.SIGNED) and 0 < field.size < 8 and not field.codes
    kind = Kind.FIX_INTEGER if is_count else KINDS.get(field.kind, Kind.FIX_TEXT)
    return Field(field.tag, field.name, kind, field.type_name, note=field.note, secret=field.secret)
