"""What the dispatcher asks of whatever runs its tasks, and the simplest such thing: this process."""

import os
from collections.abc import Collection
from typing import Any, Protocol

from ilinkdissect.search.summary import FileTask, Outcome
from ilinkdissect.search.task import run_task

POLL_SECONDS = 0.25


class Workers(Protocol):
    """Whatever runs a search's tasks: this process, a pool of processes, or a Dask cluster."""

    def slots(self) -> int:
        """Return how many tasks can run at once."""

    def submit(self, task: FileTask) -> Any:
        """Return a future."""

    def wait(self, running: Collection[Any]) -> Collection[Any]:
        """Return the futures that are done. After a moment there may be none."""

    def result(self, future: Any) -> Outcome:
        """As `run_task` returns it."""


def usable_cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


class Done:
    """The future of a task that has run already."""

    def __init__(self, outcome: Outcome) -> None:
        self.outcome = outcome


class ThisProcess:
    """Runs each task at once, when there is one core or one file."""

    def slots(self) -> int:
        return 1

    def submit(self, task: FileTask) -> Done:
        return Done(run_task(task))

    def wait(self, running: Collection[Any]) -> Collection[Any]:
        return list(running)

    def result(self, future: Done) -> Outcome:
        return future.outcome
