"""The `fields` reference."""

import io
import json

import pytest
from rich.console import Console

from ilinkdissect.model.errors import UsageError
from ilinkdissect.model.fields import Field, Kind, Template
from ilinkdissect.schema import load_fix, load_rules, load_templates
from ilinkdissect.ui.text.reference import reference, reference_records

TABLES = load_templates(), load_fix(), load_rules()


def page(query: str | None, tables: tuple = TABLES, width: int = 80) -> str:
    output = io.StringIO()
    Console(file=output, width=width).print(reference(query, *tables))
    return output.getvalue()


def words(query: str | None) -> str:
    return " ".join(page(query).split())


def test_the_index_lists_both_dialects() -> None:
    index = words(None)

    assert "514 NewOrderSingle client D 2 and later" in index
    assert "558 OrderMassActionReport CME BZ 2 to 4" in index
    assert "35=8 ExecutionReport CME" in index


@pytest.mark.parametrize(
    "query", ["522", "ExecutionReportNew", "executionreportnew", "ExecutionReportNew522"]
)
def test_a_template_shows_its_layout_notes_codes_and_rules(query: str) -> None:
    text = words(query)

    assert "9726 SeqNum uInt32 0 4 Y" in text
    assert "Always 0 (New)" in text
    assert "1=Buy; 2=Sell" in text
    assert "Rule: Location is required, except on EBS" in text


def test_a_fix_message_shows_nested_groups() -> None:
    assert "295 > NoQuoteEntries NumInGroup 299 > > QuoteEntryID" in words("35=i")


def test_case_tells_fix_types_apart_but_is_forgiven_otherwise() -> None:
    assert page("35=D").startswith("35=D NewOrderSingle")
    assert "NewOrderSingle" not in page("35=d")
    assert page("35=bz").startswith("35=BZ OrderMassActionReport")


@pytest.mark.parametrize("query", ["9537", "tag.9537", "location"])
def test_a_field_shows_its_note_rules_and_messages(query: str) -> None:
    text = words(query)

    assert text.startswith("9537 Location")
    assert "Optional for EBS" in text
    assert "Canada needs its province" in text
    assert "533 OrderStatusRequest" in text


def test_a_number_that_is_a_template_and_a_tag_shows_both() -> None:
    headings = page("533").splitlines()

    assert "533 OrderStatusRequest" in headings
    assert "533 TotalAffectedOrders  iLink 3 field" in headings


def test_code_tables_that_disagree_stay_apart() -> None:
    text = words("ErrorCodes")

    assert "In 502, 505: Code Meaning 0 HMAC not authenticated" in text
    assert "In 507: Code Meaning 0 Finished normally" in text


def test_a_tag_outside_ilink_2_is_found() -> None:
    assert words("554") == "554 Password FIX field Type: String, masked unless --show-secrets"


@pytest.mark.parametrize(
    ("query", "advice"),
    [
        ("Locaton", "did you mean Location"),
        ("discretion", "DiscretionPrice"),
        ("99999", "lists the messages"),
    ],
)
def test_an_unknown_name_gets_the_nearest(query: str, advice: str) -> None:
    with pytest.raises(UsageError, match=advice):
        reference(query, *TABLES)


def test_no_row_of_any_message_wraps_at_80_columns() -> None:
    templates, fix, _ = TABLES
    for query in [*map(str, templates), *(f"35={msg_type}" for msg_type in fix.messages)]:
        rows = [line for line in page(query, width=200).splitlines() if line[:1].isdigit()]
        assert max(map(len, rows)) <= 80, query


def test_names_from_a_users_schema_are_not_markup() -> None:
    template = Template(600, "[/b]", "cme", (Field(1, "[red]", Kind.UNSIGNED, "[/i]", 1),))
    tables = ({600: template}, load_fix(), ())

    assert "[/b]" in page(None, tables)
    assert "[red]" in page("600", tables)


def test_records_of_a_template_have_its_layout() -> None:
    by_name = {record["name"]: record for record in reference_records("OrderMassActionRequest529", *TABLES)}

    assert {key: by_name["SeqNum"][key] for key in ("template", "tag", "offset", "size", "required")} == {
        "template": 529,
        "tag": 9726,
        "offset": 17,
        "size": 4,
        "required": True,
    }
    assert by_name["Side"]["codes"] == {"1": "Buy", "2": "Sell"}
    assert by_name["SecurityID"]["rules"] == ["A mass cancel by instrument needs a SecurityID"]


def test_all_records_have_the_same_keys_and_are_json() -> None:
    queries = (None, "562", "35=8", "35=W", "Side", "554")
    records = [record for query in queries for record in reference_records(query, *TABLES)]

    assert len({tuple(record) for record in records}) == 1
    assert json.loads(json.dumps(records)) == records
