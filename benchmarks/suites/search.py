"""`search` on every core, against one process that reads the same rotated files; and with an index."""

import shlex
import subprocess
import tempfile
from collections.abc import Callable
from dataclasses import dataclass, replace
from pathlib import Path

from benchmarks.archives import FILES_A_DAY, archive_of
from benchmarks.commands import ALL_DAY, FILTER, LOOK_UP
from benchmarks.datasets import BUSY
from benchmarks.measure import MEGABYTE, Bench, Work, in_child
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
        return Result(ours, f"one process: {plain.median:.2f} s", ours.ratio_to(plain), None)


@dataclass(frozen=True)
class Archive:
    """Some days of gzip files, and a folder for their index."""

    folders: list[Path]
    index: str

    @property
    def files(self) -> list[Path]:
        return [path for folder in self.folders for path in sorted(folder.iterdir())]

    def search(self, option: str = "") -> Work:
        words = shlex.join(
            ["search", *map(str, self.folders), *([option] if option else ["--index", self.index])]
        )
        return replace(LOOK_UP, command=LOOK_UP.command.replace("{capture}", words))

    def indexing(self, bench: Bench) -> list[str]:
        return [bench.program, "index", *map(str, self.folders), "--index", self.index]


@dataclass(frozen=True)
class Indexed:
    """A row that is measured on an archive which has been indexed."""

    name: str
    measure: Callable[[Bench, Archive], Result]
    days: int = 1

    def run(self, bench: Bench) -> Result:
        with tempfile.TemporaryDirectory() as scratch:
            folders = in_child(archive_of, *bench.prepare(BUSY), self.days)
            archive = Archive(folders, str(Path(scratch, "index")))
            subprocess.run(archive.indexing(bench), check=True, capture_output=True)
            return self.measure(bench, archive)


def _against_capinfos(bench: Bench, archive: Archive) -> Result:
    counting = Work(shlex.join(["capinfos", "-c", *map(str, archive.files)]))
    ours, theirs = bench.compare((archive.search(), BUSY), (counting, BUSY))
    return Result(ours, f"capinfos -c: {theirs.median:.2f} s", ours.ratio_to(theirs), 0.25)


def _against_one_day(bench: Bench, archive: Archive) -> Result:
    one_day = replace(archive, folders=[archive.folders[len(archive.folders) // 2]])
    large, small = bench.compare((archive.search(), BUSY), (one_day.search(), BUSY))
    return Result(large, f"{FILES_A_DAY} files: {small.median:.2f} s", large.ratio_to(small), 2)


def _building(bench: Bench, archive: Archive) -> Result:
    afresh = f"rm -r {shlex.quote(archive.index)} && exec {shlex.join(archive.indexing(bench))}"
    ours, plain = bench.compare(
        (Work(shlex.join(["sh", "-c", afresh])), BUSY), (archive.search("--no-index"), BUSY)
    )
    return Result(ours, f"plain search: {plain.median:.2f} s", ours.ratio_to(plain), 1.5)


def _size(bench: Bench, archive: Archive) -> Result:
    """The time is that of an `index` which finds nothing to do."""
    (again,) = bench.compare((Work(shlex.join(archive.indexing(bench))), BUSY))
    ours = sum(path.stat().st_size for path in Path(archive.index).rglob("*") if path.is_file())
    theirs = sum(path.stat().st_size for path in archive.files)
    return Result(again, f"captures: {theirs // MEGABYTE} MB", 100 * ours / theirs, 2)


ROWS: list[Row] = [
    Rotated("search: --order-id", LOOK_UP),
    Rotated("search: --order-id, gzipped", LOOK_UP, is_gzipped=True),
    Rotated("search: --clordid of an all-day order", ALL_DAY),
    Rotated("search: a -Y that matches in every file", FILTER),
    Indexed("indexed: search in 100 gzip files", _against_capinfos),
    Indexed("indexed: search in 1,000 gzip files", _against_one_day, days=10),
    Indexed("indexed: time to index", _building),
    Indexed("indexed: size of the index, in %", _size),
]
