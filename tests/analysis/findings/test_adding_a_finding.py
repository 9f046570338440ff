"""A new finding takes one file and no compiler, as docs/adding-a-finding.md says."""

import json
import re
import subprocess
import sys
from pathlib import Path

import pytest

import ilinkdissect
from testkit.ilink2 import Ilink2Session
from testkit.trading import BUY, ES_MARCH

ROOT = Path(__file__).parents[3]
TOPIC, ITS_TEST = re.findall(r"```python\n(.*?)```", (ROOT / "docs/adding-a-finding.md").read_text(), re.S)
# The package must not be changed under the other tests, so a child process looks in one more folder.
WITH_FOLDER = """
import runpy, sys
from ilinkdissect.analysis.findings import topics
topics.__path__.append(sys.argv.pop(1))
runpy.run_module(sys.argv.pop(1), run_name="__main__")
"""


@pytest.fixture
def run(tmp_path):
    """Run a module with the page's topic in place, and return its standard output."""
    (tmp_path / "topics").mkdir()
    (tmp_path / "topics" / "minimum_quantity.py").write_text(TOPIC)

    def run(module, *arguments):
        command = [sys.executable, "-c", WITH_FOLDER, tmp_path / "topics", module, *arguments]
        done = subprocess.run(command, cwd=ROOT, capture_output=True, text=True)
        assert done.returncode == 0, done.stdout + done.stderr
        return done.stdout

    return run


@pytest.fixture
def capture(tape, session, tmp_path):
    session.accept(session.new("FINE", ES_MARCH, BUY, 5, "100", MinQty=5))
    session.accept(session.new("SBE", ES_MARCH, BUY, 5, "100", MinQty=6))
    session.place("NULL", ES_MARCH, BUY, 5, "100")
    fix = Ilink2Session(tape, name="XYZ")
    fix.logon()
    fix.ask("D", [(11, "FIX"), (38, 2), (110, 3), (54, 1), (107, "ESH6")])
    return tape.write(tmp_path / "day.pcap")


def records(output):
    return [json.loads(line) for line in output.splitlines()]


def test_the_example_is_on_a_field_that_nothing_else_reads():
    analysis = Path(ilinkdissect.__file__).parent / "analysis"
    sources = [*analysis.rglob("*.py"), analysis.parent / "decode" / "events.py"]

    assert not [path for path in sources if "MinQty" in path.read_text()]


def test_the_new_finding_is_listed_for_both_dialects(run, capture):
    found = records(run("ilinkdissect", "findings", capture, "-T", "jsonl"))

    ours = [each for each in found if each["code"] == "minimum-too-large"]
    assert [(each["clordids"], each["text"], each["severity"], each["origin"]) for each in ours] == [
        (["SBE"], "MinQty is 6, but the order is for 5", "warning", "client"),
        (["FIX"], "MinQty is 3, but the order is for 2", "warning", "client"),
    ]


def test_a_filter_selects_by_the_new_code(run, capture):
    output = run("ilinkdissect", capture, "-Y", "finding == minimum-too-large", "-T", "jsonl")

    assert [each["fields"]["ClOrdID"] for each in records(output)] == ["SBE", "FIX"]


def test_orders_are_as_they_were(run, capture):
    found = records(run("ilinkdissect", "orders", capture, "-T", "jsonl"))

    assert len(found) == 4
    assert found == ilinkdissect.Capture(capture).orders().records()


def test_the_list_of_findings_has_the_new_one(run, tmp_path):
    (tmp_path / "topics" / "print_page.py").write_text(
        "from ilinkdissect.analysis.findings.topic import Topic\n"
        "TOPIC = Topic()\n"
        "if __name__ == '__main__':\n"
        "    from docs.make_findings import page\n"
        "    print(page())\n"
    )

    page = run("ilinkdissect.analysis.findings.topics.print_page")

    warnings = page[page.index("## Warning") : page.index("## Info")]
    assert "| `minimum-too-large` | client | An order's MinQty is above its quantity |" in warnings


def test_the_pages_own_test_passes(run, tmp_path):
    test = tmp_path / "test_minimum_quantity.py"
    test.write_text(ITS_TEST)

    output = run("pytest", "-q", "-p", "tests.analysis.conftest", "-p", "no:cacheprovider", test)

    assert "1 passed" in output
