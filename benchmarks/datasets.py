"""The captures that the rows run on. Each is generated when first needed, and kept under data/."""

import hashlib
import json
import shutil
import subprocess
import sys
from collections.abc import Callable
from dataclasses import asdict, dataclass, replace
from pathlib import Path
from typing import Any, Literal, NamedTuple

from benchmarks.logs import write_log
from testkit.bad_days import BadShape, write_bad_day
from testkit.books import write_books
from testkit.bulk.day import write_day
from testkit.bulk.model import Probe, Shape, Truth
from testkit.market.bulk_model import MarketShape, MarketTruth
from testkit.quoter.bulk_day import QuotingShape, QuotingTruth, write_quoting_day

HERE = Path(__file__).parent
DATA = HERE / "data"
FEWEST_ORDERS = 10

Form = Literal["pcap", "pcapng", "pcap.gz", "pcap.zst", "log", "remarks.log"]
AnyShape = Shape | QuotingShape | MarketShape | BadShape


class Generator(NamedTuple):
    """What makes the captures of one kind of shape."""

    write: Callable[[Any, Path], Truth]
    truth: type[Truth]
    size: str  # The field of the shape that a scale changes.
    fewest: int
    sources: tuple[str, ...] = ()  # Its own files in testkit, beside those of bulk/.


def _write_market_day(shape: MarketShape, path: Path) -> Truth:
    # Imported here to keep the measuring process small.
    from testkit.market.bulk_day import write_market_day

    return write_market_day(shape, path)


GENERATORS = {
    Shape: Generator(write_day, Truth, "orders", FEWEST_ORDERS),
    QuotingShape: Generator(write_quoting_day, QuotingTruth, "mass_quotes", 1000, ("quoter/bulk_day.py",)),
    BadShape: Generator(write_bad_day, Truth, "messages", 1000, ("bad_days.py",)),
    MarketShape: Generator(_write_market_day, MarketTruth, "packets", 20_000, ("market/*.py",)),
}


@dataclass(frozen=True)
class Dataset:
    name: str
    shape: AnyShape
    form: Form = "pcap"

    @property
    def generator(self) -> Generator:
        return GENERATORS[type(self.shape)]

    @property
    def size(self) -> int:
        return getattr(self.shape, self.generator.size)

    @property
    def stem(self) -> str:
        return f"{self.name}-{self.size}"

    def scaled(self, factor: float) -> "Dataset":
        sizes = {self.generator.size: max(round(self.size * factor), self.generator.fewest)}
        if isinstance(self.shape, Shape):
            sizes["all_day_replaces"] = max(
                round(self.shape.all_day_replaces * factor), Shape.all_day_replaces
            )
        return replace(self, shape=replace(self.shape, **sizes))

    def stored_as(self, form: Form) -> "Dataset":
        return replace(self, form=form)


BUSY = Dataset("busy", Shape(500_000))
FIX = Dataset("fix", Shape(166_000, dialect="ilink2"))
TINY = Dataset("tiny", Shape(FEWEST_ORDERS, sessions=1))


def prepare(dataset: Dataset, directory: Path = DATA) -> tuple[Path, Truth]:
    """Return a dataset's file and its answers, generating them unless they are there and current."""
    stem = dataset.stem
    pcap, notes, path = (directory / f"{stem}.{suffix}" for suffix in ("pcap", "json", dataset.form))
    fingerprint = _fingerprint(dataset)
    if not (pcap.exists() and notes.exists() and json.loads(notes.read_text())["fingerprint"] == fingerprint):
        directory.mkdir(exist_ok=True)
        for stale in directory.glob(f"{stem}.*"):
            stale.unlink()
        print(f"Generating {pcap}", file=sys.stderr)
        truth = dataset.generator.write(dataset.shape, pcap)
        # Written last, so that an interrupted run is started again.
        notes.write_text(json.dumps({"fingerprint": fingerprint, "truth": asdict(truth)}, indent=2))
    if not path.exists():
        print(f"Generating {path}", file=sys.stderr)
        partial = directory / f"{stem}.partial"
        _convert(pcap, dataset.form, partial)
        partial.rename(path)
    stored = json.loads(notes.read_text())["truth"]
    probes = {name: Probe(**stored[name]) for name in ("midday", "all_day", "reused")}
    return path, dataset.generator.truth(**stored | probes)


def prepare_books(dataset: Dataset, directory: Path = DATA) -> Path:
    """Return the firm's own file of a day's fills. `prepare` removes it along with an outdated capture."""
    assert isinstance(dataset.shape, Shape)
    path, partial = (directory / f"{dataset.stem}.{suffix}" for suffix in ("fills.csv", "partial"))
    if not path.exists():
        print(f"Generating {path}", file=sys.stderr)
        write_books(dataset.shape, partial)
        partial.rename(path)
    return path


def _fingerprint(dataset: Dataset) -> str:
    patterns = ("bulk/*.py", *dataset.generator.sources)
    paths = [path for pattern in patterns for path in sorted((HERE.parent / "testkit").glob(pattern))]
    sources = b"".join(path.read_bytes() for path in paths)
    return hashlib.sha256(repr(dataset.shape).encode() + sources).hexdigest()


def _convert(pcap: Path, form: Form, target: Path) -> None:
    if form == "pcapng":
        subprocess.run(["editcap", "-F", "pcapng", pcap, target], check=True)
        return
    if form.endswith("log"):
        write_log(pcap, target, has_remarks=form == "remarks.log")
        return
    # Imported here to keep the measuring process small.
    import zstandard
    from isal import igzip

    compressor = igzip if form == "pcap.gz" else zstandard
    with pcap.open("rb") as source, compressor.open(target, "wb") as sink:
        shutil.copyfileobj(source, sink, 1 << 20)
