import gzip
from pathlib import Path

import pytest

from testkit.make_samples import write_samples

COMMITTED = Path(__file__).parents[2] / "captures"
SAMPLES = [
    "bad-afternoon.pcap.gz",
    "books.csv",
    "contracts.csv",
    "ebs.pcap",
    "futures.pcap",
    "ilink2.log",
    "ilink2.pcap",
    "incident.pcap",
    "instruments.csv",
    "market-maker.pcap",
    "market.pcap",
    "options.csv",
]


def content(path):
    """Two builds of zlib may compress the same bytes differently."""
    return gzip.decompress(path.read_bytes()) if path.suffix == ".gz" else path.read_bytes()


@pytest.fixture(scope="module")
def fresh(tmp_path_factory):
    directory = tmp_path_factory.mktemp("samples")
    write_samples(directory)
    return directory


def test_the_script_writes_exactly_these_samples(fresh):
    assert sorted(path.name for path in fresh.iterdir()) == SAMPLES


@pytest.mark.parametrize("name", SAMPLES)
def test_a_committed_sample_is_what_the_script_writes(fresh, name):
    is_current = content(COMMITTED / name) == content(fresh / name)

    assert is_current, "run python -m testkit.make_samples"
