"""`search` on every core, against one process that reads the same rotated files in order."""

import shlex
import subprocess
import tempfile
from dataclasses import dataclass, replace
from pathlib import Path

from benchmarks.commands import ALL_DAY, FILTER, LOOK_UP
from benchmarks.datasets import BUSY
from benchmarks.measure import Bench, Work
from benchmarks.rows import Result, Row

FILES = 32


@dataclass(frozen=True)
class Rotated:
    """The ratio depends on the number of cores, so it has no target."""

    name: str
    work: Work
    is_gzipped: bool = False

    def run(self, bench: Bench) -> Result:
        capture, truth = bench.prepare(BUSY)
        with tempfile.TemporaryDirectory() as folder:
            packets = str(truth.packets // FILES + 1)
            subprocess.run(
                ["editcap", "-F", "nsecpcap", "-c", packets, capture, Path(folder, "ring.pcap")], check=True
            )
            if self.is_gzipped:
                subprocess.run(["gzip", "-1", "-r", folder], check=True)
            ours, plain = bench.compare(
                *(
                    (replace(self.work, command=self.work.command.replace("{capture}", words)), BUSY)
                    for words in (f"search {shlex.quote(folder)}", shlex.quote(folder))
                )
            )
        return Result(ours, f"one process: {plain.median:.2f} s", ours.median / plain.median, None)


ROWS: list[Row] = [
    Rotated("search: --order-id", LOOK_UP),
    Rotated("search: --order-id, gzipped", LOOK_UP, is_gzipped=True),
    Rotated("search: --clordid of an all-day order", ALL_DAY),
    Rotated("search: a -Y that matches in every file", FILTER),
]
