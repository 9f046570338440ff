"""List the messages and fields of every protocol in one shape, and find those that a query names."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from difflib import get_close_matches
from typing import NamedTuple

from ilinkdissect.model.errors import UsageError
from ilinkdissect.model.fields import Code, Field, FixTables, Rule, Template

_VENUES = {"futures": "futures", "brokertec": "BrokerTec", "ebs": "EBS"}


class FieldRow(NamedTuple):
    """A field of a message, and the repeating groups that it lies in."""

    field: Field
    groups: tuple[str, ...] = ()  # those that hold it, outermost first


class MessageEntry(NamedTuple):
    """A template or a FIX message, in the one shape that both are shown in."""

    protocol: str
    key: str  # as rules name it: "514" or "35=D"
    name: str
    sender: str
    msg_type: str
    note: str
    rows: tuple[FieldRow, ...]
    template: Template | None = None


class FieldUse(NamedTuple):
    """A field in a message. A FIX tag that no iLink 2 message lists has no message."""

    protocol: str
    message: MessageEntry | None
    row: FieldRow


class ReferenceMatches(NamedTuple):
    """The messages and the fields that a query names."""

    messages: list[MessageEntry]
    uses: list[FieldUse]


def all_messages(
    templates: Mapping[int, Template], fix: FixTables, market: Mapping[int, Template] | None = None
) -> list[MessageEntry]:
    messages = _sbe_messages("ilink3", templates)
    for m in fix.messages.values():
        rows = tuple(_fix_rows(m.tags, fix, {**fix.groups, **m.groups}))
        messages.append(MessageEntry("fix", f"35={m.msg_type}", m.name, m.sender, m.msg_type, m.note, rows))
    return messages + _sbe_messages("mdp3", market or {})


def _sbe_messages(protocol: str, templates: Mapping[int, Template]) -> list[MessageEntry]:
    return [
        MessageEntry(protocol, str(t.id), t.name, t.sender, t.msg_type, t.note, tuple(_sbe_rows(t.fields)), t)
        for _, t in sorted(templates.items())
    ]


def _sbe_rows(fields: Iterable[Field]) -> Iterator[FieldRow]:
    for field in fields:
        yield FieldRow(field)
        yield from (FieldRow(member, (field.name,)) for member in field.members)


def _fix_rows(
    tags: Iterable[int], fix: FixTables, groups: Mapping[int, tuple[int, ...]], within: tuple[str, ...] = ()
) -> Iterator[FieldRow]:
    for tag in tags:
        field = fix.fields[tag]
        yield FieldRow(field, within)
        yield from _fix_rows(groups.get(tag, ()), fix, groups, (*within, field.name))


def find(query: str, messages: list[MessageEntry], fix: FixTables) -> ReferenceMatches:
    query = query.strip()
    word = query.casefold()
    # Case tells FIX types apart (35=D is an order, 35=d a definition), so an exact match goes first.
    typed = [m for m in messages if m.key == query or (m.key == f"35={query}" and not query.isdigit())]
    named = typed or [m for m in messages if word in map(str.casefold, (m.key, m.name, m.name + m.key))]

    uses = [FieldUse(message.protocol, message, row) for message in messages for row in message.rows]
    listed = {use.row.field.tag for use in uses if use.protocol == "fix"}
    uses += [FieldUse("fix", None, FieldRow(field)) for tag, field in fix.fields.items() if tag not in listed]
    tag = word.removeprefix("tag.")
    matching = [u for u in uses if u.row.field.name.casefold() == word or str(u.row.field.tag) == tag]
    if not named and not matching:
        names = [message.name for message in messages] + [use.row.field.name for use in uses]
        raise UsageError(f"no message, field or tag is called {query!r}; {_advice(word, names)}")
    return ReferenceMatches(named, matching)


def is_in_market_data(query: str, market: Mapping[int, Template]) -> bool:
    """Tell whether a query is the name of a market data field or the number of a template."""
    word = query.strip().casefold()
    return any(
        word == message.key or any(row.field.name.casefold() == word for row in message.rows)
        for message in _sbe_messages("mdp3", market)
    )


def _advice(word: str, names: list[str]) -> str:
    spelling = {name.casefold(): name for name in names}
    nearest = get_close_matches(word, spelling, 3, 0.7)
    if len(word) > 2:
        nearest += sorted((name for name in spelling if word in name and name not in nearest), key=len)
    if not nearest:
        return "'ilinkdissect fields' lists the messages"
    return f"did you mean {', '.join(spelling[name] for name in nearest[:6])}?"


def rules_on(row: FieldRow, messages: Iterable[MessageEntry], rules: Sequence[Rule]) -> list[str]:
    keys = {message.key for message in messages if message.protocol != "mdp3"}
    held = (r for r in rules if r.tag == row.field.tag and not row.groups and keys.intersection(r.messages))
    return list(dict.fromkeys(map(_rule_text, held)))


def _rule_text(rule: Rule) -> str:
    remarks = [f"checked on {' and '.join(_VENUES[venue] for venue in rule.venues)}"] if rule.venues else []
    if not rule.confirmed:
        remarks.append("never a finding")
    elif rule.is_regulation:
        remarks.append("Market Regulation's, so a finding even if CME accepts the request")
    return f"{rule.text} ({'; '.join(remarks)})" if remarks else rule.text


def possible_codes(field: Field) -> Mapping[str, Code]:
    """Return the codes that the field can hold: a constant has all of its tag's, and holds one."""
    if field.constant is None:
        return field.codes
    return {code: meaning for code, meaning in field.codes.items() if code == field.constant}
