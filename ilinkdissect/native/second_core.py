"""Do compiled work that needs no Python lock beside the thread that asks for it."""

from collections.abc import Callable, Sequence
from queue import SimpleQueue
from threading import Thread

Job = Callable[[], None]


class SecondCore:
    """A context in which another thread does jobs in turn. Call `wait` before you use what they write."""

    def __init__(self) -> None:
        self._lists: SimpleQueue[Sequence[Job] | None] = SimpleQueue()
        self._outcomes: SimpleQueue[BaseException | None] = SimpleQueue()  # one for each list of jobs
        self._awaited = 0
        self._thread = Thread(target=self._work, name="second-core", daemon=True)

    def __enter__(self) -> "SecondCore":
        self._thread.start()
        return self

    def __exit__(self, *_: object) -> None:
        self._lists.put(None)
        self._thread.join()

    def start(self, jobs: Sequence[Job]) -> None:
        self._lists.put(jobs)
        self._awaited += 1

    def wait(self) -> None:
        """Return when the jobs are done, or raise what one of them raised."""
        while self._awaited:
            self._awaited -= 1
            if error := self._outcomes.get():
                raise error

    def _work(self) -> None:
        for jobs in iter(self._lists.get, None):
            try:
                for job in jobs:
                    job()
            except BaseException as error:
                self._outcomes.put(error)
            else:
                self._outcomes.put(None)
