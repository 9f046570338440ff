"""The manual says what the product does."""

import doctest
import re
import shlex
import subprocess
import sys
from pathlib import Path

import pytest

import ilinkdissect
from docs import make_findings

ROOT = Path(__file__).parent.parent
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
EXAMPLES = [
    example
    for page in ("README.md", "docs/incident.md")
    for example in re.findall(
        r"```console\n\$ (?:ilinkdissect|scripts/run) (.*)\n([^`]*(?:`(?!``)[^`]*)*)```",
        (ROOT / page).read_text(),
    )
]


@pytest.mark.parametrize(("arguments", "shown"), EXAMPLES, ids=[arguments for arguments, _ in EXAMPLES])
def test_a_command_prints_what_the_manual_shows(arguments, shown):
    command = [sys.executable, "-m", "ilinkdissect", *shlex.split(arguments)]

    printed = subprocess.run(command, cwd=ROOT, capture_output=True, text=True, check=True).stdout

    assert doctest.OutputChecker().check_output(shown, printed, doctest.ELLIPSIS), printed


def test_the_api_examples_hold(monkeypatch):
    monkeypatch.chdir(ROOT)

    results = doctest.testfile(str(ROOT / "docs/api.md"), module_relative=False)

    assert (results.failed, results.attempted > 10) == (0, True)


def test_every_public_name_is_documented():
    page = (ROOT / "docs/api.md").read_text()

    assert [
        name for name in ilinkdissect.__all__ if f"`{getattr(ilinkdissect, name).__name__}" not in page
    ] == []


@pytest.mark.parametrize(
    "command", ["info", "orders", "fills", "positions", "sessions", "findings", "latency"]
)
def test_a_table_has_the_documented_keys(command):
    page = (ROOT / "docs/commands.md").read_text().partition("| Command | Keys |")[2]
    (documented,) = re.findall(rf"^\| `{command}` \| (.*) \|$", page, re.MULTILINE)

    table = getattr(ilinkdissect.Capture(ROOT / "captures/incident.pcap"), command)()

    assert list(table.records()[0]) == re.findall(r"`(\w+)`", documented)


def test_the_findings_page_is_up_to_date():
    assert make_findings.PAGE.read_text() == make_findings.page()


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    targets = re.findall(r"\]\((?!http)([^)#]+)", page.read_text())

    assert [target for target in targets if not (page.parent / target).exists()] == []
