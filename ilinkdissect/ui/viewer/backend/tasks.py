"""Work in the background, which can be cancelled and gives way to the user."""

import threading
import time
from collections.abc import Callable
from enum import IntEnum
from typing import Generic, TypeVar

from ilinkdissect.model.errors import Error

T = TypeVar("T")
NAP = 0.005  # seconds


class CancelledError(Exception):
    """Unwinds the work of a task that was cancelled."""

    pass


class Urgency(IntEnum):
    """Which task gives way to which."""

    ANALYSIS = 0  # stands still while a question is being worked on
    READING = 1
    QUESTION = 2


class Task(Generic[T]):
    """Once it `is_done`, it has a `result` or an `error`, unless it was cancelled."""

    def __init__(self, pool: "TaskPool", work: Callable[["Task[T]"], T], urgency: Urgency) -> None:
        self.urgency, self._pool = urgency, pool
        self.result: T | None = None
        self.error: Error | None = None
        self.fraction: float | None = None  # of the work that is done, if that is known
        self.is_done = self.is_cancelled = self.is_waiting = False
        self.thread = threading.Thread(target=self._run, args=[work], daemon=True)

    def _run(self, work: Callable[["Task[T]"], T]) -> None:
        try:
            self.result = work(self)
        except CancelledError:
            pass
        except Error as error:
            self.error = error
        except Exception as error:  # A bug. The viewer raises it again, once the terminal is restored.
            self._pool.failure = error
        finally:
            self.is_done = True

    def cancel(self) -> None:
        self.is_cancelled = not self.is_done or self.is_cancelled

    def step(self, fraction: float | None = None) -> None:
        """The work calls this every few milliseconds."""
        self.fraction = fraction
        while not self.is_cancelled and self._pool.holds_back(self):
            time.sleep(NAP)
        if self.is_cancelled:
            raise CancelledError

    def wait_until(self, is_ready: Callable[[], object]) -> None:
        self.is_waiting = not is_ready()
        while self.is_waiting:
            time.sleep(4 * NAP)
            self.step(self.fraction)
            self.is_waiting = not is_ready()


class TaskPool:
    """Starts tasks, and has them take turns, since a busy thread slows the others badly."""

    def __init__(self) -> None:
        self.failure: Exception | None = None
        self._tasks: list[Task[object]] = []
        self._quiet_until = 0.0

    def start(self, work: Callable[[Task[T]], T], urgency: Urgency = Urgency.QUESTION) -> Task[T]:
        task = Task(self, work, urgency)
        self._tasks = [*(old for old in self._tasks if not old.is_done), task]  # type: ignore[list-item]
        task.thread.start()
        return task

    def make_way(self, seconds: float) -> None:
        """Hold back all but questions for so long."""
        self._quiet_until = time.monotonic() + seconds

    def holds_back(self, task: Task[T]) -> bool:
        if task.urgency is Urgency.QUESTION:
            return False
        return time.monotonic() < self._quiet_until or (
            task.urgency is Urgency.ANALYSIS
            and any(t.urgency is Urgency.QUESTION and not (t.is_done or t.is_waiting) for t in self._tasks)
        )

    def stop(self, patience: float) -> bool:
        """Cancel every task, and return whether all ended in time."""
        deadline = time.monotonic() + patience
        for task in self._tasks:
            task.cancel()
        for task in self._tasks:
            task.thread.join(max(0, deadline - time.monotonic()))
        return all(task.is_done for task in self._tasks)
