"""The kinds of row. Each measures one thing against another, and judges the ratio."""

from dataclasses import dataclass
from typing import Protocol

from benchmarks.datasets import Dataset
from benchmarks.measure import MEGABYTE, Bench, Timing, Work

CAPINFOS = Work("capinfos -c {capture}")


@dataclass(frozen=True)
class Result:
    timing: Timing
    against: str
    ratio: float
    limit: float | None  # None for a row that only informs.
    megabyte_limit: int | None = None

    @property
    def is_met(self) -> bool:
        is_quick = self.limit is None or self.ratio <= self.limit
        is_small = self.megabyte_limit is None or self.timing.peak_bytes < self.megabyte_limit * MEGABYTE
        return is_quick and is_small


class Row(Protocol):
    @property
    def name(self) -> str: ...

    def run(self, bench: Bench) -> Result: ...


@dataclass(frozen=True)
class Speed:
    """Time, against another command's on the same file."""

    name: str
    work: Work
    dataset: Dataset
    limit: float | None
    megabyte_limit: int | None = None
    baseline: Work = CAPINFOS

    def run(self, bench: Bench) -> Result:
        ours, theirs = bench.compare((self.work, self.dataset), (self.baseline, self.dataset))
        words = [word for word in self.baseline.command.split() if "{" not in word]
        against = f"{' '.join(words[:2])}: {theirs.median:.2f} s"
        return Result(ours, against, ours.ratio_to(theirs), self.limit, self.megabyte_limit)


@dataclass(frozen=True)
class TimeGrowth:
    """How much longer a capture of four times the size takes. Quadratic work would take sixteen times."""

    name: str
    work: Work
    dataset: Dataset
    slack: float = 1.5

    def run(self, bench: Bench) -> Result:
        large, small = bench.compare((self.work, self.dataset), (self.work, self.dataset.scaled(1 / 4)))
        growth = large.capture_bytes / small.capture_bytes
        against = f"1/{growth:.1f} the size: {small.median:.2f} s"
        return Result(large, against, large.ratio_to(small), growth * self.slack)


@dataclass(frozen=True)
class TimeAgainst:
    """How much longer one capture takes than another."""

    name: str
    work: Work
    dataset: Dataset
    baseline: Dataset
    limit: float

    def run(self, bench: Bench) -> Result:
        ours, theirs = bench.compare((self.work, self.dataset), (self.work, self.baseline))
        against = f"{self.baseline.name}: {theirs.median:.2f} s"
        return Result(ours, against, ours.ratio_to(theirs), self.limit)


@dataclass(frozen=True)
class MemoryForEachMessage:
    """How many more bytes each further message takes, from a tenth of the capture to all of it."""

    name: str
    work: Work
    dataset: Dataset
    limit: float

    def run(self, bench: Bench) -> Result:
        tenth = self.dataset.scaled(1 / 10)
        large, small = bench.compare((self.work, self.dataset), (self.work, tenth))
        growth = (large.peak_bytes - small.peak_bytes) / (large.messages - small.messages)
        return Result(large, f"1/10 the size: {small.peak_bytes // MEGABYTE} MB", growth, self.limit)


@dataclass(frozen=True)
class MemoryAgainst:
    """How much more memory one capture takes than another."""

    name: str
    work: Work
    dataset: Dataset
    baseline: Dataset
    limit: float

    def run(self, bench: Bench) -> Result:
        ours, theirs = bench.compare((self.work, self.dataset), (self.work, self.baseline))
        against = f"{self.baseline.name}: {theirs.peak_bytes // MEGABYTE} MB"
        return Result(ours, against, ours.peak_bytes / theirs.peak_bytes, self.limit)
