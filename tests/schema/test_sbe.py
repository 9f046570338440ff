"""Loading an SBE schema: a small one of our own, and CME's where a copy lies beside the checkout."""

import re
from pathlib import Path
from xml.etree import ElementTree

import pytest

from ilinkdissect.model.errors import InputError
from ilinkdissect.model.fields import Code, Field, Kind, block_length
from ilinkdissect.schema import load_templates

CME_SCHEMAS = Path(__file__).parents[3] / "shared" / "schemas"
needs_cme_schemas = pytest.mark.skipif(not CME_SCHEMAS.is_dir(), reason="CME's XML is not distributed")

SCHEMA = """<?xml version="1.0" encoding="UTF-8"?>
<sbe:messageSchema xmlns:sbe="http://fixprotocol.io/2016/sbe" id="8" version="10" byteOrder="littleEndian">
  <types>
    <type name="Name" primitiveType="char" length="20" description="DESCRIPTION"/>
    <composite name="groupSize">
      <type name="blockLength" primitiveType="uint16"/><type name="numInGroup" primitiveType="uint8"/>
    </composite>
    <enum name="Duration" encodingType="uint8">
      <validValue name="Day">0</validValue><validValue name="UntilLunch">42</validValue>
    </enum>
  </types>
  <sbe:message name="NewOrderSingle514" id="514">
    <field name="TimeInForce" id="59" type="Duration"/>
  </sbe:message>
  <sbe:message name="Novelty600" id="600" semanticType="U1" sinceVersion="10">
    <field name="SeqNum" id="9726" type="uint32"/>
    <field name="SendingTimeEpoch" id="5297" type="uint64" offset="8"/>
    <field name="AccessKeyID" id="39004" type="Name"/>
    <field name="Skew" id="40000" type="int16" presence="optional" sinceVersion="11"/>
    <field name="TimeInForce" id="59" type="Duration" presence="constant" valueRef="Duration.Day"/>
    <group name="NoAffectedOrders" id="534" dimensionType="groupSize">
      <field name="OrigCIOrdID" id="41" type="Name"/>
    </group>
  </sbe:message>
</sbe:messageSchema>
"""


def write(folder: Path, content: str | bytes) -> Path:
    path = folder / "schema.xml"
    path.write_bytes(content.encode() if isinstance(content, str) else content)
    return path


def test_a_new_template_is_laid_out_and_described_by_tag(tmp_path: Path) -> None:
    novelty = load_templates(write(tmp_path, SCHEMA))[600]
    seq_num, time, key, skew, constant, group = novelty.fields

    assert (novelty.name, novelty.sender, novelty.msg_type, novelty.since) == ("Novelty", "client", "U1", 10)
    assert [field.offset for field in (seq_num, time, key, skew)] == [0, 8, 16, 36]
    assert (time.kind, key.secret, bool(seq_num.note)) == (Kind.TIME, True, True)
    assert (skew.kind, skew.null, skew.required, skew.since) == (Kind.SIGNED, -32768, False, 11)
    assert (constant.constant, constant.size) == ("0", 0)
    assert [member.name for member in group.members] == ["OrigClOrdID"]


def test_a_known_enum_keeps_its_null_and_gains_new_codes(tmp_path: Path) -> None:
    (duration,) = load_templates(write(tmp_path, SCHEMA))[514].fields

    assert (duration.null, duration.required) == (255, False)
    assert duration.codes == {"0": Code("Day", "Day"), "42": Code("UntilLunch", "UntilLunch")}


def test_the_xml_replaces_the_built_in_layouts_and_is_read_again_when_it_changes(tmp_path: Path) -> None:
    assert load_templates(write(tmp_path, SCHEMA)).keys() == {514, 600}
    assert load_templates(write(tmp_path, SCHEMA.replace("600", "601"))).keys() == {514, 601}


@pytest.mark.parametrize(
    "content",
    [
        SCHEMA.encode("utf-8-sig"),
        SCHEMA.encode("utf-16"),
        SCHEMA.replace("UTF-8", "UTF-16").encode("utf-16-be"),
        SCHEMA.encode("utf-16-le"),
        SCHEMA.encode().replace(b"DESCRIPTION", b"\x93quoted\x94"),
        "\r\n" + SCHEMA.replace("\n", "\r\n"),
    ],
    ids=["bom", "utf-16", "bare-utf-16-be", "bare-utf-16-le", "stray-bytes", "crlf"],
)
def test_encodings(tmp_path: Path, content: str | bytes) -> None:
    assert load_templates(write(tmp_path, content))[600].block_length(10) == 36


