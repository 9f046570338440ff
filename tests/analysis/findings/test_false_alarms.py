"""What CME accepted breaks no rule that CME enforces, and the venue belongs to the order."""

import numpy as np
import pytest

from ilinkdissect import Selection
from ilinkdissect.analysis.findings.finding import Evidence
from ilinkdissect.analysis.findings.gather import findings
from ilinkdissect.analysis.orders.orders import Orders
from ilinkdissect.analysis.pipeline import Analysis, Options
from ilinkdissect.results.annotation import Annotator
from ilinkdissect.results.trees import message_nodes
from ilinkdissect.schema import load_rules, load_templates
from testkit.encoder import FRAME_HEADER, GROUP_HEADER
from testkit.ilink2 import Ilink2Session
from testkit.ilink3 import Ilink3Session
from testkit.session import Exchange
from testkit.trading import BUY, ES_MARCH, Instrument
from tests.analysis.answers import codes, rows

SPOT = Instrument(5001, "EUR/USD", "FX", "1")
UNSEEN = Instrument(5002, "USD/JPY", "FX", "1")
RULE_CODES = ("required-field", "field-rule")
# A request, its answer, and what both say.
DIALOGUES = [
    (517, 545, {"QuoteID": 7}),
    (567, 571, {"QuoteID": 7}),
    (528, 563, {"QuoteID": 7, "QuoteCancelType": 4}),
    (569, 563, {"QuoteID": 7, "QuoteCancelType": 3}),
    (543, 546, {"QuoteReqID": 7}),
    (560, 561, {"SecurityReqID": 7}),
    (529, 562, {"OrderRequestID": 7, "MassActionScope": 7}),
]
YES = {"QuoteStatus": 0, "SecurityResponseType": 1, "MassActionResponse": 1, "LastFragment": 1}
NO = {"QuoteStatus": 5, "SecurityResponseType": 5, "MassActionResponse": 0, "LastFragment": 1}


def send(session, number, values):
    """Send a template that the encoder may lack: zeros, but for its header fields and these integers."""
    template = load_templates()[number]
    to_cme = template.sender == "client"
    if to_cme:
        seq, session.next_client_seq = session.next_client_seq, session.next_client_seq + 1
    else:
        session.outbound.append(None)
        seq = len(session.outbound)
    values = {
        "SeqNum": seq,
        "UUID": session.uuid,
        "SplitMsg": 255,
        "SenderID": int.from_bytes(b"ABC", "little"),
    } | values
    block = b"".join(
        values.get(field.name, 0).to_bytes(field.size, "little") for field in template.fields if field.size
    )
    groups = b"".join(GROUP_HEADER.pack(0, 0) for field in template.fields if field.members)
    header = FRAME_HEADER.pack(FRAME_HEADER.size + len(block + groups), 0xCAFE, len(block), number, 8, 9)
    session.transmit(template.name, header + block + groups, to_cme)


def alarms(capture):
    return [text for code, text in rows(capture.findings(), "code", "text") if code in RULE_CODES]


def in_batches(capture, size):
    """Yield an analysis's annotator after each batch of `size` messages, with that batch."""
    engine = capture._engine
    reading, batches = engine.read()
    annotator = Annotator(Analysis(engine.decoder, reading, Options(load_rules())), load_rules())
    for batch in batches:
        for start in range(0, len(batch), size):
            part = batch.view(slice(start, start + size))
            annotator.analysis.feed(part)
            yield annotator, part


def faults(capture, text):
    capture.findings()
    trees = [message.tree() for message in capture.messages(Selection(filter=text))]
    assert trees
    return [fault for tree in trees for node in tree.walk() for fault in node.faults]


@pytest.fixture
def careless(session):
    """A futures session that leaves Location empty from now on."""
    session.place("FIRST", ES_MARCH, BUY, 5, "100")
    session.location = ""
    return session


