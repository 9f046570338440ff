import pytest

from ilinkdissect import Capture
from testkit import raw
from tests.analysis.market.scripted_feed import ScriptedFeed


@pytest.fixture
def feed(tape):
    return ScriptedFeed(tape)


@pytest.fixture
def market(tape, tmp_path):
    """Write the tape as it stands, and open it with its market data."""

    def market(**options):
        path = tmp_path / "day.pcap"
        path.write_bytes(raw.pcap(tape.packets))
        return Capture(path, **{"market": True, **options})

    return market
