"""Exit statuses when a stream is closed or full, and when a signal comes."""

import os
import signal
import subprocess
import sys
from pathlib import Path

import pytest

from tests.search.running import COMMAND, ENVIRONMENT, PATIENCE, ROOT, finish, wait_for

INCIDENT = str(ROOT / "captures/incident.pcap")
ORDER = ("--order-id", "6400000000042")
needs_full = pytest.mark.skipif(not Path("/dev/full").exists(), reason="it needs /dev/full")


def run(arguments, redirection="", **options):
    options = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "env": ENVIRONMENT} | options
    command = ["sh", "-c", f'exec "$@" {redirection}', "sh", *COMMAND, *map(str, arguments)]
    done = subprocess.run(command, text=True, timeout=PATIENCE, **options)
    assert "Traceback" not in done.stderr and "Exception" not in done.stderr
    return done


@pytest.mark.parametrize(
    ("arguments", "status"),
    [
        (("findings", INCIDENT, "--fail-on", "error"), 1),
        (("orders", INCIDENT, "--order-id", "1", "-T", "csv"), 1),
        ((INCIDENT, "-Y", "OrderQty == 987654", "-T", "csv"), 1),
        ((INCIDENT, "--order-id", "1", "-w", "-"), 1),
        ((INCIDENT, *ORDER, "-T", "csv"), 0),
        ((INCIDENT, *ORDER, "-T", "parquet"), 0),
        ((INCIDENT, "-Y", "template > 0", "-w", "-"), 0),
        (("search", INCIDENT, "missing.pcap", *ORDER), 3),
        (("--help",), 0),
    ],
)
def test_a_pipe_without_a_reader_changes_no_status(arguments, status):
    reader, writer = os.pipe()
    os.close(reader)
    with os.fdopen(writer, "wb") as pipe:
        assert run(arguments, stdout=pipe).returncode == status


@pytest.mark.parametrize("redirection", [pytest.param("2>/dev/full", marks=needs_full), "2>&-"])
@pytest.mark.parametrize(
    ("arguments", "status", "lines"),
    [(("search", INCIDENT, *ORDER), 0, 9), (("missing.pcap",), 2, 0), (("orders", "--nonsense"), 2, 0)],
)
def test_a_useless_standard_error_changes_no_status_and_no_output(redirection, arguments, status, lines):
    done = run(arguments, redirection)

    assert (done.returncode, done.stdout.count("\n")) == (status, lines)


@pytest.mark.parametrize(
    ("redirection", "cause"),
    [pytest.param(">/dev/full", "no space left on device", marks=needs_full), (">&-", "it is closed")],
)
@pytest.mark.parametrize("arguments", [(INCIDENT,), ("info", INCIDENT), ("--version",), ("--help",)])
def test_a_useless_standard_output_is_an_error(redirection, cause, arguments):
    done = run(arguments, redirection)

    assert done.returncode == 2
    assert done.stderr.endswith(f"ilinkdissect: standard output: {cause}\n")


def test_a_file_is_written_with_every_standard_stream_closed(tmp_path):
    done = run((INCIDENT, *ORDER, "-o", tmp_path / "out"), "<&- >&- 2>&-")

    assert (done.returncode, (tmp_path / "out").read_text().count("\n")) == (0, 9)


def interrupting(folder, module):
    """Return the options of a process that gets Ctrl-C as it begins to import `module`."""
    (folder / "sitecustomize.py").write_text(
        "import signal, sys\n"
        "signal.signal(signal.SIGINT, signal.default_int_handler)\n"
        "class Finder:\n"
        "    def find_spec(self, name, *_):\n"
        f"        if name == {module!r}:\n"
        "            signal.raise_signal(signal.SIGINT)\n"
        "sys.meta_path.insert(0, Finder())\n"
    )
    return {"env": ENVIRONMENT | {"PYTHONPATH": os.pathsep.join([str(folder), ENVIRONMENT["PYTHONPATH"]])}}


@pytest.mark.parametrize("module", ["ilinkdissect.native.loader", "ctypes", "typer", "numpy._core"])
def test_ctrl_c_during_start_up_ends_quietly(tmp_path, module):
    assert run(("info", INCIDENT), **interrupting(tmp_path, module)).returncode == 130


def test_a_program_that_imports_the_package_keeps_its_own_ctrl_c(tmp_path):
    program = "try:\n    import ilinkdissect\nexcept KeyboardInterrupt:\n    print('mine')"

    options = interrupting(tmp_path, "ilinkdissect.native.loader")

    assert subprocess.check_output([sys.executable, "-c", program], **options) == b"mine\n"


def writing(folder, number, handling):
    """Start a command on a pipe that stays open, and return once it has begun its file."""
    process = subprocess.Popen(
        [*COMMAND, "-", "-o", folder / "out"], env=ENVIRONMENT, text=True,
        stdin=subprocess.PIPE, stderr=subprocess.PIPE, preexec_fn=lambda: signal.signal(number, handling),
    )  # fmt: skip
    process.stdin.buffer.write(Path(INCIDENT).read_bytes())
    process.stdin.flush()
    wait_for(lambda: list(folder.glob(".*.part")))
    return process


@pytest.mark.parametrize("number", [signal.SIGHUP, signal.SIGTERM, signal.SIGQUIT])
def test_a_signal_leaves_the_old_file_and_nothing_else(tmp_path, number):
    (tmp_path / "out").write_text("old")
    process = writing(tmp_path, number, signal.SIG_DFL)

    process.send_signal(number)

    assert finish(process).returncode == 128 + number
    assert {path.name: path.read_text() for path in tmp_path.iterdir()} == {"out": "old"}


def test_under_nohup_a_hangup_is_ignored(tmp_path):
    process = writing(tmp_path, signal.SIGHUP, signal.SIG_IGN)

    process.send_signal(signal.SIGHUP)

    assert (finish(process).returncode, list(tmp_path.iterdir())) == (0, [tmp_path / "out"])


def test_a_file_that_a_thread_is_still_writing_at_exit_is_removed(tmp_path):
    """This is how the viewer exports."""
    program = (
        "import threading\n"
        "from ilinkdissect.export.output import open_output\n"
        "begun = threading.Event()\n"
        "def export():\n"
        "    with open_output('out'):\n"
        "        begun.set()\n"
        "        threading.Event().wait()\n"
        "threading.Thread(target=export, daemon=True).start()\n"
        "begun.wait()\n"
    )

    subprocess.run(
        [sys.executable, "-c", program], cwd=tmp_path, env=ENVIRONMENT, check=True, timeout=PATIENCE
    )

    assert not list(tmp_path.iterdir())
