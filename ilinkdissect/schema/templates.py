"""The iLink 3 message layouts of tables/templates.txt."""

import os
from collections.abc import Mapping
from functools import cache, lru_cache

from ilinkdissect.model.fields import Field, Kind, Template
from ilinkdissect.schema.glossary import load_glossary
from ilinkdissect.schema.sections import Section, TableError, read_sections
from ilinkdissect.schema.wiretypes import describe_field, load_wire_types

_REQUIRED = {"Y": True, "N": False}
_OFFSET = Field._fields.index("offset")


def load_templates(xml: str | os.PathLike[str] | None = None) -> Mapping[int, Template]:
    """Return the templates by number: the built-in ones, or those of CME's SBE schema in `xml`."""
    if xml is None:
        return _built_in()
    # Imported here, so that only `--schema` pays for an XML parser.
    from ilinkdissect.schema.xmlfile import read_limited

    return _from_xml(os.fspath(xml), read_limited(xml))


@lru_cache(maxsize=2)
def _from_xml(name: str, data: bytes) -> dict[int, Template]:
    """Cached by content, so a long-lived process sees a file that has changed."""
    from ilinkdissect.schema.sbe import load_sbe

    return load_sbe(name, data, _built_in())


@cache
def _built_in() -> dict[int, Template]:
    fields = _FieldCache()
    templates = (_template(section, fields) for section in read_sections("templates.txt"))
    return {template.id: template for template in templates}


class _FieldCache:
    """Makes a Field of each row. Most rows recur in many templates, and every command waits for them all."""

    def __init__(self) -> None:
        self._described: dict[str, Field] = {}
        self._placed: dict[tuple[str, int], Field] = {}

    def field(self, row: str, offset: int, template: int, special: set[int]) -> Field:
        """`special` has the tags with codes or a note of their own in this template, which it can't share."""
        field = self._placed.get((row, offset))
        if field is not None and field.tag not in special:
            return field
        field = self._described.get(row)
        if field is None or field.tag in special:
            field = _field(template, *row.lstrip(">").split())
        placed = _at_offset(field, offset) if field.size else field
        if field.tag not in special:
            self._described[row] = field
            self._placed[row, offset] = placed
        return placed


def _template(section: Section, fields: _FieldCache) -> Template:
    row = section.heading
    try:
        number, name = row.split()
        template = int(number)
        about: dict[str, str] = {}
        root: list[Field] = []
        entries: dict[int, list[Field]] = {}  # by the group's place in `root`
        special = load_glossary().tags_special_to(template)
        # No iLink 3 block has padding, so each field starts where the one before it ends.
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
        raise TableError("templates.txt", row, f"{error} is unknown or missing") from error
    except (ValueError, TypeError) as error:
        raise TableError("templates.txt", row, "expected a tag, name, type, Y or N, and since") from error


def _field(template: int, tag: str, name: str, type_name: str, required: str, since: str = "0") -> Field:
    field = describe_field(int(tag), name, load_wire_types()[type_name], _REQUIRED[required], template)
    return field if since == "0" else field._replace(since=int(since))


def _at_offset(field: Field, offset: int) -> Field:
    """This runs hundreds of times in every command, and `_replace` is three times as slow."""
    values = list(field)
    values[_OFFSET] = offset
    return Field._make(values)
