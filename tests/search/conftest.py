import pytest
from scapy.utils import RawPcapReader

from testkit.network import SECOND
from tests.search.cutting import write_cut
from tests.search.running import ROOT


@pytest.fixture(scope="session")
def incident():
    """The packets of the sample, whose order 6400000000042 has nine messages."""
    with RawPcapReader(str(ROOT / "captures/incident.pcap")) as reader:
        return [(head.sec * SECOND + head.usec, frame) for frame, head in reader]


@pytest.fixture
def ring(tmp_path, incident):
    write_cut(tmp_path / "ring", incident, range(40, len(incident), 40))
    return tmp_path / "ring"
