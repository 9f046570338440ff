"""Choose where the tasks run."""

from contextlib import AbstractContextManager

from ilinkdissect.search.workers import Workers, local_workers, usable_cores


def workers_for(scheduler: str | None, jobs: int | None, files: int) -> AbstractContextManager[Workers]:
    """Return the Dask cluster at `scheduler`, or else `jobs` processes here."""
    if scheduler is None:
        return local_workers(min(jobs or usable_cores(), files))
    from ilinkdissect.search.cluster import cluster_workers  # Dask is an extra, and slow to import.

    return cluster_workers(scheduler)
