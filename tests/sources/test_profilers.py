"""A Dask worker's profiler keeps the frames that it samples, and with them their views of our buffers."""

import gzip
import os
import sys

import pytest

from ilinkdissect.sources.inputs import Input
from ilinkdissect.sources.reader import read_chunks
from ilinkdissect.wire.notices import Notices
from testkit.raw import pcap, timed

CAPTURE = pcap(timed([bytes(100)] * 200))


@pytest.fixture
def kept_frames():
    frames = []
    sys.setprofile(lambda frame, *_: frames.append(frame))
    yield
    sys.setprofile(None)


def packets_in(file):
    return sum(chunk.packets.count for chunk in read_chunks(file, 0, Notices()) if chunk)


@pytest.mark.parametrize("data", [CAPTURE, gzip.compress(CAPTURE)], ids=["plain", "gzip"])
def test_a_file_is_read_while_every_frame_is_kept(data, tmp_path, kept_frames):
    (tmp_path / "day").write_bytes(data)

    assert packets_in(Input(str(tmp_path / "day"))) == 200


def test_a_pipe_is_read_twice_while_every_frame_is_kept(kept_frames):
    reading, writing = os.pipe()
    os.write(writing, CAPTURE)
    file = Input(f"/dev/fd/{reading}")
    os.close(writing)
    os.close(reading)
    file.pipe.keep()

    with file.pipe.file, file.pipe.spool:
        assert (packets_in(file), packets_in(file)) == (200, 200)
