"""An archive of gzip files: the busy day, rotated, and as many other days like it as are wanted."""

import shutil
import struct
import subprocess
from pathlib import Path

from testkit.bulk.day import FIRST_ORDER_ID
from testkit.bulk.lines import OPENING
from testkit.bulk.model import Truth

FILES_A_DAY = 100
DAY_SECONDS = 86_400


def archive_of(capture: Path, truth: Truth, days: int) -> list[Path]:
    """Return a folder for each day, beside the capture. The capture's own day is in the middle."""
    return [_day(capture, truth, shift) for shift in range(-(days // 2), days - days // 2)]


def _day(capture: Path, truth: Truth, shift: int) -> Path:
    from isal import igzip  # Imported here to keep the measuring process small.

    # A capture that is generated again has a new time, and so gets a new archive.
    folder = capture.parent / f"archive-{capture.stem}-{capture.stat().st_mtime_ns}" / f"day{shift:+}"
    if folder.exists():
        return folder
    for stale in set(capture.parent.glob(f"archive-{capture.stem}-*")) - {folder.parent}:
        shutil.rmtree(stale)
    partial = folder.with_suffix(".partial")
    shutil.rmtree(partial, ignore_errors=True)
    partial.mkdir(parents=True)
    packets, seconds = truth.packets // FILES_A_DAY + 1, shift * DAY_SECONDS
    cutting = ["editcap", "-F", "nsecpcap", "-c", str(packets), "-t", str(seconds)]
    subprocess.run([*cutting, capture, partial / "ring.pcap"], check=True)
    for path in sorted(partial.iterdir()):
        data = _with_other_ids(path.read_bytes(), shift) if shift else path.read_bytes()
        path.with_suffix(".pcap.gz").write_bytes(igzip.compress(data))
        path.unlink()
    return partial.rename(folder)


def _with_other_ids(data: bytes, shift: int) -> bytes:
    """A day's OrderIDs share their upper bytes, and so do its UUIDs, which are its logons' times."""
    for first in (FIRST_ORDER_ID, OPENING // 1000):
        old, new = (struct.pack("<Q", value)[3:] for value in (first, first + (shift << 36)))
        data = data.replace(old, new)
    return data.replace(b"ORD0", b"OR%c0" % (ord("m") + shift))
