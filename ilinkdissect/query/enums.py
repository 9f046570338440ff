"""Turn a word into codes. Templates and dialects encode one enum in different ways, so each has its own."""

from collections.abc import Mapping, Sequence

from ilinkdissect.model.fields import Code, Field, Kind
from ilinkdissect.query.literals import number, plain

BOOLEANS = ({"true", "y", "1"}, {"false", "n", "0"})  # FIX has letters, and iLink 3 has digits.


class CodeTables:
    """The code tables of all the fields that one name stands for. It is false if they have none."""

    def __init__(self, fields: Sequence[Field]) -> None:
        coded = list({id(field.codes): field for field in fields if field.codes}.values())
        self._by_tag = {field.tag: field.codes for field in coded}
        self._meanings: dict[str, set[str]] = {}
        self.names: list[str] = []  # to suggest
        for code in (code for field in coded for code in field.codes.values()):
            for name in filter(None, code):
                self._meanings.setdefault(plain(name), set()).add(code.meaning)
            self.names.append("".join(word[:1].upper() + word[1:] for word in code.meaning.split()))
            if 0 < len(code.name) <= len(code.meaning):
                self.names.append(code.name)
        self.names = ["".join(filter(str.isalnum, name)) for name in self.names]
        self._codes = {key for field in coded if field.kind is not Kind.BITS for key in field.codes}
        self._is_boolean = bool(self._codes) and self._codes <= {"0", "1", "Y", "N"}
        self._minds_case = any(key != key.upper() for key in self._codes)  # as MsgType does
        self._longest = max((len(key) for key in self._codes if not key.isdecimal()), default=1)

    def __bool__(self) -> bool:
        return bool(self._by_tag)

    def table(self, field: Field) -> Mapping[str, Code]:
        """A field that the schema left a plain number or string borrows the codes of its tag."""
        return field.codes or self._by_tag.get(field.tag, {})

    def named(self, field: Field, text: str) -> list[str] | None:
        """Return the field's codes that `text` names, perhaps none; or None if `text` is no name."""
        table = self.table(field)
        if self._is_boolean:
            for spellings in BOOLEANS:
                if text.lower() in spellings:
                    return [key for key in table if key.lower() in spellings]
        if text in self._codes or number(text) is not None or plain(text) not in self._meanings:
            return None
        meanings = self._meanings[plain(text)]
        return [key for key, code in table.items() if code.meaning in meanings]

    def code(self, text: str) -> str | None:
        """Return `text` as a code, known or not; or None if it looks more like a misspelt name."""
        if not self._minds_case and text.upper() in self._codes:
            return text.upper()
        is_numbered = number(text) is not None or (text[:1].isupper() and text[1:].isdecimal())
        return text if len(text) <= self._longest or is_numbered else None
