"""The `ilinkdissect` command."""

import atexit
import ctypes
import gc
import os
import sys
from contextlib import suppress

M_TRIM_THRESHOLD, M_MMAP_THRESHOLD, M_ARENA_MAX = -1, -3, -8


def keep_freed_memory() -> None:
    """glibc hands each chunk's buffers back to the kernel, which must then zero them for the next."""
    if sys.platform == "linux" and (mallopt := getattr(ctypes.CDLL(None), "mallopt", None)):
        mallopt(M_MMAP_THRESHOLD, 8 << 20)
        mallopt(M_TRIM_THRESHOLD, 64 << 20)
        mallopt(M_ARENA_MAX, 1)  # What one thread frees, another can use.


def skip_teardown(statuses: list[int]) -> None:
    """End the process now, if the command gave a status. Freeing every module would take 10 ms more."""
    if statuses:
        for stream in (sys.stdout, sys.stderr):
            with suppress(Exception):  # The command has reported any failure to write.
                stream.flush()
        os._exit(statuses[0])


def main() -> None:
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # We never use numpy's pool of threads.
    sys.setswitchinterval(0.0002)  # The read-ahead thread needs the GIL briefly, but soon.
    gc.set_threshold(2_000_000, 20, 20)  # Imports and results are many small objects, with few cycles.
    keep_freed_memory()
    statuses: list[int] = []
    atexit.register(skip_teardown, statuses)  # Registered first, it runs after the others have cleaned up.
    from ilinkdissect.cli.app import run

    try:
        sys.exit(run())
    except SystemExit as ending:
        if isinstance(ending.code, int):
            statuses.append(ending.code)
        raise
    finally:
        gc.freeze()  # Python's last collection would only delay the exit.


if __name__ == "__main__":
    main()
