"""The command itself, in a real terminal."""

import base64
import re
import shlex
import sys
from pathlib import Path

import pytest

from benchmarks.terminal import PseudoTerminal

COMMAND = shlex.join([sys.executable, "-m", "ilinkdissect"])
INCIDENT = shlex.quote(str(Path(__file__).parents[3] / "captures" / "incident.pcap"))


@pytest.mark.parametrize(
    "line", [f"{COMMAND} {INCIDENT}", f"cat {INCIDENT} | {COMMAND} - 2>/dev/null"], ids=["file", "pipe"]
)
def test_it_follows_an_order_copies_and_leaves_nothing_behind(line, tmp_path, monkeypatch):
    monkeypatch.setenv("TMPDIR", str(tmp_path))
    with PseudoTerminal(["sh", "-c", line], size=(80, 24)) as terminal:
        terminal.expect("280 messages")
        terminal.type("/ALGO-0042\r", "Cancel on disconnect")
        terminal.type("\ty", "Copied 601175")
        terminal.type("q")
        terminal.wait()
    assert terminal.status == 0
    assert b"\x1b]52;c;" + base64.b64encode(b"601175") in terminal.output
    assert not list(tmp_path.iterdir())


def test_a_file_that_is_no_capture_is_an_error(tmp_path):
    (tmp_path / "junk").write_bytes(bytes(range(256)))
    with PseudoTerminal([*shlex.split(COMMAND), str(tmp_path / "junk")]) as terminal:
        terminal.wait()
    assert terminal.status == 2
    assert "junk: " in terminal.text()
    assert "Traceback" not in terminal.text()


def test_without_colour_it_sets_none(monkeypatch):
    monkeypatch.setenv("NO_COLOR", "1")
    with PseudoTerminal(["sh", "-c", f"{COMMAND} {INCIDENT}"]) as terminal:
        terminal.expect("Findings (")
    styles = re.findall(rb"\x1b\[([0-9;]+)m", terminal.output)
    codes = {int(code) for style in styles for code in style.split(b";")}
    assert 7 in codes  # The cursor is in reverse video.
    assert codes <= {*range(10), 39, 49}
