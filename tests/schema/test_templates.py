"""The built-in iLink 3 tables, against facts from CME's message pages and published traffic."""

import subprocess
import sys
from collections.abc import Iterator

import pytest

from ilinkdissect.model.fields import Code, Field, Kind, block_length
from ilinkdissect.schema import load_templates

TEMPLATES = load_templates()


def field(template: int, name: str) -> Field:
    return next(f for f in TEMPLATES[template].fields if f.name == name)


def every_field() -> Iterator[Field]:
    for template in TEMPLATES.values():
        for root in template.fields:
            yield from (root, *root.members)


def test_there_are_58_templates_and_two_are_retired() -> None:
    assert len(TEMPLATES) == 58
    assert {t.id: t.until for t in TEMPLATES.values() if t.until} == {547: 4, 558: 4}
    assert [t.id for t in TEMPLATES.values() if t.since == 9] == [566, 567, 568, 569, 570, 571]


def test_the_order_status_request_is_laid_out_as_on_its_page() -> None:
    request = TEMPLATES[533]

    assert (request.name, request.sender, request.msg_type) == ("OrderStatusRequest", "client", "H")
    assert [(f.tag, f.offset, f.size) for f in request.fields] == [
        (1505, 0, 8),
        (790, 8, 8),
        (1028, 16, 1),
        (9726, 17, 4),
        (5392, 21, 20),
        (37, 41, 8),
        (5297, 49, 8),
        (9537, 57, 5),
    ]


@pytest.mark.parametrize(
    ("template", "version", "length"),
    [(506, 9, 14), (547, 3, 340), (547, 4, 348), (558, 3, 103), (558, 4, 111), (561, 2, 429)],
)
def test_a_block_has_the_length_of_its_version(template: int, version: int, length: int) -> None:
    assert TEMPLATES[template].block_length(version) == length


def test_group_entries_grow_with_the_version() -> None:
    members = field(548, "NoOrderEvents").members

    assert [block_length(members, version) for version in (2, 3, 5, 6, 9)] == [23, 27, 27, 45, 45]


def test_seqnum_lies_where_the_sender_puts_it() -> None:
    for template in (t for t in TEMPLATES.values() if t.msg_type):
        offset = {"cme": 0, "client": 16 if template.id == 537 else 17}[template.sender]
        assert field(template.id, "SeqNum").offset == offset


def test_a_constant_takes_no_bytes_and_has_a_meaning() -> None:
    status = field(524, "OrdStatus")

    assert (status.kind, status.size, status.constant) == (Kind.CHARS, 0, "C")
    assert status.codes["C"] == Code("Eliminated", "Expired")
    assert field(568, "QuoteCancelType").kind is Kind.UNSIGNED


def test_ordstatus_means_the_same_as_a_character_and_as_a_number() -> None:
    character, number = field(532, "OrdStatus"), field(525, "OrdStatus")

    assert (character.kind, number.kind) == (Kind.CHARS, Kind.UNSIGNED)
    assert character.codes["1"] == number.codes["1"] == Code("Partially filled", "PartiallyFilled")


def test_errorcodes_has_three_tables() -> None:
    assert [field(t, "ErrorCodes").codes["0"].meaning for t in (502, 505, 507, 510)] == [
        "HMAC not authenticated",
        "HMAC not authenticated",
        "Finished normally",
        "Range beyond what exists",
    ]


def test_a_cancel_reject_has_the_order_reject_codes_and_its_own() -> None:
    assert {"2179", "2045"} <= field(535, "CxlRejReason").codes.keys()
    assert "2045" not in field(523, "OrdRejReason").codes


@pytest.mark.parametrize(
    ("template", "name", "null"),
    [
        (514, "Price", 2**63 - 1),
        (522, "Price", None),
        (514, "TimeInForce", 255),
        (516, "OrderID", 2**64 - 1),
        (529, "SecurityID", 2**31 - 1),
        (514, "ExpireDate", 65535),
    ],
)
def test_null_values(template: int, name: str, null: int | None) -> None:
    assert field(template, name).null == null


def test_the_required_column_agrees_with_the_null_value_of_the_type() -> None:
    numbers = [f for f in every_field() if f.size and f.kind not in (Kind.CHARS, Kind.BINARY)]

    assert [f.name for f in numbers if f.required != (f.null is None)] == []


def test_secrets_and_times_are_marked() -> None:
    assert {f.name for f in every_field() if f.secret} == {"HMACSignature", "AccessKeyID", "Credentials"}
    assert field(500, "HMACSignature").kind is Kind.BINARY
    assert {f.name for f in every_field() if f.kind is Kind.TIME} == {
        "TransactTime",
        "SendingTimeEpoch",
        "RequestTimestamp",
        "RequestTime",
        "TransBkdTime",
    }


@pytest.mark.parametrize("template", [522, 532, 533, 562])
def test_each_field_of_the_core_messages_has_a_note(template: int) -> None:
    fields = [f for root in TEMPLATES[template].fields for f in (root, *root.members)]

    assert [f.name for f in fields if not f.note] == []


def test_a_note_for_one_template_stays_out_of_the_others() -> None:
    assert "Narrows the cancel" in field(529, "Side").note
    assert field(539, "Side").note == field(514, "Side").note != field(529, "Side").note


def test_every_code_has_a_meaning() -> None:
    assert {f.name for f in every_field() for code in f.codes.values() if not code.meaning} == set()


def test_loading_imports_nothing_heavy() -> None:
    script = (
        "import sys, ilinkdissect.schema as s; s.load_templates(); s.load_fix(); s.load_rules();"
        "print({'numpy', 'rich', 'xml', 'tomllib'} & sys.modules.keys())"
    )

    assert subprocess.check_output([sys.executable, "-c", script], text=True).strip() == "set()"
