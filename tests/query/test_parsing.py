"""A plain filter gets the tree that the grammar would give it."""

import random

from ilinkdissect.query import syntax
from ilinkdissect.query.grammar import parse_by_grammar
from ilinkdissect.query.parsing import parse_plain

WORDS = [
    "Side", "ip.src", "10.1.0.5", "7", "-2.50", "null", "not", "NOT", "not.x", "nothing", "and", "or",
    "in", "eq", "xor", "r", "a..b", "a.", "A-1", '"x"', "caf\xe9", "_", "", "14:30",
]  # fmt: skip
OPERATORS = ["==", "!=", ">=", "<=", ">", "<", "=", "===", "~", " eq ", "", "!"]
JOINS = ["&&", "&&", "&&", "&&", "&&&", "||", " and "]


def random_filter(chance):
    parts = []
    for _ in range(chance.randint(1, 3)):
        parts += [chance.choice(choices) for choices in (WORDS, OPERATORS, WORDS, JOINS)]
    return "".join(part + chance.choice(["", " ", "  "]) for part in parts[:-1])


def test_a_plain_filter_knows_where_each_word_was_written():
    word = syntax.Word

    assert parse_plain("Side==Buy && Price >= -1.5") == syntax.Logic(
        "all",
        (
            syntax.Test(word("Side", 0), "==", (word("Buy", 6),)),
            syntax.Test(word("Price", 13), ">=", (word("-1.5", 22),)),
        ),
    )


def test_whatever_the_fast_lane_takes_is_as_the_grammar_has_it():
    chance = random.Random(1)
    texts = [random_filter(chance) for _ in range(20_000)]
    taken = {text: tree for text in texts if (tree := parse_plain(text))}

    assert taken == {text: parse_by_grammar(text) for text in taken}
    assert {type(tree) for tree in taken.values()} == {syntax.Test, syntax.Logic}
