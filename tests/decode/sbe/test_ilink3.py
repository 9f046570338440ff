import struct
from pathlib import Path
from random import Random

import pytest

from ilinkdissect import Capture, Presence
from testkit.encoder import layouts, sbe
from tests.decode.traffic import (
    TEMPLATES,
    opened,
    random_traffic,
    random_values,
    recorded,
    records,
    resized,
    write,
)

SCHEMAS = Path(__file__).parents[4] / "shared/schemas"
FILLS = [{"FillPx": "1.5", "FillQty": 2}, {"FillPx": "-3", "FillQty": 8}]


def decoded(folder, frame):
    _, record = records(opened(folder, sbe(506), frame))
    return record


def patched(frame, name, data):
    offset, _ = layouts()[struct.unpack_from("<H", frame, 6)[0]].locate(name)
    return frame[:offset] + data + frame[offset + len(data) :]


def assert_block(found, fields, values, version):
    for field in fields:
        if field.since > version:
            assert field.name not in found
        elif not (field.name == "AccessKeyID" and values[field.name] is None):
            assert found[field.name] == recorded(field, values[field.name]), field


@pytest.mark.parametrize("version", [5, 8, 9])
def test_a_record_holds_what_the_encoder_was_given(tmp_path, version):
    random = Random(version)
    given = [(template, random_values(template, random)) for template in TEMPLATES * 4]
    found = records(opened(tmp_path, *(sbe(template, version, **values) for template, values in given)))

    for (template, values), record in zip(given, found, strict=True):
        layout = layouts()[template]
        assert (record["name"], record["template"], record["version"]) == (layout.name, template, version)
        assert_block(record["fields"], layout.root, values, version)
        for name, members in layout.groups.items():
            for entry, sent in zip(record["fields"][name], values[name], strict=True):
                assert_block(entry, members, sent, version)


def as_text(fields):
    return {
        name: list(map(as_text, value)) if isinstance(value, list) else None if value is None else str(value)
        for name, value in fields.items()
    }


def tree_fields(parent):
    fields = {}
    for node in parent.children:
        if node.definition and node.size + (node.definition.constant is not None) + (
            node.presence is Presence.NULL
        ):
            is_group = node.definition.kind.name == "GROUP"
            name = str(node.definition.tag) if node.label == "Unknown" else node.label
            if node.presence is not Presence.NOT_IN_VERSION:
                fields[name] = list(map(tree_fields, node.children)) if is_group else node.value or None
    return fields


def test_a_tree_says_what_the_record_says_in_every_dialect(tmp_path):
    messages = list(opened(tmp_path, *random_traffic(Random(0), 120)).messages())
    assert len(messages) == 120

    for message in messages:
        record, node = message.record(), message.tree().nodes[-1]
        if "inner" in record:
            record = record["inner"]
            node = next(part for part in node.children if part.label == "Copied message")
        assert tree_fields(node) == as_text(record["fields"])
        meanings = {part.label: part.meaning for part in node.children}
        assert all(
            meanings[name] == words for name, words in record["meanings"].items() if isinstance(words, str)
        )


def test_a_longer_block_moves_the_groups_and_changes_no_value(tmp_path):
    frame = sbe(525, 10, ClOrdID="A", NoFills=FILLS)
    fields = decoded(tmp_path, resized(frame, 11))["fields"]
    assert fields == decoded(tmp_path, frame)["fields"]
    assert [fill["FillPx"] for fill in fields["NoFills"]] == ["1.5", "-3"]


def test_a_shorter_block_leaves_out_just_the_fields_that_it_cuts(tmp_path):
    fields = decoded(tmp_path, resized(sbe(525, PriorityIndicator=100, NoFills=FILLS), -1))["fields"]
    assert "DisplayLimitPrice" not in fields
    assert fields["PriorityIndicator"] == 100
    assert [fill["FillQty"] for fill in fields["NoFills"]] == [2, 8]


