"""Parse any display filter by filter.lark, or say what is wrong with it."""

import re
from functools import cache
from pathlib import Path

from lark import Lark, Token, Tree, UnexpectedInput, UnexpectedToken

from ilinkdissect.model.errors import FilterError
from ilinkdissect.query.syntax import Logic, Test, Word

MAX_LENGTH = 65_536
MAX_DEPTH = 64
MAX_TESTS = 1_000
TEST_RULES = ("presence", "comparison", "members", "span")  # In filter.lark, each of these is one test.
SPELLINGS = {"eq": "==", "ne": "!=", "ge": ">=", "le": "<=", "gt": ">", "lt": "<", "~": "matches"}
ESCAPES = {"n": "\n", "r": "\r", "t": "\t", "\\": "\\", '"': '"', "'": "'"}
TOO_DEEP = f"the filter is nested deeper than the limit of {MAX_DEPTH}"
STRING_OR_BRACKET = re.compile(r""""(?:\\.|[^"\\])*+"?|'(?:\\.|[^'\\])*+'?|[()]""")
EXPECTATIONS = (
    ({"OPERATOR"}, "an operator such as == or contains, or && or ||"),
    ({"STRING"}, "a value"),
    ({"LBRACE"}, "a set such as {1, 2}"),
    ({"WORD"}, "a field name"),
    ({"_IN"}, "in"),
    ({"_AND"}, "&&, || or a closing bracket"),
)


@cache
def _parser() -> Lark:
    return Lark((Path(__file__).parent / "filter.lark").read_text(), parser="lalr")


def parse_by_grammar(text: str) -> Logic | Test:
    if len(text) > MAX_LENGTH:
        raise FilterError(
            text, MAX_LENGTH, f"the filter is longer than the limit of {MAX_LENGTH:,} characters"
        )
    open_brackets = _open_brackets(text)
    try:
        tree = _parser().parse(text)
    except UnexpectedInput as error:
        raise _syntax_error(text, error, open_brackets) from None
    tests = [part for part in tree.iter_subtrees() if part.data in TEST_RULES]
    if len(tests) > MAX_TESTS:
        problem = f"the filter has more than the limit of {MAX_TESTS:,} tests; use a set, as in {{1, 2}}"
        raise FilterError(text, 0, problem)
    return _convert(text, tree, 0)


def _open_brackets(text: str) -> int:
    """Return how many are left open, and refuse too many at once."""
    depth = 0
    for found in STRING_OR_BRACKET.finditer(text):
        if found[0] == "(":
            depth += 1
        elif found[0] == ")":
            depth -= 1
        if depth > MAX_DEPTH:
            raise FilterError(text, found.start(), TOO_DEEP)
    return depth


def _syntax_error(text: str, error: UnexpectedInput, open_brackets: int) -> FilterError:
    allowed = set(getattr(error, "expected", None) or getattr(error, "allowed", None) or ())
    wanted = next((words for names, words in EXPECTATIONS if names <= allowed), "something else")
    if isinstance(error, UnexpectedToken) and error.token.type == "$END":
        if "RBRACE" in allowed:
            problem = "a closing } is missing"
        elif "RPAR" in allowed and open_brackets > 0:
            problem = "a closing ) is missing"
        else:
            problem = f"the filter ends, but needs {wanted}"
        return FilterError(text, len(text.rstrip()), problem)
    position = error.pos_in_stream or 0
    char = text[position : position + 1]
    before = text[:position]
    if char in ('"', "'") and not isinstance(error, UnexpectedToken):
        problem = "this string has no closing quote"
    elif char == "=" and before.endswith(("=", "<", ">")):
        problem = "there is no such operator; use ==, !=, <, <=, > or >="
    elif char in ("=", "&", "|") and text[position + 1 : position + 2] != char:
        problem = f"write {char * 2} for {char}"
    elif char in ("(", "[") and before[-1:].isalnum():
        problem = "there are no functions or slices; `matches` can do most of what they do"
    elif char == ")" and open_brackets < 0:
        problem = "this bracket closes nothing"
    elif char.isalnum() and "OPERATOR" not in allowed and "_AND" in allowed:
        problem = "expected && or ||; put quotes around a value that has spaces"
    else:
        problem = f"expected {wanted}"
    return FilterError(text, position, problem)


def _word(token: Token) -> Word:
    text = str(token)
    position = token.start_pos or 0
    if token.type != "STRING":
        return Word(text, position)
    if text[0] == "r":
        return Word(text[2:-1], position, True)
    return Word(re.sub(r"\\(x[0-9a-fA-F]{2}|.)", _unescaped, text[1:-1]), position, True)


def _unescaped(escape: re.Match[str]) -> str:
    if len(escape[1]) == len("x01"):
        return chr(int(escape[1][1:], 16))
    return ESCAPES.get(escape[1], escape[0])  # Other escapes stay, since regular expressions need them.


def _convert(text: str, tree: Tree[Token], depth: int) -> Logic | Test:
    if depth > MAX_DEPTH:
        raise FilterError(text, 0, TOO_DEEP)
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
