import gzip
import subprocess
import sys

import pytest

from testkit.raw import pcap


def run(*arguments, **options):
    command = [sys.executable, "-m", "ilinkdissect", *map(str, arguments)]
    result = subprocess.run(command, capture_output=True, text=True, **options)
    return (
        result.returncode,
        result.stdout,
        [line for line in result.stderr.splitlines() if "interpreted" not in line],
    )


@pytest.mark.parametrize(
    ("name", "cause"),
    [
        ("missing", "no such file"),
        ("*.pcap", "no file matches"),
        ("folder", "holds no files"),
        ("empty", "it is empty"),
        ("picture", "an image"),
        ("-", "it is empty"),
    ],
)
def test_an_unreadable_input_gets_status_2_and_one_line(tmp_path, name, cause):
    (tmp_path / "folder").mkdir()
    (tmp_path / "empty").touch()
    (tmp_path / "picture").write_bytes(b"\x89PNG" + bytes(99))

    status, output, [line] = run(name if name == "-" else tmp_path / name, input="")

    assert (status, output) == (2, "")
    assert f"{name}: " in line
    assert cause in line


def test_a_bomb_of_zeros_is_not_unpacked(tmp_path):
    terabyte = gzip.compress(gzip.compress(bytes(10**7)) * 100) * 1000
    (tmp_path / "bomb").write_bytes(gzip.compress(gzip.compress(pcap([]))) + terabyte)

    status, output, _ = run("findings", tmp_path / "bomb", "-T", "jsonl", timeout=120)

    assert status == 0
    assert "zeros follow" in output
