"""Run commands as whole processes: once to check the answer, then by turns against the clock."""

import os
import shlex
import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Sequence
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass, field
from pathlib import Path
from typing import IO, TypeVar

from benchmarks.checks import Check, WrongAnswer
from benchmarks.datasets import Dataset, prepare, prepare_books
from testkit.bulk.model import Truth

T = TypeVar("T")
MEGABYTE = 1_000_000
SHORTEST_TURN = 0.75  # seconds. One run of a short command says little on a shared machine.
SHORTEST_ROUND = 3  # seconds. Where a round of turns takes less, more rounds are run.
RSS_UNIT = 1 if sys.platform == "darwin" else 1024


class CommandFailed(Exception):
    pass


@dataclass(frozen=True)
class Work:
    """A command line and the check of its output.

    Its words may use {ilinkdissect}, {python}, {capture}, {books}, {output} and attributes of {truth}.
    """

    command: str
    check: Check | None = None


@dataclass
class Timing:
    capture_bytes: int
    seconds: list[float] = field(default_factory=list)
    peak_bytes: int = 0
    messages: int = 0
    turns: list[float] = field(default_factory=list)  # the median seconds of each turn

    @property
    def best(self) -> float:
        return min(self.seconds)

    @property
    def median(self) -> float:
        return statistics.median(self.seconds)

    def ratio_to(self, other: "Timing") -> float:
        """Compare each turn with the other's that followed it, when the machine was about as busy."""
        return statistics.median(ours / theirs for ours, theirs in zip(self.turns, other.turns, strict=True))


@dataclass(frozen=True)
class Bench:
    program: str
    data: Path
    scale: float = 1
    runs: int = 3

    def prepare(self, dataset: Dataset) -> tuple[Path, Truth]:
        return in_child(prepare, dataset.scaled(self.scale), self.data)

    def compare(self, *contenders: tuple[Work, Dataset]) -> list[Timing]:
        """Time the contenders in turn, so that a busy spell on the machine slows them all."""
        with tempfile.TemporaryDirectory() as scratch:
            output = Path(scratch, "output")
            commands, timings = [], []
            for work, dataset in contenders:
                capture, truth = self.prepare(dataset)
                names = {"ilinkdissect": self.program, "python": sys.executable, "capture": capture}
                if "{books}" in work.command:
                    names["books"] = in_child(prepare_books, dataset.scaled(self.scale), self.data)
                command = [
                    word.format(**names, output=output, truth=truth) for word in shlex.split(work.command)
                ]
                if work.check:  # This run also brings the capture into the page cache.
                    in_child(_verify, command, work.check, truth, output)
                commands.append(command)
                timings.append(Timing(capture.stat().st_size, messages=truth.messages))
            due = time.perf_counter() + self.runs * SHORTEST_ROUND
            while len(timings[0].turns) < self.runs or time.perf_counter() < due:
                for command, timing in zip(commands, timings, strict=True):
                    _take_turn(command, timing, output)
            return timings


def in_child(function: Callable[..., T], *arguments: object) -> T:
    """Keep this process small: Linux counts its peak memory into that of every command that it starts."""
    with ProcessPoolExecutor(1) as pool:
        return pool.submit(function, *arguments).result()


def _verify(command: Sequence[str], check: Check, truth: Truth, output: Path) -> None:
    with tempfile.TemporaryFile() as errors:
        with subprocess.Popen(
            command, stdin=subprocess.DEVNULL, stdout=subprocess.PIPE, stderr=errors
        ) as process:
            assert process.stdout is not None
            try:
                check(process.stdout, truth, output)
                wrong = None
            except WrongAnswer as error:
                wrong = error
            except (ValueError, KeyError, OSError) as error:
                wrong = WrongAnswer(f"unreadable output: {error!r}")
        # A command that failed explains a wrong answer better than the check can.
        _require_success(command, process.returncode, errors, wrong)
    if wrong:
        raise wrong


def _take_turn(command: Sequence[str], timing: Timing, output: Path) -> None:
    first, due = len(timing.seconds), time.perf_counter() + SHORTEST_TURN
    while time.perf_counter() < due:
        output.unlink(missing_ok=True)
        _time(command, timing)
    timing.turns.append(statistics.median(timing.seconds[first:]))


def _time(command: Sequence[str], timing: Timing) -> None:
    with tempfile.TemporaryFile() as errors:
        started = time.perf_counter()
        process = subprocess.Popen(
            command, stdin=subprocess.DEVNULL, stdout=subprocess.DEVNULL, stderr=errors
        )
        _, status, usage = os.wait4(process.pid, 0)
        timing.seconds.append(time.perf_counter() - started)
        process.returncode = os.waitstatus_to_exitcode(status)
        _require_success(command, process.returncode, errors)
    timing.peak_bytes = max(timing.peak_bytes, usage.ru_maxrss * RSS_UNIT)


def _require_success(
    command: Sequence[str], status: int, errors: IO[bytes], wrong: Exception | None = None
) -> None:
    if status:
        errors.seek(0)
        said = errors.read().decode(errors="replace").strip().splitlines()
        raise CommandFailed(
            f"{Path(command[0]).name} exited with {status}: {said[-1] if said else wrong or ''}"
        )
