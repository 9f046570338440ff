"""Run tasks in a pool of processes on this machine."""

import multiprocessing
import os
import signal
import sys
import threading
from collections.abc import Collection
from concurrent import futures
from multiprocessing.connection import Connection, wait
from typing import Any, Final

from ilinkdissect.search.summary import FileTask, Outcome
from ilinkdissect.search.task import run_task
from ilinkdissect.search.workers import POLL_SECONDS

# A forked worker has nothing to import, and the pool forks before it has threads. macOS forbids it.
START_METHOD: Final = "fork" if sys.platform == "linux" else "spawn"


class Processes:
    """A pool of workers on this machine. They talk through pipes, and listen on no socket."""

    def __init__(self, count: int) -> None:
        self._count = count
        self._context = multiprocessing.get_context(START_METHOD)
        self._lifeline, self._held = self._context.Pipe(duplex=False)
        self._pool = self._new_pool()

    def _new_pool(self) -> futures.ProcessPoolExecutor:
        return futures.ProcessPoolExecutor(self._count, self._context, _begin, (self._lifeline, self._held))

    def slots(self) -> int:
        return self._count

    def submit(self, task: FileTask) -> futures.Future[Outcome]:
        # Submitting starts workers. They inherit the mask, and so leave a terminal's signals to this process.
        mask = signal.pthread_sigmask(signal.SIG_BLOCK, {signal.SIGINT, signal.SIGHUP, signal.SIGQUIT})
        try:
            try:
                return self._pool.submit(run_task, task)
            except futures.BrokenExecutor:
                self._pool.shutdown()
                self._pool = self._new_pool()
                return self._pool.submit(run_task, task)
        finally:
            signal.pthread_sigmask(signal.SIG_SETMASK, mask)

    def wait(self, running: Collection[Any]) -> Collection[Any]:
        return futures.wait(running, POLL_SECONDS, futures.FIRST_COMPLETED).done

    def result(self, future: futures.Future[Outcome]) -> Outcome:
        try:
            return future.result()
        except futures.BrokenExecutor:
            return "a worker died while it was being read"

    def close(self) -> None:
        self._held.close()
        self._pool.shutdown(cancel_futures=True)


def _begin(lifeline: Connection, held: Connection) -> None:
    """End this worker, even in the middle of a file, when the search ends or its process dies."""

    def watch() -> None:
        wait([lifeline])
        os._exit(0)

    held.close()
    signal.signal(signal.SIGTERM, signal.SIG_DFL)
    threading.Thread(target=watch, daemon=True).start()
