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
    described: dict[str, Field] = {}
    templates = (_template(section, described) for section in read_sections("templates.txt"))
    return {template.id: template for template in templates}


def _template(section: Section, described: dict[str, Field]) -> Template:
    row = section.heading
    try:
        number, name = row.split()
        template = int(number)
        about: dict[str, str] = {}
        root: list[Field] = []
        entries: dict[int, list[Field]] = {}  # by the group's place in `root`
        special = load_glossary().tags_special_to(template)
        for row in section.rows:
            if row[0].isalpha():
                key, about[key] = row.split(None, 1)
                continue
            # Most rows recur in many templates, and differ only in their offset.
            field = described.get(row)
            if field is None or field.tag in special:
                field = _field(template, *row.lstrip(">").split())
                if field.tag not in special:
                    described[row] = field
            if field.kind is Kind.GROUP:
                entries[len(root)] = []
            (entries[len(root) - 1] if row[0] == ">" else root).append(field)
        for place, members in entries.items():
            root[place] = root[place]._replace(members=_laid_out(members))

        row = section.heading
        since, _, until = about["versions"].partition("-")
        return Template(
            template,
            name,
            about["sender"],
            _laid_out(root),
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


def _laid_out(fields: list[Field]) -> tuple[Field, ...]:
    """Give each field its offset. No iLink 3 block has padding."""
    placed = []
    offset = 0
    for field in fields:
        if field.size:
            # This runs 1,300 times in every command, and `_replace` is slower.
            values = list(field)
            values[_OFFSET] = offset
            placed.append(Field._make(values))
            offset += field.size
        else:
            placed.append(field)
    return tuple(placed)
