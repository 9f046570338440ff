"""The MDP 3.0 tables against CME's XML, where a copy lies beside the checkout, and `--schema` with it."""

import subprocess
import sys
from pathlib import Path
from xml.etree import ElementTree

import pytest

from ilinkdissect.model.errors import InputError
from ilinkdissect.model.fields import Kind
from ilinkdissect.schema import load_templates, load_with_market

CME_SCHEMAS = Path(__file__).parents[3] / "shared" / "schemas"
needs_cme_schemas = pytest.mark.skipif(not CME_SCHEMAS.is_dir(), reason="CME's XML is not distributed")
each_version = pytest.mark.parametrize("version", [5, 6, 8, 9, 10, 11, 12, 13])  # No copy of 7 was found.

SCHEMA = """<messageSchema id="1" version="14">
  <types>
    <composite name="Wide">
      <type name="blockLength" primitiveType="uint16"/>
      <type name="numInGroup" primitiveType="uint8" offset="7"/>
    </composite>
    <composite name="Old">
      <type name="mantissa" primitiveType="int64"/>
      <type name="exponent" primitiveType="int8" presence="constant">-7</type>
    </composite>
  </types>
  <message name="Novelty70" id="70" semanticType="X" sinceVersion="14">
    <field name="LastUpdateTime" id="779" type="uint64"/>
    <group name="NoOrderIDEntries" id="37705" dimensionType="Wide">
      <field name="MDEntryPx" id="270" type="Old"/>
    </group>
  </message>
</messageSchema>
"""


def layout(fields, version):
    return [f._replace(codes={}, members=layout(f.members, version)) for f in fields if f.since <= version]


@needs_cme_schemas
@each_version
def test_the_built_in_tables_equal_cmes_schema(version):
    theirs = load_with_market(CME_SCHEMAS / f"mdp3-v{version}.xml")[1]
    ours = {t.id: t for t in load_with_market()[1].values() if t.since <= version <= (t.until or version)}

    assert theirs.keys() == ours.keys()
    for number, template in theirs.items():
        assert template.name == ours[number].name
        assert layout(template.fields, version) == layout(ours[number].fields, version)


@needs_cme_schemas
@each_version
def test_derived_offsets_and_group_headers_equal_those_that_cme_states(version):
    """Read the XML without our loader, so that a fault common to both loaders shows."""
    text = (CME_SCHEMAS / f"mdp3-v{version}.xml").read_text(encoding="utf-8-sig", errors="replace")

    def compare(block, fields):
        for element, field in zip(block, [field for field in fields if field.since <= version], strict=True):
            assert field.tag == int(element.attrib["id"])
            if element.tag == "group":
                assert (field.type_name == "group8") == (element.attrib["dimensionType"] == "groupSize8Byte")
                compare(element, field.members)
            elif field.size:
                assert field.offset == int(element.attrib["offset"])

    for message in ElementTree.fromstring(text).findall("{*}message"):
        compare(message, load_with_market()[1][int(message.attrib["id"])].fields)


@needs_cme_schemas
def test_the_built_in_enums_equal_those_of_the_latest_schema():
    for number, template in load_with_market(CME_SCHEMAS / "mdp3-v13.xml")[1].items():
        for theirs, ours in zip(template.fields, load_with_market()[1][number].fields, strict=True):
            assert [f.codes for f in (theirs, *theirs.members)] == [f.codes for f in (ours, *ours.members)]


def test_a_market_schema_replaces_only_the_market_layouts(tmp_path):
    (path := tmp_path / "mdp.xml").write_text(SCHEMA)

    templates, market = load_with_market(path)

    assert templates is load_templates()
    time, group = market[70].fields
    assert (list(market), market[70].name, market[70].sender) == ([70], "Novelty", "cme")
    assert (time.kind, group.type_name, group.members[0].places) == (Kind.TIME, "group8", 7)


def test_a_market_schema_is_refused_without_market_and_with_an_unknown_group_header(tmp_path):
    (path := tmp_path / "mdp.xml").write_text(SCHEMA.replace('offset="7"', 'offset="5"'))

    with pytest.raises(InputError, match="needs --market"):
        load_templates(path)
    with pytest.raises(InputError, match="count at offset 5"):
        load_with_market(path)


def test_without_market_neither_its_tables_nor_its_stage_is_loaded():
    program = """
import sys
sys.addaudithook(lambda event, details: event == "open" and "mdp-" in str(details[0]) and print(details[0]))
from ilinkdissect import Capture, Selection
assert len(Capture("captures/market.pcap").orders(Selection(["6400000000701"]))) == 1
print([name for name in sys.modules if name.endswith(("feeds.reader", "feeds.arbiter"))])
"""
    done = subprocess.run(
        [sys.executable, "-c", program], capture_output=True, text=True, cwd=Path(__file__).parents[2]
    )

    assert (done.stdout, done.stderr) == ("[]\n", "")