BOMB = '<!DOCTYPE a [<!ENTITY b "bb"><!ENTITY c "&b;&b;">]><a>&c;</a>'


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ("", "empty"),
        ("8=FIX.4.2|9=5", "not XML"),
        (b"\xd4\xc3\xb2\xa1\x02\x00\x04\x00", "not XML"),
        (SCHEMA[:400], "not XML"),
        ("<html/>", "not an SBE schema"),
        (BOMB, "DOCTYPE"),
        (BOMB.encode("utf-16"), "DOCTYPE"),
        ('<messageSchema id="8"/>', "no messages"),
        (SCHEMA.replace('id="8"', 'id="1"'), "not an iLink 3 schema"),
        (SCHEMA.replace("littleEndian", "bigEndian"), "little-endian"),
        (SCHEMA.replace('id="600"', 'id="514"'), "defined twice"),
        (SCHEMA.replace('type="int16"', 'type="Real"'), "template 600: field 'Skew': type 'Real' is not"),
        (SCHEMA.replace('"char"', '"double"'), "double"),
        (SCHEMA.replace('offset="8"', 'offset="2"'), "overlaps"),
        (SCHEMA.replace('offset="8"', 'offset="eight"'), "not a whole number"),
        (SCHEMA.replace('length="20"', 'length="70000"'), "beyond any block"),
        (SCHEMA.replace('primitiveType="uint8"', 'primitiveType="uint16"'), "uint8 count"),
        (SCHEMA.replace('<field name="OrigCI', '<group name="OrigCI'), "inside a group"),
        (SCHEMA.replace("</group>", '</group><field name="L" id="1" type="Name"/>'), "must come first"),
        (SCHEMA.replace("Duration.Day", "Duration.Night"), "names no member"),
    ],
    ids=lambda value: value if isinstance(value, str) and 0 < len(value) < 25 else "file",
)
def test_a_bad_schema_is_refused_with_its_name_and_cause(
    tmp_path: Path, content: str | bytes, cause: str
) -> None:
    with pytest.raises(InputError, match=rf"schema\.xml: .*{re.escape(cause)}"):
        load_templates(write(tmp_path, content))


def test_a_missing_file_a_folder_and_a_huge_file_are_refused(tmp_path: Path) -> None:
    huge = write(tmp_path, b" " * (17 << 20))

    for path, cause in (
        (tmp_path / "gone.xml", "No such file"),
        (tmp_path, "directory"),
        (huge, "too large"),
    ):
        with pytest.raises(InputError, match=cause):
            load_templates(path)


def test_losing_any_attribute_gives_a_schema_or_an_input_error(tmp_path: Path) -> None:
    outcomes = set()
    for attribute in re.finditer(r' \w+="[^"]*"', SCHEMA):
        try:
            load_templates(write(tmp_path, SCHEMA[: attribute.start()] + SCHEMA[attribute.end() :]))
            outcomes.add("loaded")
        except InputError:
            outcomes.add("refused")

    assert outcomes == {"loaded", "refused"}


def in_version(fields: tuple[Field, ...], version: int) -> list[object]:
    """Keep what decoding depends on. Type names and enum members changed between versions."""
    return [
        (field._replace(since=0, type_name="", codes={}, members=()), in_version(field.members, version))
        for field in fields
        if field.since <= version
    ]


@needs_cme_schemas
@pytest.mark.parametrize("version", range(2, 10))
def test_the_built_in_tables_equal_cmes_schema(version: int) -> None:
    theirs = load_templates(CME_SCHEMAS / f"ilinkbinary-v{version}.xml")
    ours = {t.id: t for t in load_templates().values() if t.since <= version <= (t.until or version)}

    assert theirs.keys() == ours.keys()
    for number, template in theirs.items():
        assert template.name == ours[number].name
        assert in_version(template.fields, version) == in_version(ours[number].fields, version)


@needs_cme_schemas
def test_the_built_in_enums_equal_those_of_the_latest_schema() -> None:
    for number, template in load_templates(CME_SCHEMAS / "ilinkbinary-v9.xml").items():
        for theirs, ours in zip(template.fields, load_templates()[number].fields, strict=True):
            assert [f.codes for f in (theirs, *theirs.members)] == [f.codes for f in (ours, *ours.members)]


@needs_cme_schemas
@pytest.mark.parametrize("version", range(2, 10))
def test_derived_offsets_equal_those_that_cme_states(version: int) -> None:
    """Read the XML without our loader, so that a fault common to both loaders shows."""
    text = (CME_SCHEMAS / f"ilinkbinary-v{version}.xml").read_text(encoding="latin-1")

    def compare(block: ElementTree.Element, fields: tuple[Field, ...]) -> None:
        present = [field for field in fields if field.since <= version]
        assert block_length(fields, version) == int(block.attrib["blockLength"])
        for element, field in zip(block, present, strict=True):
            assert (field.tag, field.offset) == (int(element.attrib["id"]), int(element.get("offset", 0)))
            if element.tag == "group":
                compare(element, field.members)

    for message in ElementTree.fromstring(text).findall("{*}message"):
        compare(message, load_templates()[int(message.attrib["id"])].fields)
