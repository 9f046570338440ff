"""A fixture that runs a test twice: with the capture in one chunk, and with about a packet in each."""

import pytest

from ilinkdissect.sources import merge, reader


@pytest.fixture(params=[100, None], ids=["a-packet-a-chunk", "one-chunk"])
def any_chunk_size(request, monkeypatch):
    if size := request.param:
        monkeypatch.setattr(merge, "read_chunks", lambda *given: reader.read_chunks(*given[:3], size))
