"""The FIX dictionary."""

import pytest

from ilinkdissect.model.fields import Code, Kind
from ilinkdissect.schema import load_fix, load_templates

FIX = load_fix()


@pytest.mark.parametrize(
    ("tag", "name", "kind"),
    [
        (11, "ClOrdID", Kind.FIX_TEXT),
        (31, "LastPx", Kind.FIX_PRICE),
        (32, "LastQty", Kind.FIX_QUANTITY),
        (34, "MsgSeqNum", Kind.FIX_INTEGER),
        (48, "SecurityID", Kind.FIX_TEXT),
        (60, "TransactTime", Kind.FIX_TIME),
        (75, "TradeDate", Kind.FIX_DATE),
        (1362, "NoFills", Kind.GROUP),
        (1622, "FillYieldType", Kind.FIX_TEXT),
        (5979, "RequestTime", Kind.FIX_NANOSECONDS),
        (9703, "OriginalSecondaryExecID", Kind.FIX_TEXT),
    ],
)
def test_names_and_kinds(tag: int, name: str, kind: Kind) -> None:
    assert (FIX.fields[tag].name, FIX.fields[tag].kind) == (name, kind)


def test_data_fields_know_their_length_tag() -> None:
    lengths = {f.tag: f.length_tag for f in FIX.fields.values() if f.kind is Kind.FIX_DATA}

    assert {89: 93, 91: 90, 96: 95, 213: 212, 355: 354, 1402: 1401}.items() <= lengths.items()
    assert {FIX.fields[tag].type_name for tag in lengths.values()} == {"Length"}


def test_passwords_and_signatures_are_secret() -> None:
    assert {f.tag for f in FIX.fields.values() if f.secret} == {96, 355, 554, 925, 1402, 1404}


def test_quote_entries_nest_in_quote_sets_and_differ_in_a_cancel() -> None:
    assert (FIX.groups[296][0], FIX.groups[296][-1], FIX.groups[295][0]) == (302, 295, 299)
    assert FIX.messages["Z"].groups[295][0] == 55


def test_every_tag_that_a_message_or_group_names_is_defined() -> None:
    groups = [*FIX.groups.items(), *(group for m in FIX.messages.values() for group in m.groups.items())]
    named = {tag for message in FIX.messages.values() for tag in message.tags}
    named.update(tag for _count, members in groups for tag in members)

    assert named - FIX.fields.keys() == set()
    assert {count for count, _ in groups} == {f.tag for f in FIX.fields.values() if f.kind is Kind.GROUP}


def test_message_types_are_the_codes_of_tag_35() -> None:
    assert FIX.fields[35].codes["8"].name == FIX.messages["8"].name == "ExecutionReport"
    assert (FIX.messages["D"].sender, FIX.messages["d"].sender) == ("client", "cme")


def test_booleans_are_named_true_and_false() -> None:
    booleans = [field for field in FIX.fields.values() if field.type_name == "Boolean"]

    assert {(f.codes["Y"].name, f.codes["N"].name) for f in booleans} == {("True", "False")}
    assert FIX.fields[1028].codes["Y"] == Code("Manual", "True")


@pytest.mark.parametrize("tag", [39, 40, 54, 59])
def test_both_dialects_use_the_same_words(tag: int) -> None:
    binary = next(field for field in load_templates()[532].fields if field.tag == tag)

    assert {code: FIX.fields[tag].codes[code].meaning for code in binary.codes} == {
        code: entry.meaning for code, entry in binary.codes.items()
    }


def test_a_code_that_differs_between_dialects_keeps_both_meanings() -> None:
    binary = next(field for field in load_templates()[521].fields if field.tag == 380)

    assert binary.codes["1"].meaning == "Unknown party details ID"
    assert FIX.fields[380].codes["1"].meaning == "Unknown ID"


def test_each_tag_of_a_trade_correction_has_a_note() -> None:
    page = (
        "35 1 6 11 14 17 19 20 31 32 37 39 41 48 54 55 60 75 107 150 393 442 527 1028 5149 5979 37711 9703 "
        "7928 8000 9717 64 1362 1363 1364 1365 1622"
    )

    assert [tag for tag in map(int, page.split()) if not FIX.fields[tag].note] == []
    assert FIX.groups[1362] == (1363, 1364, 1365, 1622)
    assert sorted(map(int, FIX.fields[1622].codes)) == [0, 1, 2, 3, 4, 5, 8, 9, 10, 11, 14, 16, 18, 19]
