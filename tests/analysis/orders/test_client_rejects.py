"""Between two firms that are not CME, only the traffic tells whose reject it is."""

import pytest

import ilinkdissect
from testkit.encoder import fix
from tests.analysis.answers import rows


@pytest.mark.parametrize(
    ("sender", "target", "status"), [("BUY", "VENUE", "unanswered"), ("VENUE", "BUY", "rejected")]
)
def test_only_the_other_sides_reject_refuses_an_order(tmp_path, sender, target, status):
    sent = (52, "20260302-14:30:00.000")
    lines = [
        fix("D", [(34, 2), (49, "BUY"), (56, "VENUE"), sent, (11, "A1"), (55, "ES"), (54, 1), (38, 10)]),
        fix("3", [(34, 3), (49, sender), (56, target), sent, (45, 2)]),
    ]
    log = tmp_path / "other.log"
    log.write_bytes(b"\n".join(lines) + b"\n")

    assert rows(ilinkdissect.Capture(log).orders(), "clordids", "status") == [(["A1"], status)]
