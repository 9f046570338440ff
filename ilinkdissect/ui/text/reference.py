"""`ilinkdissect fields`: the field tables as a reference, for reading and as records."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from difflib import get_close_matches
from typing import NamedTuple

from rich.console import Console, ConsoleOptions, Group, RenderableType, RenderResult
from rich.table import Table
from rich.text import Text

from ilinkdissect.model.errors import UsageError
from ilinkdissect.model.fields import Code, Field, FixTables, Kind, Rule, Template

_PROTOCOLS = {"ilink3": "iLink 3", "fix": "FIX"}
_SENDERS = {"client": "the client", "cme": "CME", "either": "either side"}
_VENUES = {"futures": "futures", "brokertec": "BrokerTec", "ebs": "EBS"}
_MOST_CODES_IN_BRIEF = 20


class _Row(NamedTuple):
    field: Field
    groups: tuple[str, ...] = ()  # those that hold it, outermost first


class _Message(NamedTuple):
    """A template or a FIX message, in the one shape that both are shown in."""

    protocol: str
    key: str  # as rules name it: "514" or "35=D"
    name: str
    sender: str
    msg_type: str
    note: str
    rows: tuple[_Row, ...]
    template: Template | None = None


class _Use(NamedTuple):
    """A field in a message. A FIX tag that no iLink 2 message lists has no message."""

    protocol: str
    message: _Message | None
    row: _Row


class _Found(NamedTuple):
    messages: list[_Message]
    uses: list[_Use]


def reference(
    query: str | None, templates: Mapping[int, Template], fix: FixTables, rules: Sequence[Rule]
) -> RenderableType:
    """Return the index of messages, or the page of each message and field that `query` names."""
    messages = _messages(templates, fix)
    if query is None:
        return _index(messages)
    found = _find(query, messages, fix)
    by_tag: dict[tuple[str, int], list[_Use]] = {}
    for use in found.uses:
        by_tag.setdefault((use.protocol, use.row.field.tag), []).append(use)
    pages = [Group(*_message_page(message, rules)) for message in found.messages]
    pages += [Group(*_field_page(uses, rules)) for uses in by_tag.values()]
    return Group(*[part for page in pages for part in (Text(), page)][1:])


def reference_records(
    query: str | None, templates: Mapping[int, Template], fix: FixTables, rules: Sequence[Rule]
) -> list[dict[str, object]]:
    """Return a row for each message, or for each field of what `query` names. All have the same keys."""
    messages = _messages(templates, fix)
    if query is None:
        return [_record(message.protocol, message, None, rules) for message in messages]
    found = _find(query, messages, fix)
    records = [_record(m.protocol, m, row, rules) for m in found.messages for row in m.rows or [None]]
    return records + [_record(*use, rules) for use in found.uses]


def _messages(templates: Mapping[int, Template], fix: FixTables) -> list[_Message]:
    messages = [
        _Message("ilink3", str(t.id), t.name, t.sender, t.msg_type, t.note, tuple(_sbe_rows(t.fields)), t)
        for _, t in sorted(templates.items())
    ]
    for m in fix.messages.values():
        rows = tuple(_fix_rows(m.tags, fix, {**fix.groups, **m.groups}))
        messages.append(_Message("fix", f"35={m.msg_type}", m.name, m.sender, m.msg_type, m.note, rows))
    return messages


def _sbe_rows(fields: Iterable[Field]) -> Iterator[_Row]:
    for field in fields:
        yield _Row(field)
        yield from (_Row(member, (field.name,)) for member in field.members)


def _fix_rows(
    tags: Iterable[int], fix: FixTables, groups: Mapping[int, tuple[int, ...]], within: tuple[str, ...] = ()
) -> Iterator[_Row]:
    for tag in tags:
        field = fix.fields[tag]
        yield _Row(field, within)
        yield from _fix_rows(groups.get(tag, ()), fix, groups, (*within, field.name))


def _find(query: str, messages: list[_Message], fix: FixTables) -> _Found:
    query = query.strip()
    word = query.casefold()
    # Case tells FIX types apart (35=D is an order, 35=d a definition), so an exact match goes first.
    typed = [m for m in messages if m.key == query or (m.key == f"35={query}" and not query.isdigit())]
    named = typed or [m for m in messages if word in map(str.casefold, (m.key, m.name, m.name + m.key))]

    uses = [_Use(message.protocol, message, row) for message in messages for row in message.rows]
    listed = {use.row.field.tag for use in uses if use.protocol == "fix"}
    uses += [_Use("fix", None, _Row(field)) for tag, field in fix.fields.items() if tag not in listed]
    tag = word.removeprefix("tag.")
    matching = [u for u in uses if u.row.field.name.casefold() == word or str(u.row.field.tag) == tag]
    if not named and not matching:
        names = [message.name for message in messages] + [use.row.field.name for use in uses]
        raise UsageError(f"no message, field or tag is called {query!r}; {_advice(word, names)}")
    return _Found(named, matching)


def _advice(word: str, names: list[str]) -> str:
    spelling = {name.casefold(): name for name in names}
    nearest = get_close_matches(word, spelling, 3, 0.7)
    if len(word) > 2:
        nearest += sorted((name for name in spelling if word in name and name not in nearest), key=len)
    if not nearest:
        return "'ilinkdissect fields' lists the messages"
    return f"did you mean {', '.join(spelling[name] for name in nearest[:6])}?"


def _rules_on(row: _Row, messages: Iterable[_Message], rules: Sequence[Rule]) -> list[str]:
    keys = {message.key for message in messages}
    held = (r for r in rules if r.tag == row.field.tag and not row.groups and keys.intersection(r.messages))
    return list(dict.fromkeys(map(_rule_text, held)))


def _rule_text(rule: Rule) -> str:
    remarks = [f"checked on {' and '.join(_VENUES[venue] for venue in rule.venues)}"] if rule.venues else []
    if not rule.confirmed:
        remarks.append("never a finding")
    elif rule.is_regulation:
        remarks.append("Market Regulation's, so a finding even if CME accepts the request")
    return f"{rule.text} ({'; '.join(remarks)})" if remarks else rule.text


def _codes(field: Field) -> Mapping[str, Code]:
    """Return the codes that the field can hold: a constant has all of its tag's, and holds one."""
    if field.constant is None:
        return field.codes
    return {code: meaning for code, meaning in field.codes.items() if code == field.constant}


