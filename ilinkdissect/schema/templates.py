"""The SBE message layouts of tables/templates.txt and tables/mdp-templates.txt."""

import os
from collections.abc import Mapping
from functools import cache, lru_cache

from ilinkdissect.model.fields import Field, Kind, Template
from ilinkdissect.schema.dialects import DIALECTS, ILINK3, MDP3, Dialect
from ilinkdissect.schema.glossary import load_glossary
from ilinkdissect.schema.sections import Section, TableError, read_sections
from ilinkdissect.schema.wiretypes import describe_field, load_wire_types

_REQUIRED = {"Y": True, "N": False}
_OFFSET = Field._fields.index("offset")


def load_templates(xml: str | os.PathLike[str] | None = None) -> Mapping[int, Template]:
    """Return iLink 3's templates by number: the built-in ones, or those of CME's SBE schema in `xml`."""
    return _built_in(ILINK3.protocol) if xml is None else _load_xml(xml, has_market=False)[1]


def load_with_market(
    xml: str | os.PathLike[str] | None = None,
) -> tuple[Mapping[int, Template], Mapping[int, Template]]:
    """Return iLink 3's templates and MDP 3.0's. A schema in `xml` replaces those of its own dialect."""
    loaded = {protocol: _built_in(protocol) for protocol in (ILINK3.protocol, MDP3.protocol)}
    if xml is not None:
        dialect, templates = _load_xml(xml, has_market=True)
        loaded[dialect.protocol] = templates
    return loaded[ILINK3.protocol], loaded[MDP3.protocol]


def _load_xml(xml: str | os.PathLike[str], has_market: bool) -> tuple[Dialect, dict[int, Template]]:
    # Imported here, so that only `--schema` pays for an XML parser.
    from ilinkdissect.schema.xmlfile import read_limited

    return _from_xml(os.fspath(xml), read_limited(xml), has_market)


@lru_cache(maxsize=2)
def _from_xml(name: str, data: bytes, has_market: bool) -> tuple[Dialect, dict[int, Template]]:
    """Cached by content, so a long-lived process sees a file that has changed."""
    from ilinkdissect.schema.sbe import load_sbe

    return load_sbe(name, data, has_market, lambda dialect: _built_in(dialect.protocol))


@cache
def _built_in(protocol: str) -> dict[int, Template]:
    dialect = next(dialect for dialect in DIALECTS if dialect.protocol == protocol)
    fields = _FieldCache(dialect)
    templates = (_template(section, fields) for section in read_sections(fields.table))
    return {template.id: template for template in templates}


class _FieldCache:
    """Makes a Field of each row. Most rows recur in many templates, and every command waits for them all."""

    def __init__(self, dialect: Dialect) -> None:
        self.dialect = dialect
        self.table = f"{dialect.prefix}templates.txt"
        self._types = load_wire_types(dialect)
        self._described: dict[str, Field] = {}
        self._placed: dict[tuple[str, int], Field] = {}

    def field(self, row: str, offset: int, template: int, special: set[int]) -> Field:
        """`special` has the tags with codes or a note of their own in this template, which it can't share."""
        field = self._placed.get((row, offset))
        if field is not None and field.tag not in special:
            return field
        field = self._described.get(row)
        if field is None or field.tag in special:
            field = self._describe(template, *row.lstrip(">").split())
        placed = _at_offset(field, offset) if field.size else field
        if field.tag not in special:
            self._described[row] = field
            self._placed[row, offset] = placed
        return placed

    def _describe(
        self, template: int, tag: str, name: str, type_name: str, required: str, since: str = "0"
    ) -> Field:
        wire = self._types[type_name]
        field = describe_field(int(tag), name, wire, _REQUIRED[required], template, self.dialect)
        return field if since == "0" else field._replace(since=int(since))


def _template(section: Section, fields: _FieldCache) -> Template:
    row = section.heading
    try:
        number, name = row.split()
        template = int(number)
        about: dict[str, str] = {}
        root: list[Field] = []
        entries: dict[int, list[Field]] = {}  # by the group's place in `root`
        special = load_glossary(fields.dialect.prefix).tags_special_to(template)
        # No block has padding between its fields, so each field starts where the one before it ends.
        root_offset = 0
        entry_offset = 0
        for row in section.rows:
            if row[0] == ">":
                field = fields.field(row, entry_offset, template, special)
                entries[len(root) - 1].append(field)
                entry_offset += field.size
            elif row[0].isalpha():
                key, value = row.split(None, 1)
                about[key] = value
            else:
                field = fields.field(row, root_offset, template, special)
                if field.kind is Kind.GROUP:
                    entries[len(root)] = []
                    entry_offset = 0
                root.append(field)
                root_offset += field.size
        for place, members in entries.items():
            root[place] = root[place]._replace(members=tuple(members))

        row = section.heading
        since, _, until = about["versions"].partition("-")
        return Template(
            template,
            name,
            about["sender"],
            tuple(root),
            about.get("msgtype", ""),
            int(since),
            int(until) if until else None,
            about.get("note", ""),
        )
    except KeyError as error:
        raise TableError(fields.table, row, f"{error} is unknown or missing") from error
    except (ValueError, TypeError) as error:
        raise TableError(fields.table, row, "expected a tag, name, type, Y or N, and since") from error


def _at_offset(field: Field, offset: int) -> Field:
    """This runs hundreds of times in every command, and `_replace` is three times as slow."""
    values = list(field)
    values[_OFFSET] = offset
    return Field._make(values)
