"""What CME demands of each message, by venue: tables/rules.txt."""

import re
from collections.abc import Iterable
from functools import cache

from ilinkdissect.model.fields import Kind, Rule
from ilinkdissect.schema.fix import load_fix
from ilinkdissect.schema.sections import Section, TableError, read_sections
from ilinkdissect.schema.templates import load_templates

_VENUES = ("futures", "brokertec", "ebs")
_SENDERS = {"requests": "client", "reports": "cme"}
_NO_VALUES = {"required", "printable"}
_NEED_VALUES = {"one_of", "none_of"}
_ORDERINGS = {"at_most", "at_least", "above", "below", "equals"}
_CHECKS = {"absent", "matches", *_NO_VALUES, *_NEED_VALUES, *_ORDERINGS}
_LINES = {"in", "when", "unless", "on", "unconfirmed", "regulation"}
_AMOUNTS = (Kind.PRICE, Kind.DECIMAL, Kind.FIX_PRICE, Kind.FIX_QUANTITY)

NUMBER = re.compile(r"[-+]?([0-9]{1,200}(\.[0-9]{0,200})?|\.[0-9]{1,200})")


@cache
def load_rules() -> tuple[Rule, ...]:
    rules: list[Rule] = []
    for section in read_sections("rules.txt"):
        try:
            rules += _rules(section)
        except (ValueError, re.error) as error:
            raise TableError("rules.txt", section.heading, error) from error
    return tuple(rules)


def _rules(section: Section) -> list[Rule]:
    """Return a rule for each row that starts with a tag. The other rows say where they all hold."""
    rows = [row.split() for row in section.rows]
    scope = {key: words for key, *words in rows if not key.isdigit()}
    # A misspelt line must not quietly widen a rule, or confirm it.
    if unknown := scope.keys() - _LINES:
        raise ValueError(f"unknown line {unknown.pop()!r}")
    venues = tuple(scope.get("on", ()))
    if unknown := set(venues).difference(_VENUES):
        raise ValueError(f"unknown venue {unknown.pop()!r}")
    when = dict(map(_condition, scope.get("when", ())))
    unless = dict(map(_condition, scope.get("unless", ())))
    confirmed = "unconfirmed" not in scope
    is_regulation = "regulation" in scope

    rules = []
    for number, _name, check, *words in (row for row in rows if row[0].isdigit()):
        tag = int(number)
        values, other = _operands(check, words)
        if check in _ORDERINGS or (check != "matches" and tag in _tags_of(_AMOUNTS)):
            _need_numbers(tag, values)
        messages = tuple(message for word in scope.get("in", ()) for message in _messages(word, tag))
        if not messages:
            raise ValueError(f"no message for tag {tag}")
        rule = Rule(tag, check, section.heading, messages, values, other, when, venues, confirmed)
        rules.append(rule._replace(is_regulation=is_regulation, unless=unless))
    return rules


def _condition(word: str) -> tuple[int, tuple[str, ...]]:
    number, _, listed = word.partition("=")
    if not number.isdigit() or not listed:
        raise ValueError(f"a condition is TAG=CODE,CODE, and not {word!r}")
    tag = int(number)
    codes = tuple("" if code == "null" else code for code in listed.split(","))
    values = [code for code in codes if code not in ("", "*")]
    if tag in _tags_of(_AMOUNTS):
        _need_numbers(tag, values)
    if tag in _tags_of((Kind.DECIMAL,)) and set(values) - {"0"}:
        raise ValueError(
            f"tag {tag} has an exponent of its own, so a condition on it can be only *, null or 0"
        )
    return tag, codes


def _need_numbers(tag: int, words: Iterable[str]) -> None:
    for word in words:
        if not NUMBER.fullmatch(word):
            raise ValueError(
                f"tag {tag} is compared with {word!r}, which is no number such as 10 or -5012.25"
            )


@cache
def _tags_of(kinds: tuple[Kind, ...]) -> set[int]:
    """Return the tags that have one of these kinds in either dialect."""
    roots = [field for template in load_templates().values() for field in template.fields]
    return {field.tag for field in (*roots, *load_fix().fields.values()) if field.kind in kinds}


def _operands(check: str, words: list[str]) -> tuple[tuple[str, ...], int]:
    if check not in _CHECKS:
        raise ValueError(f"unknown check {check!r}")
    if words and check in _ORDERINGS and re.fullmatch(r"tag\.[0-9]+", words[0]):
        return (), int(words[0].removeprefix("tag."))
    takes_one = check in _ORDERINGS or check == "matches"
    has_too_many = bool(words) and check in _NO_VALUES
    has_too_few = not words and check in _NEED_VALUES
    if (takes_one and len(words) != 1) or has_too_many or has_too_few:
        raise ValueError(f"wrong operands for {check}")
    if check == "matches":
        re.compile(words[0])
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
