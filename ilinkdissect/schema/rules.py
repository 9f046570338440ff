"""What CME demands of each message, by venue: tables/rules.txt."""

from functools import cache

from ilinkdissect.model.fields import Rule
from ilinkdissect.schema.sections import Section, TableError, read_sections
from ilinkdissect.schema.templates import load_templates

_VENUES = ("futures", "brokertec", "ebs")
_SENDERS = {"requests": "client", "reports": "cme"}
_NO_VALUES = {"required", "printable"}
_NEED_VALUES = {"one_of", "none_of", "matches", "at_most", "at_least"}
_NEED_OTHER = {"above", "below", "equals"}
_CHECKS = {"absent", *_NO_VALUES, *_NEED_VALUES, *_NEED_OTHER}


@cache
def load_rules() -> tuple[Rule, ...]:
    rules: list[Rule] = []
    for section in read_sections("rules.txt"):
        try:
            rules += _rules(section)
        except ValueError as error:
            raise TableError("rules.txt", section.heading, error) from error
    return tuple(rules)


def _rules(section: Section) -> list[Rule]:
    """Return a rule for each row that starts with a tag. The other rows say where they all hold."""
    rows = [row.split() for row in section.rows]
    scope = {key: words for key, *words in rows if not key.isdigit()}
    # A misspelt line must not quietly widen a rule, or confirm it.
    if unknown := scope.keys() - {"in", "when", "on", "unconfirmed"}:
        raise ValueError(f"unknown line {unknown.pop()!r}")
    venues = tuple(scope.get("on", ()))
    if unknown := set(venues).difference(_VENUES):
        raise ValueError(f"unknown venue {unknown.pop()!r}")
    when = dict(map(_condition, scope.get("when", ())))

    rules = []
    for number, _name, check, *words in (row for row in rows if row[0].isdigit()):
        tag = int(number)
        values, other = _operands(check, words)
        messages = tuple(message for word in scope.get("in", ()) for message in _messages(word, tag))
        if not messages:
            raise ValueError(f"no message for tag {tag}")
        confirmed = "unconfirmed" not in scope
        rules.append(Rule(tag, check, section.heading, messages, values, other, when, venues, confirmed))
    return rules


def _condition(word: str) -> tuple[int, tuple[str, ...]]:
    tag, codes = word.split("=")
    return int(tag), tuple("" if code == "null" else code for code in codes.split(","))


def _operands(check: str, words: list[str]) -> tuple[tuple[str, ...], int]:
    if check not in _CHECKS:
        raise ValueError(f"unknown check {check!r}")
    if words and words[0].startswith("tag.") and (check in _NEED_OTHER or check == "at_most"):
        return (), int(words[0].removeprefix("tag."))
    if check in _NEED_OTHER or check in (_NO_VALUES if words else _NEED_VALUES):
        raise ValueError(f"wrong operands for {check}")
    return tuple(words), 0


def _messages(word: str, tag: int) -> list[str]:
    return _requiring().get((_SENDERS[word], tag), []) if word in _SENDERS else [word]


@cache
def _requiring() -> dict[tuple[str, int], list[str]]:
    """Index the templates by sender and by each root field that the schema requires of them."""
    index: dict[tuple[str, int], list[str]] = {}
    for template in load_templates().values():
        number, sender = str(template.id), template.sender
        for field in template.fields:
            if field.required:
                index.setdefault((sender, field.tag), []).append(number)
    return index
