"""Code meanings and notes by tag, laid over every layout: iLink 3 or FIX, built in or read from XML.

An entry has a scope: `all`, a dialect (`ilink3`, `fix`) or a template number. The narrowest one wins.
"""

from functools import cache

from ilinkdissect.model.fields import Code
from ilinkdissect.schema.sections import TableError, cells, read_sections


class Glossary:
    """The contents of codes.txt and notes.txt."""

    def __init__(self, prefix: str) -> None:
        self._codes = _read_codes(f"{prefix}codes.txt")
        self._notes = _read_notes(f"{prefix}notes.txt")
        self._coded = {tag for tag, _scope in self._codes}
        self._special = {key for key in (*self._codes, *self._notes) if key[1].isdigit()}

    def tags_special_to(self, template: int) -> set[int]:
        """Return the tags that have codes or a note of their own in this template."""
        number = str(template)
        return {tag for tag, scope in self._special if scope == number}

    def codes(self, tag: int, dialect: str, template: int = 0) -> dict[str, Code]:
        codes: dict[str, Code] = {}
        if tag not in self._coded:
            return codes
        for scope in ("all", dialect, str(template)):
            codes.update(self._codes.get((tag, scope), ()))
        return codes

    def note(self, tag: int, dialect: str, template: int = 0) -> str:
        notes = self._notes
        return notes.get((tag, str(template))) or notes.get((tag, dialect)) or notes.get((tag, "all"), "")


def load_glossary(prefix: str = "") -> Glossary:
    """`prefix` is a dialect's. Market data has its own glossary, which is read only if it is wanted."""
    return _glossary(prefix)


_glossary = cache(Glossary)


def _read_codes(table: str) -> dict[tuple[int, str], dict[str, Code]]:
    tables: dict[tuple[int, str], dict[str, Code]] = {}
    for heading, rows in read_sections(table):
        row = heading
        try:
            tag, _name, *scopes = heading.split()
            codes: dict[str, Code] = {}
            for row in rows:
                code, *words = cells(row)
                if code == "like":
                    codes.update(tables[int(words[0]), "all"])
                else:
                    codes[code] = Code(*words)
            for scope in scopes or ["all"]:
                tables[int(tag), scope] = codes
        except (ValueError, TypeError, LookupError) as error:
            raise TableError(table, row, "expected a code, a meaning and perhaps a name") from error
    return tables


def _read_notes(table: str) -> dict[tuple[int, str], str]:
    notes: dict[tuple[int, str], str] = {}
    for heading, rows in read_sections(table):
        scopes = heading.split()
        for row in rows:
            try:
                tag, _name, note = row.split(None, 2)
                for scope in scopes:
                    notes[int(tag), scope] = note
            except ValueError as error:
                raise TableError(table, row, "expected a tag, a name and a note") from error
    return notes
