"""The reference as pages to read."""

from collections.abc import Iterable, Iterator, Mapping, Sequence

from rich.console import Console, ConsoleOptions, Group, RenderableType, RenderResult
from rich.table import Table
from rich.text import Text

from ilinkdissect.model.fields import Code, Field, FixTables, Kind, Rule, Template
from ilinkdissect.ui.text.reference.entries import (
    FieldRow,
    FieldUse,
    MessageEntry,
    all_messages,
    find,
    possible_codes,
    rules_on,
)

_PROTOCOLS = {"ilink3": "iLink 3", "fix": "FIX", "mdp3": "MDP 3.0"}
_SENDERS = {"client": "the client", "cme": "CME", "either": "either side"}
_MOST_CODES_IN_BRIEF = 20


def reference(
    query: str | None,
    templates: Mapping[int, Template],
    fix: FixTables,
    rules: Sequence[Rule],
    market: Mapping[int, Template] | None = None,
) -> RenderableType:
    """Return the index of messages, or the page of each message and field that `query` names."""
    messages = all_messages(templates, fix, market)
    if query is None:
        return _index(messages)
    found = find(query, messages, fix)
    by_tag: dict[tuple[str, int], list[FieldUse]] = {}
    for use in found.uses:
        by_tag.setdefault((use.protocol, use.row.field.tag), []).append(use)
    pages = [Group(*_message_page(message, rules)) for message in found.messages]
    pages += [Group(*_field_page(uses, rules)) for uses in by_tag.values()]
    parts: list[RenderableType] = []
    for page in pages:
        if parts:
            parts.append(Text())
        parts.append(page)
    return Group(*parts)


class _Paragraph:
    """Literal text that wraps under its indent and, unlike a Padding, leaves no trailing spaces."""

    def __init__(self, text: str, indent: int = 2, label: str = "", style: str = "") -> None:
        self.text = text
        self.indent = indent
        self.label = label
        self.style = style

    def __rich_console__(self, console: Console, options: ConsoleOptions) -> RenderResult:
        lead = " " * self.indent + self.label
        for line in Text(self.text, self.style).wrap(console, max(options.max_width - len(lead), 10)):
            line.rstrip()
            yield Text.assemble((lead, "dim"), line)
            lead = " " * len(lead)


def _index(messages: list[MessageEntry]) -> RenderableType:
    ilink3 = _table("iLink 3", "Name", "From", "MsgType", "Versions")
    ilink2 = _table("iLink 2", "Name", "From")
    market = _table("MDP 3.0", "Name", "MsgType", "Versions")
    others = []
    for message in messages:
        cells = (message.key, message.name, "CME" if message.sender == "cme" else message.sender)
        if message.template and message.protocol == "mdp3":
            market.add_row(*map(Text, (*cells[:2], message.msg_type, _versions(message.template))))
        elif message.template:
            ilink3.add_row(*map(Text, (*cells, message.msg_type, _versions(message.template))))
        elif message.rows:
            ilink2.add_row(*map(Text, cells))
        else:
            others.append(message)
    hint = (
        f"{len(others)} other FIX messages are known by name. Give a template (522), a FIX type (35=8), "
        "a message name, a tag (9537) or a field name (Location) for its page."
    )
    if not market.row_count:
        hint += " --market lists the market data messages too."
    tables = [part for table in (ilink3, ilink2, market) if table.row_count for part in (table, Text())]
    return Group(*tables, _Paragraph(hint, 0, style="dim"))


def _table(*headings: str) -> Table:
    return Table(*headings, box=None, pad_edge=False, header_style="bold")


def _versions(template: Template) -> str:
    return f"{template.since} to {template.until}" if template.until else f"{template.since} and later"


