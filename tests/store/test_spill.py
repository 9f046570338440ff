import os
import random

import numpy as np
import pytest

from ilinkdissect import Capture
from ilinkdissect.store import spill as spilling
from ilinkdissect.store.batch import concatenate
from testkit.ilink3 import Ilink3Session
from testkit.network import Tape
from testkit.trading import BUY, ES_MARCH


@pytest.fixture
def spilt(tmp_path, monkeypatch):
    """A spill of many pages and a tail, with a message that spans packets; and the batch that went in."""
    tape = Tape()
    session = Ilink3Session(tape)
    session.logon()
    for number in range(80):
        session.place(f"A{number}", ES_MARCH, BUY, 1, "601200")
    session.mass_cancel(ES_MARCH.group)
    session.logout()
    whole = concatenate(list(Capture(tape.write(tmp_path / "a.pcap"))._engine.read()[1]))
    assert whole.joined
    monkeypatch.setattr(spilling, "PAGE_SIZE", 4000)
    spill = spilling.Spill()
    for start in range(0, len(whole), 3):
        spill.append(whole.take(slice(start, start + 3)))
    yield spill, whole
    spill.close()


def contents(batch):
    return [(batch.wire(row), batch.stamp(row), batch.pieces(row)) for row in range(len(batch))]


def test_any_messages_come_back_as_they_went_in(spilt):
    spill, whole = spilt
    for size in (0, 1, 5, 40, len(whole)):
        ids = np.array(sorted(random.Random(size).sample(range(len(whole)), size)), np.int64)
        assert contents(spill.take(ids)) == contents(whole.view(ids))


@pytest.mark.parametrize("is_fleeting", [False, True])
def test_any_range_can_be_read_in_order(spilt, is_fleeting):
    spill, whole = spilt
    for start, end in ((0, len(whole)), (17, 90), (5, 5), (len(whole) - 1, len(whole))):
        found = [item for batch in spill.batches(start, end, is_fleeting) for item in contents(batch)]
        assert found == contents(whole)[start:end]


def test_a_time_or_a_packet_leads_to_its_message(spilt):
    spill, whole = spilt
    stamp = whole.stamp(100)
    assert spill.first_from_time(stamp.time) == spill.first_from_packet(0, stamp.number) == 100
    assert spill.first_from_time(stamp.time + 1) == spill.first_from_packet(0, stamp.number + 1) == 101
    assert spill.first_from_packet(0, 10**6) is None


def test_the_file_has_no_name_and_is_private(spilt):
    status = os.fstat(spilt[0]._file.fileno())
    assert (status.st_nlink, status.st_mode & 0o777) == (0, 0o600)
