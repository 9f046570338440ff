"""What someone who edits a table sees: the new row at work, or an error that names it."""

import shutil
import subprocess
import sys
from pathlib import Path

import pytest

from ilinkdissect.schema.sections import TABLES


def load_edited(folder: Path, table: str, addition: str, expression: str = "None") -> str:
    """Append to a copy of one table, load them all in a new process, and return its last line."""
    tables = shutil.copytree(TABLES, folder / "tables")
    with (tables / table).open("a", encoding="utf-8") as file:
        file.write(f"\n{addition}\n")
    script = (
        "import pathlib, sys; from ilinkdissect.schema import *; from ilinkdissect.schema import sections;"
        "sections.TABLES = pathlib.Path(sys.argv[1]);"
        f"templates, fix, rules = load_templates(), load_fix(), load_rules(); print({expression})"
    )
    done = subprocess.run([sys.executable, "-c", script, tables], capture_output=True, text=True)
    return (done.stdout + done.stderr).splitlines()[-1]


def test_a_new_template_gets_offsets_meanings_and_the_rules_for_requests(tmp_path: Path) -> None:
    template = """
[599 Example]
sender    client
versions  10-
54    Side      SideReq     Y
9537  Location  String5Req  Y
"""
    facts = "templates[599].fields[0].codes['1'].meaning, templates[599].fields[1].offset, rules[0].messages"

    printed = load_edited(tmp_path, "templates.txt", template, facts)

    assert printed.startswith("Buy 1 (")
    assert "'599'" in printed


@pytest.mark.parametrize(
    ("table", "addition", "complaint"),
    [
        ("templates.txt", "[599 X]\n54 Side Sideways Y", "'Sideways' is unknown"),
        ("templates.txt", "[599 X]\nsender cme", "'versions' is unknown or missing"),
        ("templates.txt", "[599 X]\n54 Side", "'54 Side'"),
        ("types.txt", "Wide  float  8  -", "'Wide  float  8  -'"),
        ("codes.txt", "[54 Side]\n1 Buy", "'1 Buy'"),
        ("notes.txt", "54 Side", "'54 Side'"),
        ("fix-tags.txt", "20001 Blob Data", "'20001 Blob Data'"),
        ("fix-messages.txt", "[U1 Custom]\ntags eleven", "'U1 Custom'"),
        ("rules.txt", "[A rule]\n44 Price needed\nin 514", "unknown check 'needed'"),
        ("rules.txt", "[A rule]\n44 Price one_of\nin 514", "wrong operands"),
        ("rules.txt", "[A rule]\n44 Price required\nin 514\non nyse", "unknown venue 'nyse'"),
        ("rules.txt", "[A rule]\n44 Price required\nin 514\nunconfrmed", "unknown line 'unconfrmed'"),
        ("rules.txt", "[A rule]\n44 Price required", "no message"),
    ],
)
def test_a_mistake_is_named(tmp_path: Path, table: str, addition: str, complaint: str) -> None:
    error = load_edited(tmp_path, table, addition)

    assert f"TableError: {table}" in error
    assert complaint in error
