"""Run tasks on a Dask cluster. Its scheduler places them, and places them again if a worker dies."""

import logging
import socket
import threading
import time
import warnings
from collections.abc import Collection, Iterator
from concurrent.futures import CancelledError
from contextlib import contextmanager, suppress
from functools import partial
from typing import Any
from uuid import uuid4

from ilinkdissect.model.errors import Error, UsageError
from ilinkdissect.model.values import plural
from ilinkdissect.search.summary import FileTask, Outcome
from ilinkdissect.search.task import run_task
from ilinkdissect.search.workers import POLL_SECONDS, Workers

try:
    import dask
    import distributed
    from distributed.comm import get_address_host_port
except ImportError:
    raise UsageError(
        "--scheduler needs the extra ilinkdissect[cluster]: pip install 'dask[distributed]'"
    ) from None

REACH_SECONDS = 3  # without an answer, after which we look whether anything listens at the address
CLOSE_SECONDS = 5
IDLE_SECONDS = 30  # without any worker, after which the search gives up


def _run(task: FileTask) -> Outcome:
    """Dask can't interrupt a running task, so the task looks whether it is still wanted."""
    worker = distributed.get_worker()
    state = worker.state.tasks[worker.get_current_task()]
    return run_task(task, lambda: state.state == "cancelled")


class Cluster:
    """The workers of a Dask cluster. Whatever goes wrong with it is raised as a `UsageError`."""

    def __init__(self, address: str, client: Any) -> None:
        self._address = address
        self._client = client
        self._threads = 0
        self._counted_at = float("-inf")
        self._staffed_at = time.monotonic()  # when it last had a worker

    def slots(self) -> int:
        if self._client.status != "running":  # A call would wait for it to come back.
            raise self._lost()
        now = time.monotonic()
        if now > self._counted_at + 1:
            with self._explained():
                self._threads, self._counted_at = sum(self._client.nthreads().values()), now
        if self._threads:
            self._staffed_at = now
        elif now > self._staffed_at + IDLE_SECONDS:
            raise UsageError(
                f"the scheduler at {self._address} has had no workers for {IDLE_SECONDS} seconds; "
                f"start some with `dask worker {self._address} --nthreads 1 --nworkers auto`"
            )
        return max(self._threads, 1)

    def submit(self, task: FileTask) -> Any:
        with self._explained():  # As an argument, the task would be taken apart in search of futures.
            return self._client.submit(partial(_run, task), key=f"ilinkdissect-{uuid4().hex}")

    def wait(self, running: Collection[Any]) -> Collection[Any]:
        with self._explained(), self._client.as_current(), suppress(TimeoutError):
            distributed.wait(list(running), POLL_SECONDS, "FIRST_COMPLETED")
        return [future for future in running if future.done()]

    def result(self, future: Any) -> Outcome:
        with self._explained():
            try:
                found: Outcome = future.result()
            except distributed.KilledWorker:
                return "every worker that tried to read it died"
            return found

    def _lost(self) -> UsageError:
        return UsageError(f"the connection to the scheduler at {self._address} was lost")

    @contextmanager
    def _explained(self) -> Iterator[None]:
        try:
            yield
        except Error:
            raise
        except Exception as error:  # Dask passes on whatever a worker or the scheduler raised.
            if self._client.status != "running" or isinstance(error, OSError | CancelledError):
                raise self._lost() from None
            raise UsageError(
                f"the cluster at {self._address} could not do the work ({type(error).__name__}: "
                f"{str(error).strip().partition(chr(10))[0]}); "
                "its scheduler and workers need the same Python and ilinkdissect as this machine"
            ) from None


def _absence(address: str) -> str | None:
    """Return why nothing can be listening there. The kernel accepts a connection for the busiest process."""
    try:
        with socket.create_connection(get_address_host_port(address), 2 * REACH_SECONDS):
            return None
    except TimeoutError:
        return "it does not answer"
    except OSError as error:
        return str(error.strerror or error).lower()
    except (ValueError, NotImplementedError):  # It is no TCP address, so Dask alone can tell.
        return None


def _connect(address: str) -> Any:
    """Wait for a busy scheduler as long as Dask is configured to, but not for one that is not there.

    Dask's own timeout leaves out the handshake, for which some other server would keep it waiting.
    """
    patience = dask.utils.parse_timedelta(dask.config.get("distributed.comm.timeouts.connect"))
    outcome: list[Any] = []

    def attempt() -> None:
        try:
            outcome.append(distributed.Client(address, set_as_default=False))
        except Exception as error:
            outcome.append(error)

    thread = threading.Thread(target=attempt, daemon=True)
    thread.start()
    thread.join(REACH_SECONDS)
    if not outcome and (why := _absence(address)):
        raise UsageError(f"there is no Dask scheduler at {address!r}: {why}")
    thread.join(patience)
    found = outcome[0] if outcome else TimeoutError()
    if isinstance(found, OSError):
        raise UsageError(
            f"no Dask scheduler at {address!r} answered in {plural(round(patience), 'second')}; "
            "if it is only busy, set DASK_DISTRIBUTED__COMM__TIMEOUTS__CONNECT to a longer time"
        )
    if isinstance(found, Exception):
        raise UsageError(f"there is no Dask scheduler at {address!r}: {found}")
    return found


@contextmanager
def cluster_workers(address: str) -> Iterator[Workers]:
    # Its warnings and logs would only repeat, with tracebacks, what the errors here say.
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        for name in ("distributed", "distributed.client"):
            logging.getLogger(name).setLevel(logging.CRITICAL + 1)
        client = _connect(address)
        try:
            yield Cluster(address, client)
        finally:
            with suppress(OSError):
                client.close(CLOSE_SECONDS)  # The scheduler then cancels whatever is left.
