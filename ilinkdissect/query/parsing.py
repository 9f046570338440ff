"""Parse a display filter. The commonest kind takes a fast lane, since Lark needs 60 ms to get ready.

The promise is the tree that the grammar would give. tests/query/test_parsing.py holds the two ways together.
"""

import re

from ilinkdissect.query.syntax import Logic, Test, Word

# One comparison of bare words, such as `OrderQty >= 10`. A field can't be named `not`.
PLAIN_TEST = re.compile(
    r" *(?!not\b)(\w+(?:\.\w+)*) *(==|!=|>=|<=|>|<) *(-?\w+(?:\.\w+)*) *", re.ASCII | re.I
)
LONGEST_PLAIN = 1000  # characters, which is well within the grammar's limits


def parse(text: str) -> Logic | Test:
    if plain := parse_plain(text):
        return plain
    from ilinkdissect.query.grammar import parse_by_grammar

    return parse_by_grammar(text)


def parse_plain(text: str) -> Logic | Test | None:
    """Return None unless it is plain comparisons joined by &&."""
    if len(text) > LONGEST_PLAIN:
        return None
    tests: list[Test] = []
    start = 0
    for part in text.split("&&"):
        found = PLAIN_TEST.fullmatch(text, start, start + len(part))
        if found is None:
            return None
        tests.append(Test(Word(found[1], found.start(1)), found[2], (Word(found[3], found.start(3)),)))
        start += len(part) + len("&&")
    return tests[0] if len(tests) == 1 else Logic("all", tuple(tests))
