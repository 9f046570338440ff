"""Parse a display filter into a small tree that remembers where each part was written."""

import re
from functools import cache
from pathlib import Path
from typing import NamedTuple

from lark import Lark, Token, Tree, UnexpectedInput, UnexpectedToken

from ilinkdissect.model.errors import FilterError

MAX_LENGTH = 65_536
MAX_DEPTH = 64
MAX_TESTS = 1_000
SPELLINGS = {"eq": "==", "ne": "!=", "ge": ">=", "le": "<=", "gt": ">", "lt": "<", "~": "matches"}
ESCAPES = {"n": "\n", "r": "\r", "t": "\t", "\\": "\\", '"': '"', "'": "'"}
EXPECTATIONS = (
    ({"OPERATOR"}, "an operator such as == or contains, or && or ||"),
    ({"STRING"}, "a value"),
    ({"LBRACE"}, "a set such as {1, 2}"),
    ({"WORD"}, "a field name"),
    ({"_IN"}, "in"),
    ({"_AND"}, "&&, || or a closing bracket"),
)


class Word(NamedTuple):
    text: str
    position: int
    is_quoted: bool = False


class Test(NamedTuple):
    """`operator` is "" for a bare field. "==" and "!=" may have several values, and ranges."""

    subject: Word
    operator: str
    values: tuple[Word, ...] = ()
    ranges: tuple[tuple[Word, Word], ...] = ()


class Logic(NamedTuple):
    operator: str  # "all", "any", "odd" or "negation"
    parts: tuple["Logic | Test", ...]


@cache
def _parser() -> Lark:
    return Lark((Path(__file__).parent / "filter.lark").read_text(), parser="lalr")


def parse(text: str) -> Logic | Test:
    if len(text) > MAX_LENGTH:
        raise FilterError(
            text, MAX_LENGTH, f"the filter is longer than the limit of {MAX_LENGTH:,} characters"
        )
    try:
        tree = _parser().parse(text)
    except UnexpectedInput as error:
        raise _syntax_error(text, error) from None
    if sum(1 for _ in tree.iter_subtrees()) > MAX_TESTS + text.count(".."):
        raise FilterError(
            text, 0, f"the filter has more than the limit of {MAX_TESTS:,} parts; use a set, as in {{1, 2}}"
        )
    return _convert(text, tree, 0)


def _syntax_error(text: str, error: UnexpectedInput) -> FilterError:
    is_at_end = isinstance(error, UnexpectedToken) and error.token.type == "$END"
    position = len(text.rstrip()) if is_at_end else error.pos_in_stream or 0
    char = text[position : position + 1]
    if char in ('"', "'") and not isinstance(error, UnexpectedToken):
        return FilterError(text, position, "this string has no closing quote")
    if char in ("=", "&", "|") and text[position + 1 : position + 2] != char:
        return FilterError(text, position, f"write {char * 2} for {char}")
    if is_at_end and text.count("(") > text.count(")") and text[position - 1] not in "(=<>&|!":
        return FilterError(text, position, "a closing bracket is missing")
    allowed = set(getattr(error, "expected", None) or getattr(error, "allowed", None) or ())
    wanted = next((words for names, words in EXPECTATIONS if names <= allowed), "something else")
    return FilterError(
        text, position, f"the filter ends where it needs {wanted}" if is_at_end else f"expected {wanted}"
    )


def _word(token: Token) -> Word:
    text, position = str(token), token.start_pos or 0
    if token.type != "STRING":
        return Word(text, position)
    if text[0] == "r":
        return Word(text[2:-1], position, True)
    # Other escapes stay as they are, since regular expressions need them.
    text = re.sub(
        r"\\(x[0-9a-fA-F]{2}|.)",
        lambda escape: (
            chr(int(escape[1][1:], 16)) if len(escape[1]) == 3 else ESCAPES.get(escape[1], escape[0])
        ),
        text[1:-1],
    )
    return Word(text, position, True)


def _convert(text: str, tree: Tree[Token], depth: int) -> Logic | Test:
    if depth > MAX_DEPTH:
        raise FilterError(text, 0, f"the filter is nested deeper than the limit of {MAX_DEPTH}")
    words = [_word(child) for child in tree.children if isinstance(child, Token)]
    branches = [child for child in tree.children if isinstance(child, Tree)]
    if tree.data == "presence":
        return Test(words[0], "")
    if tree.data == "comparison":
        return Test(words[0], SPELLINGS.get(words[1].text.lower(), words[1].text.lower()), (words[2],))
    if tree.data in ("membership", "exclusion"):
        members = branches[0].children
        values = tuple(_word(member) for member in members if isinstance(member, Token))
        ends = [[_word(end) for end in span.scan_values(bool)] for span in members if isinstance(span, Tree)]
        return Test(
            words[0],
            "==" if tree.data == "membership" else "!=",
            values,
            tuple((low, high) for low, high in ends),
        )
    return Logic(str(tree.data), tuple(_convert(text, branch, depth + 1) for branch in branches))