def _message_page(message: MessageEntry, rules: Sequence[Rule]) -> Iterator[RenderableType]:
    template = message.template
    facts = [_PROTOCOLS[message.protocol], f"sent by {_SENDERS[message.sender]}"]
    if template:
        if message.msg_type:
            facts.append(f"MsgType {message.msg_type}")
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
    # Market data has some longer names than order entry.
    is_market = message.protocol == "mdp3"
    type_width = max(19, *(len(row.field.type_name) for row in message.rows)) if is_market else 19
    yield Text(f"{'Tag':7}{'Name':31}{'Type':{type_width}} {layout}".rstrip(), "bold")
    for row in message.rows:
        field = row.field
        name = "> " * len(row.groups) + field.name
        rest = f"{field.type_name:{type_width}} {_layout(field) if template else ''}".rstrip()
        yield Text.assemble(f"{field.tag:<6} ", (f"{name:30}", "cyan"), " ", rest)
        if field.note:
            yield _Paragraph(field.note, 7, style="dim")
        if values := _values_in_brief(field):
            yield _Paragraph(values, 7)
        for rule in rules_on(row, [message], rules):
            yield _Paragraph(rule, 7, "Rule: ", "yellow")


def _layout(field: Field) -> str:
    place = f"{field.offset:4}{field.size:5}" if field.size else f"{'-':>4}{'-':>5}"
    return f"{place}  {'Y' if field.required else 'N':4}{f'v{field.since}' if field.since else ''}"


def _values_in_brief(field: Field) -> str:
    codes = possible_codes(field)
    if field.constant is not None:
        return f"Always {field.constant}" + "".join(f" ({entry.meaning})" for entry in codes.values())
    if len(codes) > _MOST_CODES_IN_BRIEF:
        return f"{len(codes)} codes: see 'ilinkdissect fields tag.{field.tag}'"
    prefix = "bit " if field.kind is Kind.BITS else ""
    return "; ".join(f"{prefix}{code}={entry.meaning}" for code, entry in codes.items())


def _field_page(uses: list[FieldUse], rules: Sequence[Rule]) -> Iterator[RenderableType]:
    """Describe one tag of one protocol, with whatever differs from message to message."""
    first = uses[0].row.field
    messages = [use.message for use in uses if use.message]
    types = ", ".join(dict.fromkeys(use.row.field.type_name for use in uses))
    yield Text.assemble(
        (f"{first.tag} {first.name}", "bold"), (f"  {_PROTOCOLS[uses[0].protocol]} field", "dim")
    )
    yield _Paragraph(types + (", masked unless --show-secrets" if first.secret else ""), label="Type: ")

    notes: dict[str, list[FieldUse]] = {}
    for use in uses:
        notes.setdefault(use.row.field.note, []).append(use)
    for place, (note, users) in enumerate(sorted(notes.items(), key=lambda item: -len(item[1]))):
        if note:
            yield _Paragraph(f"In {_keys(users)}: {note}" if place else note, label="Note: ")

    at_root = [use.message for use in uses if use.message and not use.row.groups]
    for rule in rules_on(FieldRow(first), at_root, rules):
        yield _Paragraph(rule, label="Rule: ", style="yellow")
    if messages:
        yield _Paragraph(", ".join(dict.fromkeys(f"{m.key} {m.name}" for m in messages)), label="In:   ")

    tables = _code_tables(uses)
    for codes, users in tables:
        yield Text()
        if len(tables) > 1:
            yield _Paragraph(f"In {_keys(users)}:")
        yield from _code_lines(codes, "Bit" if first.kind is Kind.BITS else "Code")


def _keys(uses: Iterable[FieldUse]) -> str:
    return ", ".join(dict.fromkeys(use.message.key for use in uses if use.message))


def _code_tables(uses: list[FieldUse]) -> list[tuple[dict[str, Code], list[FieldUse]]]:
    """Merge the codes of all uses, but keep apart tables that disagree, as those of ErrorCodes do."""
    tables: list[tuple[dict[str, Code], list[FieldUse]]] = []
    for use in uses:
        if not (codes := possible_codes(use.row.field)):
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
