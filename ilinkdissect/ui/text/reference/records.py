"""The reference as records, for JSON and CSV."""

from collections.abc import Mapping, Sequence

from ilinkdissect.model.fields import FixTables, Rule, Template
from ilinkdissect.ui.text.reference.entries import (
    FieldRow,
    MessageEntry,
    all_messages,
    find,
    possible_codes,
    rules_on,
)


def reference_records(
    query: str | None,
    templates: Mapping[int, Template],
    fix: FixTables,
    rules: Sequence[Rule],
    market: Mapping[int, Template] | None = None,
) -> list[dict[str, object]]:
    """Return a row for each message, or for each field of what `query` names. All have the same keys."""
    messages = all_messages(templates, fix, market)
    if query is None:
        return [_record(message.protocol, message, None, rules) for message in messages]
    found = find(query, messages, fix)
    records = [_record(m.protocol, m, row, rules) for m in found.messages for row in m.rows or [None]]
    return records + [_record(*use, rules) for use in found.uses]


def _record(
    protocol: str, message: MessageEntry | None, row: FieldRow | None, rules: Sequence[Rule]
) -> dict[str, object]:
    template = message.template if message else None
    field = row.field if row else None
    # Only a template fixes where a field lies and whether it may be null.
    laid_out = field if template else None
    described = field or message
    return {
        "protocol": protocol,
        "template": template.id if template else None,
        "msg_type": (message.msg_type or None) if message else None,
        "message": message.name if message else None,
        "sender": message.sender if message else None,
        "group": row.groups[-1] if row and row.groups else None,
        "tag": field.tag if field else None,
        "name": field.name if field else None,
        "type": field.type_name if field else None,
        "offset": laid_out.offset if laid_out and laid_out.size else None,
        "size": laid_out.size if laid_out else None,
        "required": laid_out.required if laid_out else None,
        "since": max(template.since, field.since if field else 0) if template else None,
        "until": template.until if template else None,
        "constant": field.constant if field else None,
        "codes": {code: entry.meaning for code, entry in possible_codes(field).items()} if field else {},
        "note": (described.note or None) if described else None,
        "rules": rules_on(row, [message], rules) if row and message else [],
    }
