"""The column evaluator must choose what a plain reading of each JSON record chooses."""

import json
import operator
import re
from fractions import Fraction
from ipaddress import ip_address
from random import Random

import pytest

from ilinkdissect import Selection
from tests.decode.traffic import NOON, PRICES, WORDS, opened, random_traffic, records, time_text

SIGNS = {"==": operator.eq, "<": operator.lt, "<=": operator.le, ">": operator.gt, ">=": operator.ge}
AMOUNTS = [*PRICES, "7", "2.5", "-7e-30", "1000", str(2**63), str(2**64 - 2), str(2**53), "1" + "0" * 30]
MOMENTS = [time_text(time) for time in (7, NOON, NOON + 1, 2**63 + 1)]


def amount(value):
    return Fraction(value) if re.fullmatch(r"-?\d+(\.\d+)?", str(value)) else None


def shaped(pattern):
    return lambda value: value if re.fullmatch(pattern, value) else None


# Names -> how to read a record's value (None if it can't be compared), how to read a literal, and literals.
ORDERED = {
    "Price StopPx FillPx BidPx OrderQty FillQty LastQty GrossTradeAmt UUID SeqNum template tcp.port": (
        amount, Fraction, AMOUNTS,
    ),
    "TransactTime SendingTimeEpoch time": (shaped(r".{29}Z"), str, MOMENTS),
    "TradeDate ExpireDate": (shaped(r"\d{4}-.*"), str, ["2026-03-02", "1970-01-02", "1970-01-11"]),
    "ip.addr ip.src": (ip_address, ip_address, ["10.1.0.5", "10.1.0.20", "10.2.0.9", "10.2.0.100"]),
}  # fmt: skip
TEXTS = ["ClOrdID", "OrigClOrdID", "Text", "Location", "OrderID", "tag.9999", "Password", "AccessKeyID"]
ENUMS = {
    "Side": ["Buy", "sell", "Sell short", "1", "5", "z"],
    "OrdStatus": ["PartiallyFilled", "filled", "New", "0", "2", "C"],
    "ExecType": ["Rejected", "Trade correction", "8", "G"],
    "ManualOrderIndicator": ["Manual", "Automated"],
    "FillYieldType": ["FIFO", "4", "7"],
}
PAIRS = [
    ["Price", "FillPx", "OrderQty", "LastQty", "FillQty", "UUID", "GrossTradeAmt"],
    ["ClOrdID", "OrigClOrdID"],
]


def occurrences(tree, name):
    for key, value in tree.items():
        if key == name:
            yield value
        for entry in value if isinstance(value, list) else ():
            yield from occurrences(entry, name)


def values(record, name, part="fields"):
    ends = [record[end].split(":") for end in ("src", "dst")]
    keys = {
        "template": [record["template"]], "time": [record["time"]], "ip.src": [ends[0][0]],
        "ip.addr": [host for host, _ in ends], "tcp.port": [port for _, port in ends],
    }  # fmt: skip
    trees = [record[part], record.get("inner", {}).get(part, {})]
    return keys.get(name) or [
        value for tree in trees for value in occurrences(tree, name.removeprefix("tag."))
    ]


def present(record, name):
    return [value for value in values(record, name) if value is not None]


def squeezed(text):
    return text.replace(" ", "").lower()


def equality(random, name, literal, is_equal):
    if random.random() < 0.6:
        return f"{name} == {literal}", is_equal
    return f"{name} != {literal}", lambda record: bool(present(record, name)) and not is_equal(record)


def ordered_test(random):
    names, (read, parse, literals) = random.choice(list(ORDERED.items()))
    name = random.choice(names.split())
    (low, high) = random.sample(literals, 2)
    sign = random.choice([*SIGNS, "in"])

    def having(holds):
        return lambda record: any(x is not None and holds(x) for x in map(read, present(record, name)))

    if sign == "in":
        one = random.choice(literals)
        within = having(lambda x: parse(low) <= x <= parse(high) or x == parse(one))
        return f"{name} in {{{low} .. {high}, {one}}}", within
    holds = having(lambda x: SIGNS[sign](x, parse(low)))
    return equality(random, name, low, holds) if sign == "==" else (f"{name} {sign} {low}", holds)


def text_test(random):
    name, word = random.choice(TEXTS), random.choice([*WORDS, "***", str(2**63)])
    literal = '"' + "".join(f"\\x{ord(char):02x}" for char in word) + '"'
    pattern = random.choice(["^a", r"\d$", "^.$", "o-[12]"])
    return random.choice([
        equality(random, name, literal, lambda record: word in present(record, name)),
        (f"{name} contains {literal}", lambda record: any(word in x for x in present(record, name))),
        (
            f"{name} matches {json.dumps(pattern)}",
            lambda record: any(re.search(pattern, x, re.I) for x in present(record, name)),
        ),
    ])  # fmt: skip


def enum_test(random):
    name, words = random.choice(list(ENUMS.items()))
    word = random.choice(words)

    def is_equal(record):
        meanings = map(squeezed, values(record, name, "meanings"))
        return word in map(str, present(record, name)) or squeezed(word) in meanings

    return equality(random, name, f'"{word}"', is_equal)


def presence_test(random):
    name = random.choice([*" ".join(ORDERED).split(), *TEXTS, *ENUMS])
    if random.random() < 0.4:
        return name, lambda record: bool(present(record, name))
    return equality(random, name, "null", lambda record: None in values(record, name))


def pair_test(random):
    names = random.choice(PAIRS)
    left, right = random.sample(names, 2)
    read, sign = (str, "==") if "ClOrdID" in names else (amount, random.choice(list(SIGNS)))

    def holds(record):
        ours, theirs = (
            [x for x in map(read, present(record, name)) if x is not None] for name in (left, right)
        )
        return any(SIGNS[sign](one, other) for one in ours for other in theirs)

    return f"{left} {sign} {right}", holds


def random_filter(random, depth):
    if not depth:
        return random.choice([ordered_test, ordered_test, text_test, enum_test, presence_test, pair_test])(
            random
        )
    (left, first), (right, second), (last, third) = (random_filter(random, depth - 1) for _ in range(3))
    left, right, last = (f"({part})" if depth > 1 else part for part in (left, right, last))
    return random.choice([
        (f"{left} || {right} && {last}", lambda r: first(r) or (second(r) and third(r))),
        (f"not {left} and {right} or {last}", lambda r: (not first(r) and second(r)) or third(r)),
        (f"{left} xor {right} && !{last}", lambda r: first(r) != (second(r) and not third(r))),
    ])  # fmt: skip


@pytest.mark.parametrize("seed", range(3))
def test_columns_and_records_agree_on_random_filters(tmp_path, seed):
    random = Random(seed)
    capture = opened(tmp_path, *random_traffic(random, 150))
    everything, selective = records(capture), 0
    assert len(everything) == 150

    for _ in range(250):
        text, holds = random_filter(random, random.choice([0, 0, 0, 1, 2]))
        expected = [index for index, record in enumerate(everything) if holds(record)]
        assert [message.index for message in capture.messages(Selection(filter=text))] == expected, text
        selective += 0 < len(expected) < 150

    assert selective > 150