def _record(
    protocol: str, message: _Message | None, row: _Row | None, rules: Sequence[Rule]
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
        "codes": {code: entry.meaning for code, entry in _codes(field).items()} if field else {},
        "note": (described.note or None) if described else None,
        "rules": _rules_on(row, [message], rules) if row and message else [],
    }


class _Paragraph:
    """Literal text that wraps under its indent and, unlike a Padding, leaves no trailing spaces."""

    def __init__(self, text: str, indent: int = 2, label: str = "", style: str = "") -> None:
        self.text, self.indent, self.label, self.style = text, indent, label, style

    def __rich_console__(self, console: Console, options: ConsoleOptions) -> RenderResult:
        lead = " " * self.indent + self.label
        for line in Text(self.text, self.style).wrap(console, max(options.max_width - len(lead), 10)):
            line.rstrip()
            yield Text.assemble((lead, "dim"), line)
            lead = " " * len(lead)


def _index(messages: list[_Message]) -> RenderableType:
    ilink3 = _table("iLink 3", "Name", "From", "MsgType", "Versions")
    ilink2 = _table("iLink 2", "Name", "From")
    others = []
    for message in messages:
        cells = (message.key, message.name, "CME" if message.sender == "cme" else message.sender)
        if message.template:
            ilink3.add_row(*map(Text, (*cells, message.msg_type, _versions(message.template))))
        elif message.rows:
            ilink2.add_row(*map(Text, cells))
        else:
            others.append(message)
    hint = (
        f"{len(others)} other FIX messages are known by name. Give a template (522), a FIX type (35=8), "
        "a message name, a tag (9537) or a field name (Location) for its page."
    )
    return Group(ilink3, Text(), ilink2, Text(), _Paragraph(hint, 0, style="dim"))


def _table(*headings: str) -> Table:
    return Table(*headings, box=None, pad_edge=False, header_style="bold")


def _versions(template: Template) -> str:
    return f"{template.since} to {template.until}" if template.until else f"{template.since} and later"


