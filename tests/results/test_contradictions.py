"""Traffic that contradicts itself, as fuzzing makes it."""

from ilinkdissect import Capture, Selection
from testkit.encoder import sbe
from testkit.raw import pcap, timed
from tests.wire.harness import Talk


def test_a_request_may_be_answered_under_another_order_id(tmp_path):
    talk, same = Talk(), {"SeqNum": 7, "ClOrdID": "A", "OrderRequestID": 1006}
    request = talk.client(sbe("OrderCancelReplaceRequest", OrderID=11, **same))
    answer = talk.server(sbe("ExecutionReportModify", OrderID=22, **same))
    (tmp_path / "day").write_bytes(pcap(timed([request, answer])))

    orders = list(Capture(tmp_path / "day").orders(Selection([11, 22])))

    assert [len(order["events"]) for order in orders if order["order_id"] == "22"] == [2]