@pytest.fixture
def two_venues(tape):
    session = Ilink3Session(tape, operator="ABC", location="GB")
    session.logon()
    for number in range(6):
        session.place(f"F{number}", ES_MARCH, BUY, 1, "100")
    session.exchange, session.location = Exchange(36), ""
    session.place("SPOT", SPOT, BUY, 1, "1.1", time_in_force=99)
    return session


def test_accepted_requests_and_their_reports_break_no_rule_of_cmes(careless, read):
    order = careless.place("A", ES_MARCH, BUY, 5, "100", time_in_force=99)
    careless.accept(careless.replace(order, qty=6))
    careless.status(order)
    careless.accept(careless.cancel(order))

    assert codes(read()) == []
    assert codes(read(venue="brokertec")) == []
    assert faults(read(), "Location == null") == []


def test_a_refused_request_and_an_unanswered_one_are_still_faulted(careless, read):
    careless.business_reject(careless.new("A", ES_MARCH, BUY, 1, "100"), 5, "Missing")
    careless.reject(careless.cancel(careless.orders[0]), 1011, "Bad field")
    careless.new("B", ES_MARCH, BUY, 1, "100")

    assert alarms(read()) == ["Tag 9537: Location is required, except on EBS"] * 3
    assert len(list(read().messages(Selection(filter='finding == "required-field"')))) == 3
    assert faults(read(), 'ClOrdID == "A"') == ["Location is required, except on EBS"]


def test_market_regulations_rule_holds_on_an_accepted_order(session, read):
    session.place("A", ES_MARCH, BUY, 1, "100", Location="CA")

    assert alarms(read()) == ["Tag 9537: A location in Canada needs its province, as in CA,QC"]
    assert len(faults(read(), 'Location == "CA"')) == 1


@pytest.mark.parametrize("sequel", ["fill", "cancel", "elimination"])
def test_an_order_that_lived_was_accepted_though_its_acknowledgement_is_lost(tape, careless, read, sequel):
    request = careless.new("A", ES_MARCH, BUY, 1, "100")
    with tape.losing():
        order = careless.accept(request)
    if sequel == "fill":
        careless.fill(order, 1)
    elif sequel == "cancel":
        careless.accept(careless.cancel(order))
    else:
        careless.eliminate(order)

    assert alarms(read()) == []


@pytest.mark.parametrize(("is_accepted", "count"), [(True, 0), (False, 1)])
def test_a_pending_cancel_is_judged_by_its_last_answer(careless, read, is_accepted, count):
    request = careless.cancel(careless.orders[0])
    careless.hold(request)
    if is_accepted:
        careless.accept(request)
    else:
        careless.reject(request, 1011, "Bad field")

    assert len(alarms(read())) == count


@pytest.mark.parametrize(("asked", "answer", "fields"), DIALOGUES)
@pytest.mark.parametrize(("verdict", "count"), [(YES, 0), (NO, 1)])
def test_every_kind_of_request_is_cleared_by_its_answer(
    careless, read, asked, answer, fields, verdict, count
):
    send(careless, asked, fields)
    send(careless, answer, fields | verdict)

    assert len(alarms(read())) == count


def test_a_second_try_with_the_same_id_does_not_clear_the_first(careless, read):
    number = careless.next_client_seq
    send(careless, 517, {"QuoteID": 7})
    careless.report("BusinessReject", {"RefSeqNum": number, "BusinessRejectReason": 5})
    send(careless, 517, {"QuoteID": 7})
    send(careless, 545, {"QuoteID": 7})

    assert codes(read()) == ["required-field", "business-reject"]


@pytest.mark.parametrize(("answer", "count"), [("Retransmission", 0), ("RetransmitReject", 1)])
def test_a_session_request_is_cleared_by_its_answer(session, read, answer, count):
    session.admin("RetransmitRequest", True, RequestTimestamp=9, FromSeqNo=1, MsgCount=3000)
    session.admin(answer, False, RequestTimestamp=9)

    assert len(alarms(read())) == count


