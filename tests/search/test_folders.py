"""A folder that can't be read is named, and the rest of the archive is searched."""

import os
import shutil
import subprocess

import pytest

from tests.search.running import COMMAND, ENVIRONMENT, PATIENCE, ROOT

# Root may read anything, until it gives up these two capabilities.
AS_A_USER = ["setpriv", "--bounding-set=-dac_override,-dac_read_search"] if os.geteuid() == 0 else []

pytestmark = pytest.mark.skipif(
    bool(AS_A_USER) and not shutil.which("setpriv"), reason="as root it needs setpriv"
)


@pytest.fixture
def archive(tmp_path):
    for folder in ("monday", "lost+found"):
        (tmp_path / "archive" / folder).mkdir(parents=True)
        shutil.copy(ROOT / "captures/incident.pcap", tmp_path / "archive" / folder / "day.pcap")
    yield tmp_path / "archive"
    (tmp_path / "archive/lost+found").chmod(0o700)


def search(archive, *paths):
    return subprocess.run(
        [*AS_A_USER, *COMMAND, "search", *paths, "--order-id", "6400000000042", "-e", "file"],
        cwd=archive.parent, env=ENVIRONMENT, capture_output=True, text=True, timeout=PATIENCE,
    )  # fmt: skip


@pytest.mark.parametrize("mode", [0o000, 0o400], ids=["closed", "listed but not entered"])
@pytest.mark.parametrize("path", ["archive", "archive/*", "archive/**/*.pcap", "archive/*/day.pcap"])
def test_an_unreadable_folder_makes_the_answer_partial(archive, path, mode):
    (archive / "lost+found").chmod(mode)

    found = search(archive, path)

    assert (found.returncode, found.stdout) == (3, "archive/monday/day.pcap\n" * 9)
    assert "ilinkdissect: archive/lost+found" in found.stderr


def test_a_file_that_is_named_inside_an_unreadable_folder_makes_the_answer_partial(archive):
    (archive / "lost+found").chmod(0)

    found = search(archive, "archive/monday", "archive/lost+found/day.pcap")

    assert found.returncode == 3
    assert "archive/lost+found/day.pcap: permission denied" in found.stderr


def test_an_unreadable_folder_alone_is_an_error(archive):
    (archive / "lost+found").chmod(0)

    found = search(archive, "archive/lost+found")

    assert found.returncode == 2
    assert found.stderr.endswith("ilinkdissect: archive/lost+found: it can't be listed (Permission denied)\n")
