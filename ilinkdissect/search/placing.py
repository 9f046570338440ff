"""Choose where the tasks run."""

from collections.abc import Callable, Iterator
from contextlib import ExitStack, closing, contextmanager
from functools import cache

from ilinkdissect.search.workers import ThisProcess, Workers, usable_cores


@contextmanager
def workers_for(scheduler: str | None, jobs: int | None, files: int) -> Iterator[Callable[[], Workers]]:
    """Yield what returns the Dask cluster at `scheduler`, or else `jobs` processes here.

    Processes begin when they are first asked for, since a search with an index may need none.
    """
    with ExitStack() as stack:

        @cache
        def workers() -> Workers:
            if scheduler is not None:
                from ilinkdissect.search.cluster import (
                    cluster_workers,
                )  # Dask is an extra, and slow to import.

                return stack.enter_context(cluster_workers(scheduler))
            if (count := min(jobs or usable_cores(), files)) == 1:
                return ThisProcess()
            from ilinkdissect.search.processes import Processes

            return stack.enter_context(closing(Processes(count)))

        if scheduler is not None:  # A wrong address is an error whatever the index holds.
            workers()
        yield workers
