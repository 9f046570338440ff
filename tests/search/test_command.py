"""`ilinkdissect search` on this machine's cores."""

import gzip
import json
import os
import signal
import sys
from pathlib import Path

import pytest

from ilinkdissect import Selection, UsageError
from ilinkdissect.search.search import Search
from tests.search.running import endless_files, finish, run, start, wait_for

ORDER = ("--order-id", "6400000000042")
on_linux = pytest.mark.skipif(sys.platform != "linux", reason="finds the workers in /proc")


@pytest.mark.parametrize(
    "options",
    [
        ORDER,
        (*ORDER, "-V", "-x"),
        (*ORDER, "-Y", "LastQty > 0", "-e", "file", "-e", "LastQty"),
        ("--from", "14:30:40", "--to", "14:30:43", "-T", "csv"),
        ("-Y", "name == Negotiate", "-T", "jsonl"),
    ],
    ids=" ".join,
)
def test_it_prints_what_the_plain_command_prints(ring, options):
    found = run("search", ring, *options, "-j", 2)

    assert (found.returncode, found.stdout) == (0, run(ring, *options).stdout)
    assert "ring/ring" in found.stdout


@pytest.mark.parametrize(("option", "name"), [("-w", "out.pcapng"), ("-o", "out.parquet")])
def test_it_writes_what_the_plain_command_writes(ring, tmp_path, option, name):
    pytest.importorskip("pyarrow")
    ours, theirs = tmp_path / f"search-{name}", tmp_path / name

    statuses = (
        run("search", ring, *ORDER, option, ours).returncode,
        run(ring, *ORDER, option, theirs).returncode,
    )

    assert statuses == (0, 0)
    assert ours.read_bytes() == theirs.read_bytes()


def test_a_hit_names_its_file_even_when_there_is_one_file(ring):
    found = run("search", "ring/ring7.*", *ORDER, cwd=ring.parent)

    assert found.stdout.startswith("ring/ring7.pcap:32 ")


def test_finding_nothing_is_status_1(ring):
    found = run("search", ring, "--order-id", 7)

    assert (found.returncode, found.stdout) == (1, "")
    assert found.stderr.endswith("searched 12 files\nilinkdissect: no message matches OrderID 7\n")


@pytest.mark.parametrize(("order_id", "count"), [("6400000000042", 9), ("7", 0)])
def test_bad_files_are_named_and_the_rest_is_searched(ring, order_id, count):
    (ring / "ring2.pcap").write_bytes(b"\xff" * 100)
    (ring / "ring3.pcap").write_bytes((ring / "ring3.pcap").read_bytes()[:-9])
    (ring / "ring4.pcap").write_bytes(gzip.compress((ring / "ring4.pcap").read_bytes())[:-200])
    (ring / "tape.pcap").symlink_to("unmounted/tape.pcap")

    found = run("search", "ring", "absent.pcap", "--order-id", order_id, "-T", "jsonl", cwd=ring.parent)

    assert (found.returncode, len([*map(json.loads, found.stdout.splitlines())])) == (3, count)
    for said in (
        "ring2.pcap: not a capture",
        "ring3.pcap: only 39 packets",
        "ring4.pcap: ",
        "tape.pcap: ",
        "absent.pcap: no such",
    ):
        assert said in found.stderr
    assert "PARTIAL ANSWER: 5 of 14 files" in found.stderr.splitlines()[-1]


@pytest.mark.parametrize(
    ("arguments", "said"),
    [
        (["ring", "-Y", "session.id == 1"], "can't use session.id: sessions are numbered"),
        (["ring", "-Y", "Side == Buy || TCP.stream == 1"], "can't use tcp.stream: connections are numbered"),
        (["ring", *ORDER, "-Y", "finding"], "can't use finding: a finding depends"),
        (["ring", *ORDER, "-e", "session.id"], "can't use session.id"),
        (["ring", *ORDER, "-o", "ring/ring1.pcap"], "ring/ring1.pcap"),
        (["absent", *ORDER], "absent: no such file"),
        (["-", *ORDER], "workers can't share a pipe"),
    ],
)
def test_what_cannot_work_is_refused_with_the_reason(ring, arguments, said):
    found = run("search", *arguments, cwd=ring.parent)

    assert (found.returncode, found.stdout) == (2, "")
    assert said in found.stderr


def test_only_a_scheduler_needs_dask(ring, monkeypatch):
    monkeypatch.delitem(sys.modules, "ilinkdissect.search.cluster", raising=False)
    for name in ("dask", "distributed"):
        monkeypatch.setitem(sys.modules, name, None)
    search = Search([str(ring)], Selection([6400000000042]))

    with pytest.raises(UsageError, match=r"pip install 'dask\[distributed\]'"):
        search.run(scheduler="never used")
    search.run(jobs=1)
    assert sum(map(len, search.blocks())) == 9


def open_files(pid):
    try:
        return [str(link.readlink()) for link in Path(f"/proc/{pid}/fd").iterdir()]
    except OSError:  # It has ended, or has just closed one.
        return []


def reading_workers(search, but=()):
    children = map(int, Path(f"/proc/{search.pid}/task/{search.pid}/children").read_text().split())
    found = [pid for pid in children if pid not in but and any(".pcap" in name for name in open_files(pid))]
    return found if len(found) == 2 else None


@pytest.fixture
def endless_search(tmp_path, incident):
    endless_files(tmp_path, incident)
    with start("search", tmp_path, *ORDER, "-j", 2) as search:
        yield search
        search.kill()


@on_linux
@pytest.mark.parametrize(
    ("send", "number", "status"), [(os.killpg, signal.SIGINT, 130), (os.kill, signal.SIGKILL, -9)]
)
def test_workers_have_no_socket_and_end_with_the_search(endless_search, send, number, status):
    workers = wait_for(lambda: reading_workers(endless_search))
    assert not [name for pid in workers for name in open_files(pid) if name.startswith("socket:")]

    send(endless_search.pid, number)

    assert finish(endless_search).returncode == status
    wait_for(lambda: not any(map(open_files, workers)))


@on_linux
def test_the_file_of_a_worker_that_dies_is_read_by_a_new_one(endless_search):
    workers = wait_for(lambda: reading_workers(endless_search))

    os.kill(workers[0], signal.SIGKILL)

    assert wait_for(lambda: reading_workers(endless_search, but=workers))
