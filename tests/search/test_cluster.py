"""Search on a real Dask scheduler and two worker processes, all on loopback."""

import os
import signal
import socket
import subprocess
import sys
import time
from contextlib import ExitStack, contextmanager
from types import SimpleNamespace

import pytest

from ilinkdissect import Selection, UsageError
from ilinkdissect.search.search import Search
from tests.search.running import ENVIRONMENT, endless_files, finish, run, start, wait_for

distributed = pytest.importorskip("distributed")
psutil = pytest.importorskip("psutil")  # It comes with Dask.

LOOPBACK = ("--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0")
ORDER = ("--clordid", "ALGO-0042-R1", "-T", "jsonl")


@contextmanager
def dask(folder, *arguments):
    command = [sys.executable, "-m", "dask", *map(str, arguments), *LOOPBACK]
    with subprocess.Popen(command, cwd=folder, env=ENVIRONMENT, stderr=subprocess.DEVNULL) as process:
        try:
            yield process
        finally:
            process.kill()


@contextmanager
def cluster_of(folder, count):
    contact = folder / "scheduler.json"
    with ExitStack() as stack:
        scheduler = stack.enter_context(dask(folder, "scheduler", "--port", 0, "--scheduler-file", contact))
        options = "--scheduler-file", contact, "--nthreads", 1, "--no-nanny", "--local-directory", folder
        workers = [
            stack.enter_context(dask(folder, "worker", *options, "--name", f"w{n}")) for n in range(count)
        ]
        wait_for(contact.exists)
        client = stack.enter_context(distributed.Client(scheduler_file=str(contact), set_as_default=False))
        wait_for(lambda: len(client.nthreads()) == count)
        yield SimpleNamespace(
            address=client.scheduler.address, client=client, scheduler=scheduler, workers=workers
        )


@pytest.fixture(scope="module")
def cluster(tmp_path_factory):
    with cluster_of(tmp_path_factory.mktemp("cluster"), 2) as running:
        yield running


def executing(cluster):
    return sum(cluster.client.run(lambda dask_worker: dask_worker.state.executing_count).values())


@pytest.mark.parametrize(
    "selection", [ORDER, ("-Y", 'Side == Sell && time > "08:30:20"', "--tz", "America/Chicago", "-T", "csv")]
)
def test_workers_in_another_directory_give_the_answer_of_one_process(cluster, ring, selection):
    found = run("search", "ring", *selection, "--scheduler", cluster.address, cwd=ring.parent)

    assert (found.returncode, found.stdout) == (0, run("ring", *selection, cwd=ring.parent).stdout)


def test_a_cluster_builds_the_index_that_this_machine_would(cluster, ring, tmp_path):
    folder = "--index", tmp_path / "index"

    assert run("index", ring, *folder, "--scheduler", cluster.address).returncode == 0

    assert "indexed 0 new" in run("index", ring, *folder).stderr
    assert run("search", ring, *ORDER, *folder).stdout == run(ring, *ORDER).stdout != ""


def test_ctrl_c_stops_workers_in_the_middle_of_their_files(cluster, tmp_path, incident):
    endless_files(tmp_path, incident)
    search = start("search", tmp_path, *ORDER, "--scheduler", cluster.address)
    try:
        wait_for(lambda: executing(cluster) == 2)
    finally:
        os.killpg(search.pid, signal.SIGINT)

    assert finish(search).returncode == 130
    wait_for(lambda: executing(cluster) == 0)


def test_a_worker_that_is_killed_midway_costs_no_message(tmp_path, ring):
    with cluster_of(tmp_path, 2) as cluster:
        victim = cluster.workers[0]
        (address,) = (each for each, pid in cluster.client.run(os.getpid).items() if pid == victim.pid)
        victim.send_signal(signal.SIGSTOP)  # So that it surely holds a file when it dies.
        search = start("search", ring, *ORDER, "--scheduler", cluster.address)
        wait_for(lambda: cluster.client.processing()[address])
        assert search.poll() is None
        victim.kill()

        found = finish(search)

    assert (found.returncode, found.stdout) == (0, run(ring, *ORDER).stdout), found.stderr
    assert found.stdout.count("\n") == 9


def test_a_scheduler_without_workers_and_one_that_dies_are_errors(tmp_path, ring, monkeypatch):
    monkeypatch.setattr("ilinkdissect.search.cluster.IDLE_SECONDS", 0)
    with cluster_of(tmp_path, 0) as cluster:
        with pytest.raises(UsageError, match="has had no workers"):
            Search([str(ring)], Selection([1])).run(cluster.address)
        search = start("search", ring, *ORDER, "--scheduler", cluster.address)
        wait_for(lambda: cluster.client.run_on_scheduler(lambda dask_scheduler: len(dask_scheduler.tasks)))
        cluster.client.close()
        cluster.scheduler.kill()

        found = finish(search)

    assert (found.returncode, found.stdout) == (2, "")
    assert found.stderr == f"ilinkdissect: the connection to the scheduler at {cluster.address} was lost\n"


def test_a_scheduler_that_is_busy_for_a_while_is_waited_for(cluster, ring):
    cluster.scheduler.send_signal(signal.SIGSTOP)
    try:
        search = start("search", ring, *ORDER, "--scheduler", cluster.address)
        wait_for(lambda: search.poll() is not None or psutil.Process(search.pid).net_connections())
        time.sleep(8)  # This is how long it is busy.
    finally:
        cluster.scheduler.send_signal(signal.SIGCONT)

    found = finish(search)

    assert (found.returncode, found.stdout.count("\n")) == (0, 9)


@pytest.mark.parametrize(
    ("is_listening", "patience", "error"),
    [
        (False, "1h", "there is no Dask scheduler at '{}': connection refused\n"),
        (True, "1s", "no Dask scheduler at '{}' answered in 1 second; if it is only busy, set DASK_"),
    ],
    ids=["refusing", "silent"],
)
def test_an_address_without_a_scheduler_is_one_line_of_error(
    ring, monkeypatch, is_listening, patience, error
):
    monkeypatch.setitem(ENVIRONMENT, "DASK_DISTRIBUTED__COMM__TIMEOUTS__CONNECT", patience)
    with socket.socket() as ours:
        ours.bind(("127.0.0.1", 0))
        if is_listening:
            ours.listen()
        address = f"tcp://127.0.0.1:{ours.getsockname()[1]}"

        found = run("search", ring, *ORDER, "--scheduler", address)

    assert (found.returncode, found.stderr.count("\n")) == (2, 1)
    assert found.stderr.startswith(f"ilinkdissect: {error.format(address)}")
