"""Run the benchmarks and print their table. The exit status is 1 if a row misses its target."""

import argparse
import os
import sys
from pathlib import Path

from benchmarks.checks import WrongAnswer
from benchmarks.datasets import DATA
from benchmarks.measure import MEGABYTE, Bench, CommandFailed
from benchmarks.rows import Result, Row
from benchmarks.suites import ROWS

LINE = "{:<40} {:>7} {:>8} {:>7}  {:<24} {:>6}  {:<13} {}"
HEADINGS = ("Row", "Best s", "Median s", "Peak MB", "Against", "Ratio", "At most", "Result")


def cells(result: Result) -> tuple[str, ...]:
    timing = result.timing
    limits = (result.limit and f"{result.limit:.3g}", result.megabyte_limit and f"{result.megabyte_limit} MB")
    target = ", ".join(limit for limit in limits if limit)
    verdict = ("met" if result.is_met else "MISSED") if target else ""
    measured = (f"{timing.best:.2f}", f"{timing.median:.2f}", str(timing.peak_bytes // MEGABYTE))
    return (*measured, result.against, f"{result.ratio:.2f}", target, verdict)


def run(row: Row, bench: Bench) -> bool:
    """Print one row, and return whether it was met."""
    try:
        result = row.run(bench)
    except (WrongAnswer, CommandFailed, FileNotFoundError) as error:
        print(f"{row.name:<40} MISSED: {error}", flush=True)
        return False
    print(LINE.format(row.name, *cells(result)).rstrip(), flush=True)
    return result.is_met


def main() -> int:
    parser = argparse.ArgumentParser(
        prog="python -m benchmarks",
        description=__doc__,
        epilog="Set ILINKDISSECT to measure another command.",
    )
    parser.add_argument("--only", default="", metavar="TEXT", help="run the rows whose name contains this")
    parser.add_argument(
        "--scale", type=float, default=1, metavar="F", help="size of the captures; targets are for 1"
    )
    parser.add_argument(
        "--runs", type=int, default=5, metavar="N", help="the fewest timed turns of each command"
    )
    parser.add_argument("--list", action="store_true", help="name the rows, and run nothing")
    options = parser.parse_args()
    if options.scale <= 0 or options.runs < 1:
        parser.error("--scale and --runs must be above 0")
    rows = [row for row in ROWS if options.only.lower() in row.name.lower()]
    if not rows:
        parser.error(f"no row's name contains {options.only!r}; see --list")
    if options.list:
        print(*(row.name for row in rows), sep="\n")
        return 0

    program = os.environ.get("ILINKDISSECT") or str(Path(sys.executable).with_name("ilinkdissect"))
    bench = Bench(program, DATA, options.scale, options.runs)
    print(LINE.format(*HEADINGS), flush=True)
    missed = sum(not run(row, bench) for row in rows)
    print(f"\n{missed} of {len(rows)} rows missed." if missed else "\nEvery row is met.")
    return 1 if missed else 0


if __name__ == "__main__":
    sys.exit(main())
