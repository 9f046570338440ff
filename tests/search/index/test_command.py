"""`ilinkdissect index`, and `search` with what it made."""

import gzip
from pathlib import Path

from tests.search.running import ENVIRONMENT, finish, run, start

ORDER = ("--order-id", "6400000000042")


def files_under(folder):
    return sorted(path for path in Path(folder).rglob("*") if path.is_file())


def test_the_index_is_in_the_cache_folder_and_only_index_begins_one(ring, tmp_path, monkeypatch):
    cache, before = tmp_path / "cache", files_under(ring)
    monkeypatch.setitem(ENVIRONMENT, "XDG_CACHE_HOME", str(cache))

    plain = run("search", ring, *ORDER, "-V")
    assert not cache.exists()
    made = run("index", ring, "-j", 2)
    found = run("search", ring, *ORDER, "-V")

    assert (made.returncode, made.stdout) == (0, "")
    assert (
        f"indexed {len(before)} new or changed of {len(before)} files, in {cache}/ilinkdissect" in made.stderr
    )
    assert (len(files_under(cache)), files_under(ring)) == (len(before), before)
    assert (found.returncode, found.stdout, found.stderr) == (0, plain.stdout, plain.stderr)


def test_two_builders_at_once_leave_one_sound_index(ring, tmp_path):
    command = "index", ring, "--index", tmp_path / "index", "-j", 1

    builders = [start(*command), start(*command)]

    assert [finish(builder).returncode for builder in builders] == [0, 0]
    assert len(files_under(tmp_path / "index")) == len(files_under(ring))
    assert "indexed 0 new" in run(*command).stderr


def test_an_index_among_the_captures_is_not_taken_for_captures(ring):
    assert run("index", ring, "--index", ring / "index").returncode == 0

    assert "indexed 0 new" in run("index", ring, "--index", ring / "index").stderr
    assert run("search", ring, *ORDER, "--index", ring / "index").returncode == 0


def test_bad_files_are_named_by_the_index_and_by_every_search(ring, tmp_path):
    last = max(ring.iterdir(), key=lambda path: int(path.stem[4:]))
    last.write_bytes(gzip.compress(last.read_bytes()[:-10]))
    (ring / "notes.txt").write_text("no capture\n")
    plain = run("search", ring, *ORDER, "--no-index")

    made = run("index", ring, "--index", tmp_path / "index")
    found = run("search", ring, *ORDER, "--index", tmp_path / "index")

    assert made.returncode == 3
    assert last.name in made.stderr and "notes.txt" in made.stderr and "PARTIAL INDEX: 2 of" in made.stderr
    assert (found.returncode, found.stdout, found.stderr) == (3, plain.stdout, plain.stderr)


def test_a_place_that_cannot_hold_an_index_is_an_error_for_index_but_not_for_search(ring, tmp_path):
    place = tmp_path / "file"
    place.write_text("kept")

    made, found = run("index", ring, "--index", place), run("search", ring, *ORDER, "--index", place)

    assert (made.returncode, made.stderr) == (
        2,
        f"ilinkdissect: {place}: it can't hold an index (File exists)\n",
    )
    assert (found.returncode, place.read_text()) == (0, "kept")
    assert "there is no index" in found.stderr


def test_an_entry_is_no_more_public_than_its_capture(ring, tmp_path):
    for path in ring.iterdir():
        path.chmod(0o600)

    run("index", ring, "--index", tmp_path / "index")

    assert {path.stat().st_mode & 0o777 for path in files_under(tmp_path / "index")} == {0o600}
