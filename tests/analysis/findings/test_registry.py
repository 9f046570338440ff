"""What holds for every topic and every code, and when the topics are imported."""

import ast
import subprocess
import sys
from pathlib import Path

import pytest

from ilinkdissect.analysis.findings.registry import FINDING_KINDS, NOTICE_TOPICS, all_topics
from ilinkdissect.analysis.findings.topic import Topic
from ilinkdissect.decode.catalog import Catalog
from ilinkdissect.schema import load_fix, load_templates

ROOT = Path(__file__).parents[3]
WORDS = {"severity": "info", "origin": None, "title": "A title", "advice": "Some advice."}
LIST_TOPICS = """
import runpy, sys
try:
    runpy.run_module("ilinkdissect", run_name="__main__")
finally:
    print(*(name.rpartition(".")[2] for name in sys.modules if ".findings.topics." in name), file=sys.stderr)
"""


def expected_texts(node):
    """Yield the string literals under a node, except in comparisons that deny them."""
    if isinstance(node, ast.Compare) and isinstance(node.ops[0], ast.NotIn | ast.NotEq):
        return
    if isinstance(node, ast.UnaryOp) and isinstance(node.op, ast.Not):
        return
    if isinstance(node, ast.Constant):
        yield node.value
    for child in ast.iter_child_nodes(node):
        yield from expected_texts(child)


def test_every_code_is_expected_by_some_test():
    """A code counts if a test's body or its parameters have it. A helper or a comment is not enough."""
    expected = set()
    for path in (ROOT / "tests").rglob("test_*.py"):
        for node in ast.parse(path.read_text()).body:
            if isinstance(node, ast.FunctionDef | ast.AsyncFunctionDef) and node.name.startswith("test_"):
                expected.update(expected_texts(node))

    assert [code for code in FINDING_KINDS if code not in expected] == []


def test_every_scan_names_fields_that_exist():
    catalog = Catalog(load_templates(), load_fix())
    names = [name for topic in all_topics() for scan in topic.scans for name in scan.fields]

    assert [name for name in names if name.lower() not in catalog.by_name] == []


@pytest.mark.parametrize("mistake", [{"severity": "fatal"}, {"origin": "cme"}])
def test_a_mistaken_declaration_is_refused(mistake):
    with pytest.raises(ValueError, match="of new-code must be"):
        Topic().declare("new-code", **WORDS | mistake)


def test_a_code_cannot_be_declared_twice():
    topic = Topic()
    topic.declare("new-code", **WORDS)

    with pytest.raises(ValueError, match="declared twice"):
        topic.declare("new-code", **WORDS)


@pytest.mark.parametrize(
    ("arguments", "allowed"),
    [
        (["--help"], ()),
        (["captures/incident.pcap", "-Y", "OrderQty > 5"], NOTICE_TOPICS),
        (["orders", "captures/incident.pcap"], NOTICE_TOPICS),
    ],
)
def test_a_command_without_findings_imports_no_detectors(arguments, allowed):
    command = [sys.executable, "-c", LIST_TOPICS, *arguments]
    done = subprocess.run(command, cwd=ROOT, capture_output=True, text=True, check=True)

    assert set(done.stderr.splitlines()[-1].split()) <= set(allowed)
