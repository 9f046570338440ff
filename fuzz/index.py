"""The target for the index. Whatever is done to its entries, a search must give the answer of one process."""

import struct
from collections.abc import Iterator
from functools import cache
from pathlib import Path
from typing import NamedTuple

from fuzz.common import MOST_PARTS, folder, opened, sharing_decoders
from ilinkdissect import Selection, build_index
from ilinkdissect.search.index.folder import ArchiveIndex
from ilinkdissect.search.search import Search
from testkit import raw, stories

STEP = struct.Struct("<BBBHB")  # what is done, to which entry, from which other, where, and a value
FILES = 6
KINDS_OF_DAMAGE = 8


class Archive(NamedTuple):
    """Some files and their index, as they were made."""

    captures: Path
    entries: dict[Path, bytes]
    stale: list[bytes]  # entries of what the same files held before
    answers: list[tuple[Selection, object]]


def _write_indexed(packets: list[tuple[int, bytes]], captures: Path, index: Path) -> dict[Path, bytes]:
    size = len(packets) // FILES + 1
    for number in range(FILES):
        (captures / f"{number}.pcap").write_bytes(raw.pcap(packets[number * size :][:size]))
    build_index(captures, folder=index, jobs=1)
    return {path: path.read_bytes() for path in sorted(index.glob("*/*"))}


@cache
def _archive() -> Archive:
    captures, index = Path(folder().name, "captures"), Path(folder().name, "index")
    captures.mkdir()
    stale = _write_indexed(stories.ebs().packets, captures, index)
    packets = stories.futures().packets
    entries = _write_indexed(packets, captures, index)
    capture = opened(str(captures))
    orders = [order for order in capture.orders() if order["order_id"]]
    selections = [
        *(Selection([order["order_id"]]) for order in orders[::2]),
        Selection(clordids=orders[-1]["clordids"][-1:]),
        Selection(start=packets[-9][0]),
        Selection(filter="Side == Buy", end=packets[len(packets) // 2][0]),
    ]
    answers = [(each, [message.record() for message in capture.messages(each)]) for each in selections]
    return Archive(captures, entries, list(stale.values()), list(answers))


def _damaged(entry: bytes, other: bytes, kind: int, at: int, value: int) -> bytes:
    at %= len(entry) + 1
    before, after = entry[:at], entry[at:]
    return [
        before + bytes(byte ^ value for byte in after[:1]) + after[1:],
        before,
        before + bytes(len(after[: 8 * value])) + after[8 * value :],  # as a crash leaves a block
        before + bytes([value]) + after,
        before + after[value:],
        other,
        before + other[at:],
        before + other[-260:] + after[260:],
    ][kind]


def index(data: bytes) -> object:
    """A byte that chooses the selection, and then a script of damage."""
    archive = _archive()
    entries, paths = dict(archive.entries), list(archive.entries)
    others = [*entries.values(), *archive.stale]
    script = data[1 : 1 + min((len(data) - 1) // STEP.size, MOST_PARTS) * STEP.size]
    for kind, which, other, at, value in STEP.iter_unpack(script):
        path = paths[which % len(paths)]
        entries[path] = _damaged(
            entries[path], others[other % len(others)], kind % KINDS_OF_DAMAGE, at, value
        )
    for path, entry in entries.items():
        path.write_bytes(entry)
    selection, wanted = archive.answers[sum(data[:1]) % len(archive.answers)]
    with sharing_decoders():
        search = Search([str(archive.captures)], selection, ArchiveIndex(str(paths[0].parents[1]), None))
    search.run(jobs=1)
    found = [message.record() for block in search.blocks() for message in block]
    assert (found, search.warnings(), search.problems) == (wanted, [], {})
    return len(found)


def seeds() -> Iterator[bytes]:
    for kind in range(KINDS_OF_DAMAGE):
        for at in (2, 300, 1500, 65_000):
            yield bytes([kind + at % 7]) + b"".join(
                STEP.pack(kind, n, n + FILES - 1, at, 9) for n in (0, 2, 3)
            )
