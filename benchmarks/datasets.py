"""The captures that the rows run on. Each is generated when first needed, and kept under data/."""

import hashlib
import json
import shutil
import subprocess
import sys
from dataclasses import asdict, dataclass, replace
from pathlib import Path
from typing import Literal

from testkit.books import write_books
from testkit.bulk.day import write_day
from testkit.bulk.model import Probe, Shape, Truth
from testkit.quoter.bulk_day import QuotingShape, QuotingTruth, write_quoting_day

HERE = Path(__file__).parent
DATA = HERE / "data"
FEWEST_ORDERS = 10
FEWEST_MASS_QUOTES = 1000

Form = Literal["pcap", "pcapng", "pcap.gz", "pcap.zst"]


@dataclass(frozen=True)
class Dataset:
    name: str
    shape: Shape | QuotingShape
    form: Form = "pcap"

    @property
    def stem(self) -> str:
        size = self.shape.mass_quotes if isinstance(self.shape, QuotingShape) else self.shape.orders
        return f"{self.name}-{size}"

    def scaled(self, factor: float) -> "Dataset":
        if isinstance(self.shape, QuotingShape):
            mass_quotes = max(round(self.shape.mass_quotes * factor), FEWEST_MASS_QUOTES)
            return replace(self, shape=replace(self.shape, mass_quotes=mass_quotes))
        orders = max(round(self.shape.orders * factor), FEWEST_ORDERS)
        replaces = max(round(self.shape.all_day_replaces * factor), Shape.all_day_replaces)
        return replace(self, shape=replace(self.shape, orders=orders, all_day_replaces=replaces))

    def stored_as(self, form: Form) -> "Dataset":
        return replace(self, form=form)


BUSY = Dataset("busy", Shape(500_000))
FIX = Dataset("fix", Shape(166_000, dialect="ilink2"))
TINY = Dataset("tiny", Shape(FEWEST_ORDERS, sessions=1))


def prepare(dataset: Dataset, directory: Path = DATA) -> tuple[Path, Truth]:
    """Return a dataset's file and its answers, generating them unless they are there and current."""
    stem = dataset.stem
    pcap, notes, path = (directory / f"{stem}.{suffix}" for suffix in ("pcap", "json", dataset.form))
    fingerprint = _fingerprint(dataset.shape)
    if not (pcap.exists() and notes.exists() and json.loads(notes.read_text())["fingerprint"] == fingerprint):
        directory.mkdir(exist_ok=True)
        for stale in directory.glob(f"{stem}.*"):
            stale.unlink()
        print(f"Generating {pcap}", file=sys.stderr)
        truth = _write(dataset.shape, pcap)
        # Written last, so that an interrupted run is started again.
        notes.write_text(json.dumps({"fingerprint": fingerprint, "truth": asdict(truth)}, indent=2))
    if not path.exists():
        print(f"Generating {path}", file=sys.stderr)
        partial = directory / f"{stem}.partial"
        _convert(pcap, dataset.form, partial)
        partial.rename(path)
    stored = json.loads(notes.read_text())["truth"]
    kind = QuotingTruth if isinstance(dataset.shape, QuotingShape) else Truth
    return path, kind(**stored | {name: Probe(**stored[name]) for name in ("midday", "all_day", "reused")})


def prepare_books(dataset: Dataset, directory: Path = DATA) -> Path:
    """Return the firm's own file of a day's fills. `prepare` removes it along with an outdated capture."""
    assert isinstance(dataset.shape, Shape)
    path, partial = (directory / f"{dataset.stem}.{suffix}" for suffix in ("fills.csv", "partial"))
    if not path.exists():
        print(f"Generating {path}", file=sys.stderr)
        write_books(dataset.shape, partial)
        partial.rename(path)
    return path


def _write(shape: Shape | QuotingShape, path: Path) -> Truth:
    return write_quoting_day(shape, path) if isinstance(shape, QuotingShape) else write_day(shape, path)


def _fingerprint(shape: Shape | QuotingShape) -> str:
    paths = sorted(HERE.parent.glob("testkit/bulk/*.py"))
    if isinstance(shape, QuotingShape):
        paths.append(HERE.parent / "testkit/quoter/bulk_day.py")
    sources = b"".join(path.read_bytes() for path in paths)
    return hashlib.sha256(repr(shape).encode() + sources).hexdigest()


def _convert(pcap: Path, form: Form, target: Path) -> None:
    if form == "pcapng":
        subprocess.run(["editcap", "-F", "pcapng", pcap, target], check=True)
        return
    # Imported here to keep the measuring process small.
    import zstandard
    from isal import igzip

    compressor = igzip if form == "pcap.gz" else zstandard
    with pcap.open("rb") as source, compressor.open(target, "wb") as sink:
        shutil.copyfileobj(source, sink, 1 << 20)
