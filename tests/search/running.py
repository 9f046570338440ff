"""Run the command, and wait for what it should come to."""

import os
import signal
import struct
import subprocess
import sys
import time
from pathlib import Path

import zstandard

from tests.search.cutting import write

COMMAND = [sys.executable, "-m", "ilinkdissect"]
ROOT = Path(__file__).parents[2]
PATIENCE = 60  # seconds; only a failure takes so long
# The tests choose a directory to run in, so the package must be found from anywhere.
ENVIRONMENT = os.environ | {"PYTHONPATH": os.pathsep.join([str(ROOT), os.environ.get("PYTHONPATH", "")])}


def start(*arguments, cwd=None):
    """In a session of its own, so that a signal to its group is a terminal's Ctrl-C."""
    return subprocess.Popen(
        [*COMMAND, *map(str, arguments)], cwd=cwd, env=ENVIRONMENT, text=True, start_new_session=True,
        stdin=subprocess.DEVNULL, stdout=subprocess.PIPE, stderr=subprocess.PIPE,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),  # A background job ignores it.
    )  # fmt: skip


def finish(process):
    try:
        output, errors = process.communicate(timeout=PATIENCE)
    finally:
        process.kill()
    assert "Traceback" not in errors, errors
    return subprocess.CompletedProcess(process.args, process.returncode, output, errors)


def run(*arguments, cwd=None):
    return finish(start(*arguments, cwd=cwd))


def wait_for(condition):
    deadline = time.monotonic() + PATIENCE
    while not (found := condition()):
        assert time.monotonic() < deadline
        time.sleep(0.05)
    return found


def endless_files(folder, packets):
    """Compressed files that unpack to 80 GB each, of empty Ethernet frames."""
    frames = zstandard.compress((struct.pack("<4I", 0, 0, 60, 60) + bytes(60)) * (1 << 20))
    for name in ("a.pcap", "b.pcap"):
        path = write(folder / name, packets)
        path.write_bytes(zstandard.compress(path.read_bytes()) + frames * 1000)
