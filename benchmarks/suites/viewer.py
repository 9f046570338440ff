"""The viewer on the busy capture, timed at its terminal: from a key to the words that answer it."""

import statistics
import time
from dataclasses import dataclass
from functools import cache

from benchmarks.datasets import BUSY
from benchmarks.measure import RSS_UNIT, Bench, CommandFailed, Timing
from benchmarks.rows import Result, Row
from benchmarks.terminal import PseudoTerminal
from testkit.bulk.model import BLOCK_BUYS


def sitting(bench: Bench) -> tuple[dict[str, float], int]:
    """Return the seconds that each step took, and the peak memory. Counts are checked by waiting for them."""
    capture, truth = bench.prepare(BUSY)
    began, keys = time.perf_counter(), []
    with PseudoTerminal([bench.program, str(capture)], patience=60) as terminal:
        terminal.expect("Negotiate")
        seconds = {"first rows": time.perf_counter() - began}
        while "Findings (" not in terminal.text():
            keys.append(terminal.type("m", f" {len(keys) + 1:,} marked"))
            terminal.pause(0.25)
        seconds["read and analysed"] = time.perf_counter() - began
        seconds["a key while loading"] = statistics.quantiles([*keys, 0, 0], n=10, method="inclusive")[-1]
        terminal.type(f"/{BLOCK_BUYS}", "Enter applies it")
        terminal.pause(1)
        seconds["a new filter"] = terminal.type("\r", f" {truth.block_buys:,} of {truth.messages:,}")
        terminal.type(f"/{truth.midday.order_id}", f"is {truth.midday.order_id}")
        seconds["following an order"] = terminal.type("\r", "Sent new order")
        began = time.perf_counter()
        terminal.type("q")
        peak = terminal.wait().ru_maxrss * RSS_UNIT
        return seconds | {"quitting": time.perf_counter() - began}, peak


@cache
def sittings(bench: Bench) -> list[tuple[dict[str, float], int]]:
    try:
        return [sitting(bench) for _ in range(bench.runs)]
    except TimeoutError as error:
        raise CommandFailed(str(error)) from None


@dataclass(frozen=True)
class Wait:
    """A person's patience is not relative to anything, so the limit is in seconds."""

    step: str
    limit: float | None
    megabyte_limit: int | None = None

    @property
    def name(self) -> str:
        return f"viewer: {self.step}"

    def run(self, bench: Bench) -> Result:
        runs = sittings(bench)
        size, peak = bench.prepare(BUSY)[0].stat().st_size, max(peak for _, peak in runs)
        timing = Timing(size, [seconds[self.step] for seconds, _ in runs], peak)
        return Result(timing, "one second", timing.median, self.limit, self.megabyte_limit)


ROWS: list[Row] = [
    Wait("first rows", 1.25),
    Wait("a key while loading", 0.05),  # the 90th percentile
    Wait("read and analysed", None, megabyte_limit=500),
    Wait("a new filter", 0.5),
    Wait("following an order", 0.5),
    Wait("quitting", 0.5),
]