def _message_page(message: _Message, rules: Sequence[Rule]) -> Iterator[RenderableType]:
    template = message.template
    facts = [_PROTOCOLS[message.protocol], f"sent by {_SENDERS[message.sender]}"]
    if template:
        facts += [f"MsgType {message.msg_type}"] if message.msg_type else []
        facts.append(f"versions {_versions(template)}")
    yield Text(f"{message.key} {message.name}", "bold")
    yield _Paragraph(", ".join(facts), 0, style="dim")
    if message.note:
        yield _Paragraph(message.note, 0)
    if not message.rows:
        if not template:
            yield _Paragraph("Not an iLink 2 message: its tags decode under their standard names.", 0)
        return

    layout = f"{'At':>4}{'Size':>5}  Req Since" if template else ""
    yield Text()
    yield Text(f"{'Tag':7}{'Name':31}{'Type':20}{layout}".rstrip(), "bold")
    for row in message.rows:
        field = row.field
        name = "> " * len(row.groups) + field.name
        rest = f"{field.type_name:19} {_layout(field) if template else ''}".rstrip()
        yield Text.assemble(f"{field.tag:<6} ", (f"{name:30}", "cyan"), " ", rest)
        if field.note:
            yield _Paragraph(field.note, 7, style="dim")
        if values := _values_in_brief(field):
            yield _Paragraph(values, 7)
        for rule in _rules_on(row, [message], rules):
            yield _Paragraph(rule, 7, "Rule: ", "yellow")


def _layout(field: Field) -> str:
    place = f"{field.offset:4}{field.size:5}" if field.size else f"{'-':>4}{'-':>5}"
    return f"{place}  {'Y' if field.required else 'N':4}{f'v{field.since}' if field.since else ''}"


def _values_in_brief(field: Field) -> str:
    codes = _codes(field)
    if field.constant is not None:
        return f"Always {field.constant}" + "".join(f" ({entry.meaning})" for entry in codes.values())
    if len(codes) > _MOST_CODES_IN_BRIEF:
        return f"{len(codes)} codes: see 'ilinkdissect fields tag.{field.tag}'"
    prefix = "bit " if field.kind is Kind.BITS else ""
    return "; ".join(f"{prefix}{code}={entry.meaning}" for code, entry in codes.items())


def _field_page(uses: list[_Use], rules: Sequence[Rule]) -> Iterator[RenderableType]:
    """Describe one tag of one protocol, with whatever differs from message to message."""
    first = uses[0].row.field
    messages = [use.message for use in uses if use.message]
    types = ", ".join(dict.fromkeys(use.row.field.type_name for use in uses))
    yield Text.assemble(
        (f"{first.tag} {first.name}", "bold"), (f"  {_PROTOCOLS[uses[0].protocol]} field", "dim")
    )
    yield _Paragraph(types + (", masked unless --show-secrets" if first.secret else ""), label="Type: ")

    notes: dict[str, list[_Use]] = {}
    for use in uses:
        notes.setdefault(use.row.field.note, []).append(use)
    for place, (note, users) in enumerate(sorted(notes.items(), key=lambda item: -len(item[1]))):
        if note:
            yield _Paragraph(f"In {_keys(users)}: {note}" if place else note, label="Note: ")

    at_root = [use.message for use in uses if use.message and not use.row.groups]
    for rule in _rules_on(_Row(first), at_root, rules):
        yield _Paragraph(rule, label="Rule: ", style="yellow")
    if messages:
        yield _Paragraph(", ".join(dict.fromkeys(f"{m.key} {m.name}" for m in messages)), label="In:   ")

    tables = _code_tables(uses)
    for codes, users in tables:
        yield Text()
        if len(tables) > 1:
            yield _Paragraph(f"In {_keys(users)}:")
        yield from _code_lines(codes, "Bit" if first.kind is Kind.BITS else "Code")


def _keys(uses: Iterable[_Use]) -> str:
    return ", ".join(dict.fromkeys(use.message.key for use in uses if use.message))


def _code_tables(uses: list[_Use]) -> list[tuple[dict[str, Code], list[_Use]]]:
    """Merge the codes of all uses, but keep apart tables that disagree, as those of ErrorCodes do."""
    tables: list[tuple[dict[str, Code], list[_Use]]] = []
    for use in uses:
        if not (codes := _codes(use.row.field)):
            continue
        for merged, users in tables:
            if all(merged.get(code, entry).meaning == entry.meaning for code, entry in codes.items()):
                merged.update({code: entry for code, entry in codes.items() if code not in merged})
                users.append(use)
                break
        else:
            tables.append((dict(codes), [use]))
    return tables


def _code_lines(codes: Mapping[str, Code], heading: str) -> Iterator[RenderableType]:
    width = max(map(len, (heading, *codes))) + 2
    yield Text(f"  {heading:{width}}Meaning", "bold")
    for code in sorted(codes, key=lambda code: (not code.isdigit(), len(code), code)):
        meaning, name = codes[code]
        # Filters take either, so a name is worth showing only where it is more than the meaning respelt.
        differs = name and name.casefold() != meaning.replace(" ", "").casefold()
        yield _Paragraph(f"{meaning} ({name})" if differs else meaning, label=f"{code:{width}}")
