import pytest

import ilinkdissect
from testkit.quoter.desk import QuotingDesk
from testkit.quoter.dialects import Ilink2Quoting, Ilink3Quoting, Ilink3SideQuoting
from tests.analysis.quotes.moves import GROUPS_CSV


@pytest.fixture
def open_desk(tape):
    def open_desk(dialect=Ilink3Quoting, **options):
        session = dialect(tape, **options)
        session.logon()
        return QuotingDesk(session, ["EW", "E1"])

    return open_desk


@pytest.fixture
def desk(open_desk):
    return open_desk()


@pytest.fixture(params=[Ilink3Quoting, Ilink3SideQuoting, Ilink2Quoting], ids=["517", "567", "ilink2"])
def any_desk(open_desk, request):
    return open_desk(request.param)


@pytest.fixture
def captured(tape, tmp_path):
    """Open what has been sent, with the instruments' groups unless `groups` is false."""

    def captured(groups=True):
        (tmp_path / "groups.csv").write_text(GROUPS_CSV)
        instruments = tmp_path / "groups.csv" if groups else None
        return ilinkdissect.Capture(tape.write(tmp_path / "day.pcap"), instruments=instruments)

    return captured
