"""The rule table. The engine that applies it is tested with the analysis."""

import re

import pytest

from ilinkdissect.model.fields import Rule
from ilinkdissect.schema import load_fix, load_rules, load_templates


def rules_on(message: str, tag: int, check: str) -> list[Rule]:
    return [r for r in load_rules() if message in r.messages and (r.tag, r.check) == (tag, check)]


def test_rules_name_only_root_fields_that_their_messages_have() -> None:
    tags = {str(t.id): {field.tag for field in t.fields} for t in load_templates().values()}
    tags |= {f"35={m.msg_type}": set(m.tags) for m in load_fix().messages.values()}

    for rule in load_rules():
        for message in rule.messages:
            assert {rule.tag, rule.other or rule.tag, *rule.when} <= tags[message], (rule.text, message)


def test_location_is_required_except_on_ebs() -> None:
    (rule,) = rules_on("514", 9537, "required")

    assert (rule.venues, rule.confirmed) == (("futures", "brokertec"), True)
    assert {"516", "522", "525", "532", "533", "562", "570"} <= set(rule.messages)
    # A BusinessReject of an undecodable message has no Location to echo.
    assert "521" not in rule.messages


@pytest.mark.parametrize(
    ("location", "broken"),
    [("US", 0), ("US,IL", 0), ("JP", 0), ("CA,QC", 0), ("US,CA", 0), ("CA", 1), ("CA,", 1), ("Paris", 1)],
)
def test_a_location_breaks_at_most_the_rule_that_explains_it(location: str, broken: int) -> None:
    patterns = [rule.values[0] for rule in rules_on("514", 9537, "matches")]

    assert sum(not re.fullmatch(pattern, location) for pattern in patterns) == broken


def test_conditions_and_other_fields_are_read() -> None:
    (stop,) = rules_on("514", 99, "required")
    (discretion,) = rules_on("514", 845, "above")
    (minimum,) = rules_on("514", 110, "at_most")

    assert stop.when == {40: ("3", "4")}
    assert (discretion.other, discretion.when, discretion.venues) == (44, {54: ("1",)}, ("ebs",))
    assert (minimum.other, minimum.values) == (38, ())


def test_a_zeroed_flag_is_not_a_use_of_another_venues_field() -> None:
    (rule,) = rules_on("514", 9373, "absent")

    assert rule.values == ("0",)


def test_an_unconfirmed_rule_says_so() -> None:
    assert [rule.confirmed for rule in rules_on("503", 39014, "at_least")] == [False]


def test_trade_correction_rules_spare_other_execution_reports() -> None:
    required = [rule for rule in load_rules() if rule.messages == ("35=8",) and rule.check == "required"]

    assert {19, 9703, 1362, 37711} <= {rule.tag for rule in required}
    assert {rule.when[150] for rule in required} == {("G",)}
