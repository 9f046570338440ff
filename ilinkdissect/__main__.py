"""The `ilinkdissect` command."""

import gc
import os
import sys


def main() -> None:
    os.environ.setdefault(
        "OPENBLAS_NUM_THREADS", "1"
    )  # numpy would start a pool of threads that we never use.
    sys.setswitchinterval(0.0002)  # The read-ahead thread needs the GIL briefly, but soon.
    gc.set_threshold(500_000, 20, 20)  # Imports and results are many small objects, with few cycles.
    from ilinkdissect.cli.app import run

    try:
        sys.exit(run())
    finally:
        gc.freeze()  # Python's last collection would only delay the exit.


if __name__ == "__main__":
    main()
