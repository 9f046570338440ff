"""`matches` finds what Python's `re` finds, and never runs away."""

import random
import re
from pathlib import Path

import pytest

import ilinkdissect
from ilinkdissect.model.errors import UsageError
from ilinkdissect.query import patterns
from ilinkdissect.query.patterns import TimedPattern

INCIDENT = Path(__file__).parents[2] / "captures" / "incident.pcap"
RUNAWAY = r"^(.|..|...)*\d{9}$"
PIECES = r"""a b A 1 . \d \w \s \b ^ $ | * + ? *? ++ {2} {,2} {1,} {e} {i<=1}
    { } ( ) (?: (?= (?! (?<=a) \1 [ab] [^a] []{] \{"""


@pytest.mark.filterwarnings("ignore::FutureWarning")
def test_it_agrees_with_pythons_own_engine():
    chance, pieces, compared = random.Random(16), PIECES.split(), 0
    values = ["", "a", "ab", "aab 1", "B\nA", "a{e}", "a{i<=1}", "{}", "]", "11 a"]
    for _ in range(3000):
        text = "".join(chance.choices(pieces, k=chance.randint(1, 5)))
        try:
            expected = re.compile(text, re.IGNORECASE | re.DOTALL)
        except re.error:
            with pytest.raises(ValueError):
                TimedPattern(text)
            continue
        compared += 1
        assert list(map(TimedPattern(text).is_in, values)) == [bool(expected.search(v)) for v in values], text
    assert compared > 500


def test_a_repeat_of_words_is_answered():
    pattern = TimedPattern(r"^(\w+\s?)*!$")

    assert not pattern.is_in("Order price is outside the bands that CME has set for this instrument.")
    assert pattern.is_in("Too late!")


def test_a_runaway_pattern_is_an_error_for_messages_and_for_rows(monkeypatch):
    monkeypatch.setattr(patterns, "SPARE_SECONDS", 0.05)
    capture = ilinkdissect.Capture(INCIDENT)

    with pytest.raises(UsageError, match="takes too long"):
        list(capture.messages(ilinkdissect.Selection(filter=f'Text matches r"{RUNAWAY}"')))
    with pytest.raises(UsageError, match="takes too long"):
        capture.findings(where=f'text matches r"{RUNAWAY}"')


def test_many_values_that_are_each_a_little_slow_use_up_the_time(monkeypatch):
    monkeypatch.setattr(patterns, "SPARE_SECONDS", 0.2)
    pattern = TimedPattern(RUNAWAY)

    with pytest.raises(UsageError, match="takes too long"):
        for _ in range(1000):
            pattern.is_in("x" * 20)


@pytest.mark.parametrize("text", ["a{999999999}", "((a{1000}){1000}){1000}", "(" * 30 + "a" + ")+" * 30])
def test_a_pattern_that_would_fill_the_memory_is_refused(text):
    with pytest.raises(ValueError, match="more than 100,000"):
        TimedPattern(text)