def test_a_frame_that_ends_anywhere_keeps_the_fields_before_its_end(tmp_path):
    whole = sbe(525, ClOrdID="A", NoFills=FILLS)
    ends = range(12 + struct.unpack_from("<H", whole, 4)[0], len(whole))
    capture = opened(tmp_path, whole, *(struct.pack("<H", end) + whole[2:end] for end in ends))
    full, *cut = (record["fields"] for record in records(capture))

    assert len(cut) == len(ends)
    for fields in cut:
        assert fields["ClOrdID"] == "A"
        for entry, original in zip(fields.get("NoFills", []), full["NoFills"], strict=False):
            assert entry.items() <= original.items()
    assert all(message.tree().nodes[-1].children for message in capture.messages())


def test_an_unknown_template_is_a_record_without_name_or_fields(tmp_path):
    record = decoded(tmp_path, struct.pack("<6H", 16, 0xCAFE, 4, 599, 8, 10) + b"abcd")
    assert (record["name"], record["template"], record["fields"], record["meanings"]) == (None, 599, {}, {})


def test_an_unknown_code_is_kept_and_has_no_meaning(tmp_path):
    record = decoded(tmp_path, sbe(514, Side=77, OrdType="z", TimeInForce=3, ExecInst=5))
    assert (record["fields"]["Side"], record["fields"]["OrdType"]) == (77, "z")
    assert record["meanings"].keys().isdisjoint({"Side", "OrdType"})
    assert record["meanings"]["ExecInst"] == "All or none, Not held"


@pytest.mark.parametrize(
    ("template", "name", "data", "expected"),
    [
        (514, "Price", struct.pack("<q", -1), "-0.000000001"),
        (514, "Price", struct.pack("<q", -(2**63)), "-9223372036.854775808"),
        (514, "Price", struct.pack("<q", 100 * 10**9), "100"),
        (525, "GrossTradeAmt", struct.pack("<qb", -15, -128), "-0." + "0" * 126 + "15"),
        (525, "GrossTradeAmt", struct.pack("<qb", 15, 126), "15" + "0" * 126),
        (525, "GrossTradeAmt", struct.pack("<qb", 0, 5), "0"),
        (525, "OrderID", b"\xff" * 8, "18446744073709551615"),
        (525, "TransactTime", b"\xff" * 8, "2554-07-21T23:34:33.709551615Z"),
        (514, "ClOrdID", b"A\xff\0old", "A\xff"),
    ],
)
def test_an_extreme_value_is_exact(tmp_path, template, name, data, expected):
    assert decoded(tmp_path, patched(sbe(template), name, data))["fields"][name] == expected


@pytest.mark.parametrize(
    ("parts", "expected"),
    [
        ((2026, 3, 255, 255), "202603"),
        ((2026, 3, 20, 255), "20260320"),
        ((2026, 3, 255, 2), "202603w2"),
        ((65535, 255, 255, 255), None),
    ],
)
def test_a_maturity_has_its_day_or_week_when_set(tmp_path, parts, expected):
    block = (bytes(399) + struct.pack("<H3B", *parts)).ljust(430, b"\0")
    response = struct.pack("<6H", 445, 0xCAFE, 430, 561, 8, 9) + block + bytes(3)
    assert decoded(tmp_path, response)["fields"]["MaturityMonthYear"] == expected


def test_an_id_of_two_to_the_63_is_not_taken_for_an_empty_field(tmp_path):
    (message,) = opened(tmp_path, sbe(514, PartyDetailsListReqID=2**63, OrderRequestID=2**63)).messages()
    assert [node.faults for node in message.tree().walk() if node.value == str(2**63)] == [[], []]


@pytest.mark.skipif(not SCHEMAS.is_dir(), reason="needs CME's schemas")
@pytest.mark.parametrize("version", range(2, 10))
def test_each_schema_file_decodes_its_own_version_as_the_tables_do(tmp_path, version):
    random = Random(version)
    frames = [sbe(template, version, **random_values(template, random)) for template in TEMPLATES]
    path = write(tmp_path / "all.pcap", frames)
    from_xml = records(Capture(path, schema=SCHEMAS / f"ilinkbinary-v{version}.xml"))
    pairs = [pair for pair in zip(records(Capture(path)), from_xml, strict=True) if pair[1]["name"]]

    assert len(pairs) >= 38
    for ours, theirs in pairs:
        assert theirs["fields"] == ours["fields"], ours["name"]
