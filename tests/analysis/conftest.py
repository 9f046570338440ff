import pytest

import ilinkdissect
from testkit.ilink3 import Ilink3Session
from testkit.network import Tape


@pytest.fixture
def tape():
    return Tape()


@pytest.fixture
def session(tape):
    session = Ilink3Session(tape)
    session.logon()
    return session


@pytest.fixture
def read(tape, tmp_path):
    """Write the tape and open it. On the way, check that each order's look-up agrees with the whole study."""

    def read(**options):
        path = tape.write(tmp_path / "day.pcap")
        whole = ilinkdissect.Capture(path, **options).orders().records()
        for order_id in {order["order_id"] for order in whole} - {None}:
            found = ilinkdissect.Capture(path, **options).orders(ilinkdissect.Selection(order_ids=[order_id]))
            expected = [order for order in whole if order["order_id"] == order_id]
            assert [{key: order[key] for key in whole[0]} for order in found] == expected
        return ilinkdissect.Capture(path, **options)

    return read