def test_ilink2_requests_are_cleared_too(tape, read):
    session = Ilink2Session(tape)
    session.logon()
    session.place("A", ES_MARCH, BUY, 100_000, "100")
    session.reject(session.new("B", ES_MARCH, BUY, 100_000, "100"), 2115, "Too large")

    assert alarms(read()) == ["Tag 38: OrderQty is at most 99999"]


@pytest.mark.parametrize("segment", [64, 36, 40])
def test_zeros_in_unused_fields_and_a_cancel_by_clordid_break_no_rule(tape, read, segment):
    session = Ilink3Session(tape, Exchange(segment), operator="ABC")
    session.logon()
    order = session.place("A", ES_MARCH, BUY, 1, "100")
    zeros = {"DiscretionPrice": "0", "ReservationPrice": "0", "ShortSaleType": 0, "MinQty": 0}
    session.reject(session.new("B", ES_MARCH, BUY, 1, "100", **zeros), 2179, "Outside the bands")
    session.reject(session.cancel(order, OrderID=None), 7024, "No-cancel period")

    assert alarms(read()) == []


def test_a_session_says_that_it_carries_several_venues(two_venues, read):
    ((venue, evidence),) = rows(read().sessions(), "venue", "venue_evidence")

    assert venue is None
    assert all(words in evidence for words in ("several venues", "36 (EBS)", "64 (futures)"))


@pytest.mark.parametrize(("instrument", "count"), [(ES_MARCH, 1), (SPOT, 0), (UNSEEN, 0)])
def test_a_refused_order_has_the_venue_of_its_instrument(two_venues, read, instrument, count):
    two_venues.reject(two_venues.new("A", instrument, BUY, 1, "100"), 1011, "Bad field")

    assert len(alarms(read())) == count
    assert len(faults(read(), 'template == 514 && ClOrdID == "A"')) == count


def test_a_refused_cancel_has_the_venue_of_its_order(two_venues, read):
    for order in (two_venues.orders[0], two_venues.orders[-1]):
        two_venues.reject(two_venues.cancel(order), 1011, "Bad field")

    found = rows(read().findings(), "code", "clordids")
    assert [clordids for code, clordids in found if code == "required-field"] == [["F0"]]


@pytest.mark.parametrize("size", [1, 3, 1000])
def test_no_answer_depends_on_where_a_batch_ends(two_venues, read, size):
    two_venues.reject(two_venues.new("A", ES_MARCH, BUY, 1, "100"), 1011, "Bad field")
    send(two_venues, 517, {"QuoteID": 7, "SenderID": 0})
    send(two_venues, 545, {"QuoteID": 7})

    *_, (annotator, _) = in_batches(read(), size)

    analysis = annotator.analysis
    assert analysis.venues.segments(0) == {36, 64}
    assert [found.code for found in findings(Evidence(Orders(analysis)))] == [
        "required-field",
        "order-rejected",
    ]


def test_a_tree_asserts_no_fault_while_the_answer_may_still_come(careless, read):
    careless.place("A", ES_MARCH, BUY, 1, "100")

    for annotator, batch in in_batches(read(), 1):
        context = annotator.contexts(batch, np.array([annotator.analysis.index.count - 1]))[0]
        if context.broken and b"A\0" in batch.wire(0) and batch.wire(0)[6:8] == (514).to_bytes(2, "little"):
            nodes = list(next(message_nodes(annotator.analysis.decoder, batch, [context])).walk())

    assert not any(node.faults for node in nodes)
    assert any("a fault unless CME accepts it" in remark for node in nodes for remark in node.remarks)


@pytest.mark.parametrize(("to_cme", "found"), [(True, False), (False, True)])
def test_only_cme_can_say_that_a_message_was_split(session, read, to_cme, found):
    session.admin("Terminate", to_cme, SplitMsg=0)

    assert ("split-message" in codes(read())) == found
