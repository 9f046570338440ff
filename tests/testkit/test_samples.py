from pathlib import Path

import pytest

from testkit.make_samples import write_samples

COMMITTED = Path(__file__).parents[2] / "captures"
SAMPLES = ["ebs.pcap", "futures.pcap", "ilink2.log", "ilink2.pcap", "incident.pcap", "instruments.csv"]


@pytest.fixture(scope="module")
def fresh(tmp_path_factory):
    directory = tmp_path_factory.mktemp("samples")
    write_samples(directory)
    return directory


def test_the_script_writes_exactly_these_samples(fresh):
    assert sorted(path.name for path in fresh.iterdir()) == SAMPLES


@pytest.mark.parametrize("name", SAMPLES)
def test_a_committed_sample_is_what_the_script_writes(fresh, name):
    is_current = (COMMITTED / name).read_bytes() == (fresh / name).read_bytes()

    assert is_current, "run python -m testkit.make_samples"
