"""Do compiled work that needs no Python lock beside the thread that asks for it."""

from collections.abc import Callable, Sequence
from threading import Thread

Job = Callable[[], None]


class SecondCore:
    """Does jobs in turn on another thread. Call `wait` before you use what they write, or start more."""

    def __init__(self) -> None:
        self._thread: Thread | None = None
        self._errors: list[BaseException] = []

    def start(self, jobs: Sequence[Job]) -> None:
        self._thread = Thread(target=self._run, args=(jobs,), name="second-core")
        self._thread.start()

    def _run(self, jobs: Sequence[Job]) -> None:
        try:
            for job in jobs:
                job()
        except BaseException as error:
            self._errors.append(error)

    def wait(self) -> None:
        """Return when the jobs are done, or raise what one of them raised."""
        if self._thread and self._thread.is_alive():
            self._thread.join()
        if self._errors:
            raise self._errors.pop()
