"""The manual says what the product does."""

import doctest
import os
import pkgutil
import re
import shlex
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

import ilinkdissect
from docs import make_findings

ROOT = Path(__file__).parent.parent
PACKAGE = ROOT / "ilinkdissect"
PAGES = [ROOT / "README.md", ROOT / "captures/README.md", *sorted((ROOT / "docs").glob("*.md"))]
SOURCE_SUFFIXES = (".py", ".pxd", ".md", ".toml", ".lark", ".jinja", ".tcss")
# The docs name these on purpose: what a command makes, and what a worked example has the reader write.
GENERATED = ("build/", "benchmarks/data", "native/_runtime")
IMAGINARY = (
    "analysis/quotes/",
    "ilinkdissect/analysis/findings/topics/minimum_quantity.py",
    "tests/analysis/findings/test_minimum_quantity.py",
)


def console_examples(text):
    """Return each command of a page's `console` blocks, with the output that is shown for it."""
    examples = []
    for block in re.findall(r"^```console\n(.*?)^```$", text, re.MULTILINE | re.DOTALL):
        assert block.startswith("$ "), block
        for example in re.split(r"^\$ ", block.replace("\\\n", ""), flags=re.MULTILINE)[1:]:
            command, _, shown = example.partition("\n")
            examples.append((command, shown.rstrip("\n")))
    return examples


@pytest.mark.parametrize(
    "page", [page for page in PAGES if "```console" in page.read_text()], ids=lambda page: page.name
)
def test_each_command_prints_what_the_page_shows(page, tmp_path):
    """A page's commands run in order in one scratch folder, so one may read what an earlier one wrote."""
    shutil.copytree(ROOT / "captures", tmp_path / "captures")
    define = f'ilinkdissect() {{ {shlex.quote(sys.executable)} -m ilinkdissect "$@"; }}'
    environment = os.environ | {"PYTHONPATH": str(ROOT)}

    for command, shown in console_examples(page.read_text()):
        script = f"{define}; {command.replace('scripts/run', 'ilinkdissect')}"
        run = subprocess.run(
            ["bash", "-c", script], cwd=tmp_path, env=environment, input="", capture_output=True, text=True
        )

        # A page may leave warnings out or show them, but a command that fails must show its error.
        readings = [run.stderr + run.stdout, run.stdout + run.stderr]
        if run.returncode == 0:
            readings.append(run.stdout)
        assert any(
            doctest.OutputChecker().check_output(shown, printed.rstrip("\n"), doctest.ELLIPSIS)
            for printed in readings
        ), f"$ {command}\n{run.stdout}{run.stderr}"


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
    "command", ["explain", "info", "orders", "fills", "positions", "sessions", "findings", "latency"]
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


def is_imaginary(path):
    return any(part in path for part in IMAGINARY)


def is_our_path(word):
    """Tell a path in this project from an example's file, a MIME type or a pair of words."""
    if not re.fullmatch(r"[\w.][\w./*-]*", word) or word.startswith(GENERATED) or is_imaginary(word):
        return False
    if word.startswith("../"):  # It lies outside the project.
        return False
    if word.endswith(SOURCE_SUFFIXES):
        return word not in SOURCE_SUFFIXES
    folder, slash, _ = word.partition("/")
    return bool(slash) and ((ROOT / folder).is_dir() or (PACKAGE / folder).is_dir())


def path_exists(path):
    """A page may give only the end of a path, as in `tcp/streams.py`, and may leave `.py` off."""
    path = path.rstrip("/")
    folders = [ROOT / name for name in ("ilinkdissect", "tests", "testkit", "buildkit", "docs")]
    for pattern in (path, f"{path}.py"):
        if any(ROOT.glob(pattern)) or any(any(folder.rglob(pattern)) for folder in folders):
            return True
    return False


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_each_path_that_a_page_names_exists(page):
    prose = re.sub(r"^```.*?^```$", "", page.read_text(), flags=re.MULTILINE | re.DOTALL)
    words = {word for code in re.findall(r"`([^`]+)`", prose) for word in code.split()}

    assert [word for word in sorted(words) if is_our_path(word) and not path_exists(word)] == []


def can_import(name):
    try:
        pkgutil.resolve_name(name)
    except (ImportError, AttributeError):
        return False
    return True


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_each_module_that_a_page_names_exists(page):
    text = page.read_text()
    ours = r"(?:ilinkdissect|testkit|buildkit|benchmarks)"
    names = set(re.findall(rf"(?<![\w/.-]){ours}(?:\.[A-Za-z_]\w*)+", text))
    for module, imported in re.findall(rf"from ({ours}[\w.]*) import ([\w, ]+)", text):
        names.update(f"{module}.{name.split()[0]}" for name in imported.split(","))
    real = [name for name in names if not is_imaginary(name.replace(".", "/"))]

    assert [name for name in sorted(real) if not can_import(name)] == []
