"""A parsed display filter: a small tree that remembers where each part was written."""

from typing import NamedTuple


class Word(NamedTuple):
    """A name or a value, and where it is in the filter's text."""

    text: str
    position: int
    is_quoted: bool = False

    @property
    def is_null(self) -> bool:
        return not self.is_quoted and self.text.lower() == "null"

    @property
    def shown(self) -> str:
        return repr(self.text if len(self.text) <= 60 else f"{self.text[:57]}...")


class MistakeError(Exception):
    """A word that parses, but makes no sense where it is."""

    def __init__(self, word: Word, problem: str) -> None:
        self.word = word
        self.problem = problem


class Test(NamedTuple):
    """One comparison.

    `operator` is "" for a bare field, and "==" and "!=" may have many values and ranges.
    """

    subject: Word
    operator: str
    values: tuple[Word, ...] = ()
    ranges: tuple[tuple[Word, Word], ...] = ()


class Logic(NamedTuple):
    """Tests joined by one logical operator."""

    operator: str  # "all", "any", "odd" or "negation"
    parts: tuple["Logic | Test", ...]


def tests_of(node: Logic | Test, with_negated: bool = True) -> list[Test]:
    """Return the comparisons of a filter, from left to right."""
    if isinstance(node, Test):
        return [node]
    if node.operator == "negation" and not with_negated:
        return []
    return [test for part in node.parts for test in tests_of(part, with_negated)]
