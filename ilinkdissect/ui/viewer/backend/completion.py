"""Help to write a filter: what can come next, and the test that a field stands for."""

import re
from collections.abc import Callable, Iterable
from typing import NamedTuple

from ilinkdissect.decode.catalog import Catalog
from ilinkdissect.model.fields import Kind
from ilinkdissect.model.table import Table
from ilinkdissect.model.tree import Node, Presence
from ilinkdissect.query.enums import CodeTables
from ilinkdissect.query.key_tests import key_choices
from ilinkdissect.query.names import all_names, canonical, field_rows

WORD = re.compile(r"^[\w.-]*")
NUMBER = re.compile(r"-?[0-9]+(\.[0-9]+)?")
RESERVED = ("null", "not", "and", "or", "xor", "in")
MAX_LOOK_BACK = 300
SAMPLE = 2000  # rows whose values are offered
AFTER_OPERATOR = re.compile(
    r"([\w.]+)\s*(?:==|!=|\b(?:eq|ne)\s|\b(?:not\s+)?in\s*\{[^{}]*)\s*$", re.IGNORECASE
)
TERM_START = re.compile(r"(?:^|[(!]|&&|\|\||\^\^|\b(?:and|or|xor|not)\s)\s*$", re.IGNORECASE)
BARE_ID = re.compile(r"""\s*(?:"([^"]+)"|([^\s"=<>~()!&|{}]+))\s*""")
NULLS = (Presence.NULL, Presence.REQUIRED, Presence.ALLOWED, Presence.VENUE_UNKNOWN)


class Completion(NamedTuple):
    """The words that could stand where the cursor is."""

    start: int  # of the word that any of `words` would replace
    words: list[str]


def complete(catalog: Catalog, text: str) -> Completion:
    """`text` is a display filter up to the cursor."""

    def values(name: str) -> Iterable[str]:
        return [*key_choices(catalog, canonical(name)).values()] or _enum(catalog, name).names

    return complete_among(text, lambda: all_names(catalog), values)


def complete_among(
    text: str, names: Callable[[], Iterable[str]], values: Callable[[str], Iterable[str]]
) -> Completion:
    """`values` gives those of a name. Words that begin with what is typed come first."""
    head = text[: len(text) - len(WORD.findall(text[::-1])[0])]
    typed, words = text[len(head) :].lower(), list[str]()
    if subject := AFTER_OPERATOR.search(head[-MAX_LOOK_BACK:]):
        words = list({name.lower(): name for name in values(subject[1])}.values())
    elif typed and TERM_START.search(head):
        words = sorted(names(), key=len)
    words = [word for word in words if typed in word.lower()]
    return Completion(len(head), sorted(words, key=lambda word: not word.lower().startswith(typed)))


def row_words(table: Table, key: str) -> list[str]:
    """Return the values of a key in the first rows of a table, if they can be typed without quotes."""
    values = set(table.column(key, 0, SAMPLE)) if table.types.get(key) == "text" else ()
    return sorted(value for value in values if value and WORD.fullmatch(value))


def _enum(catalog: Catalog, name: str) -> CodeTables:
    return CodeTables([catalog.fields[row] for row in field_rows(catalog, name)[0]])


def bare_id(text: str) -> str | None:
    """Return the ID, if the text is one word with no operator in it."""
    found = BARE_ID.fullmatch(text)
    return found and (found[1] or found[2])


def column_name(catalog: Catalog, node: Node) -> str | None:
    """Return the name by which filters and columns know a node."""
    if node.definition is None:
        is_message = node.start == 0 and node.value in key_choices(catalog, "name").values()
        return "name" if is_message else {"TemplateID": "template", "Version": "version"}.get(node.label)
    return node.label if field_rows(catalog, node.label)[0] else f"tag.{node.definition.tag}"


def node_filter(catalog: Catalog, node: Node) -> str | None:
    """Return a filter for the messages that have what this node has."""
    name, field, value = column_name(catalog, node), node.definition, node.value
    if name is None or field is None:
        return name and f"{name} == {value}"
    if node.presence is not Presence.SET or field.kind is Kind.FIX_DATA:  # The tree may abridge data.
        return f"{name} == null" if node.presence in NULLS else name
    enum = _enum(catalog, name)
    words = () if field.kind is Kind.BITS else enum.names
    for word in words:
        if enum.named(field, word) == [value] and word.isidentifier() and word.lower() not in RESERVED:
            return f"{name} == {word}"
    return f"{name} == {value if NUMBER.fullmatch(value) else _quoted(value)}"


def _quoted(text: str) -> str:
    escaped = re.sub(r'["\\]', r"\\\g<0>", text)
    return '"' + "".join(char if char.isprintable() else f"\\x{ord(char):02x}" for char in escaped) + '"'
