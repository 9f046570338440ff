"""A file is read by another thread only where there is a disk or a decompressor to wait for."""

import gzip
import os
import threading

import pytest

from ilinkdissect.sources.inputs import Input
from ilinkdissect.sources.reader import read_chunks
from ilinkdissect.wire.notices import Notices
from testkit.raw import pcap, timed

PACKETS = 6000
CAPTURE = pcap(timed([bytes(1500)] * PACKETS))  # over two chunks


def answering(outcome):
    def preadv(*_):
        if isinstance(outcome, OSError):
            raise outcome
        return outcome

    return preadv


@pytest.mark.parametrize(
    ("data", "probe", "is_ahead"),
    [
        (CAPTURE, 1, False),
        (CAPTURE, BlockingIOError(), True),
        (CAPTURE, OSError("the file system can't tell"), True),
        (gzip.compress(CAPTURE, 1), 1, True),
    ],
    ids=["cached", "on-disk", "unknown", "gzip"],
)
def test_every_packet_is_read_by_either_thread(data, probe, is_ahead, tmp_path, monkeypatch):
    (tmp_path / "day").write_bytes(data)
    monkeypatch.setattr(os, "RWF_NOWAIT", 8, raising=False)
    monkeypatch.setattr(os, "preadv", answering(probe))
    readers = set()
    start = threading.Thread.start
    monkeypatch.setattr(threading.Thread, "start", lambda thread: (readers.add(thread.name), start(thread)))

    chunks = read_chunks(Input(str(tmp_path / "day")), 0, Notices())

    assert sum(chunk.packets.count for chunk in chunks if chunk) == PACKETS
    assert ("read-ahead" in readers) == is_ahead


def test_a_file_that_has_gone_is_not_in_the_page_cache(tmp_path):
    (tmp_path / "day").write_bytes(CAPTURE[:4096])
    file = Input(str(tmp_path / "day"))
    (tmp_path / "day").unlink()

    assert not file.is_in_page_cache()
