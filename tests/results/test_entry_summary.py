"""The lines of quotes, party details and cancels on behalf, and what a timeline says of the like."""

import pytest

from ilinkdissect import Selection
from testkit.encoder import fix, sbe
from tests.decode.traffic import HEADER, opened

TWO_SIDED = {"SecurityID": 9, "BidPx": "1.25", "BidSize": 10, "OfferPx": "1.5", "OfferSize": 5}
BEHALF = {"OrigOrderUser": "ABC007", "CancelText": "RSK007"}
PARTIES = [{"PartyDetailID": "007", "PartyDetailRole": 1}, {"PartyDetailID": "ACC1", "PartyDetailRole": 24}]
LINES = {
    "quote 3  #9 bid 10 @ 1.25, offer 5 @ 1.5; #8 withdrawn; and 2 more": sbe(
        517, QuoteID=3, NoQuoteEntries=[TWO_SIDED, {"SecurityID": 8}, TWO_SIDED, TWO_SIDED]
    ),
    "quote 3  resets protection  #9 bid withdrawn": sbe(
        517, QuoteID=3, MMProtectionReset=1, NoQuoteEntries=[{"SecurityID": 9, "BidPx": "0", "BidSize": 0}]
    ),
    "quote 3  #9 offer 4 @ 2": sbe(
        567, QuoteID=3, NoQuoteEntries=[{"SecurityID": 9, "Side": 2, "OrderQty": 4, "Price": "2"}]
    ),
    "quote 3  Accepted  2 processed  1 failed: #9: Bad price (8)": sbe(
        545, QuoteID=3, NoProcessedEntries=2, NoQuoteEntries=[{"SecurityID": 9, "QuoteEntryRejectReason": 8}]
    ),
    "quote 3  Accepted  1 processed": sbe(
        571, QuoteID=3, NoProcessedEntries=1, NoQuoteEntries=[{"SecurityID": 9, "Side": 1, "OrderID": 7}]
    ),
    "quote 4  By quote set: offers of set 2": sbe(
        528, QuoteID=4, QuoteCancelType=100, NoQuoteSets=[{"QuoteSetID": 2, "OfferSize": 0}]
    ),
    "quote 4  All quotes  on behalf of ABC007": sbe(
        528, QuoteID=4, QuoteCancelType=4, OrigOrderUser="ABC007"
    ),
    "Pulled by CME: Mass quote protection (F)  group EW  6 cancelled": sbe(
        563, QuoteStatus=3, UnsolicitedCancelType="F", CancelledSymbol="EW", NoProcessedEntries=6
    ),
    "quote Q1  EWH6 C6000 bid 2 @ 30": fix(
        "i",
        [
            *HEADER,
            (117, "Q1"),
            (296, 1),
            (302, 1),
            (295, 1),
            (299, 1),
            (107, "EWH6 C6000"),
            (132, 30),
            (134, 2),
        ],
    ),
    "quote Q2  By group: EW": fix("Z", [*HEADER, (117, "Q2"), (298, 3), (295, 1), (55, "EW")]),
    "quote Q2  Cancelled by instrument  0 cancelled  1 failed: EWH6 C6000: Unknown quote (5)": fix(
        "b",
        [*HEADER, (117, "Q2"), (297, 1), (9772, 0), (295, 1), (299, "CME"), (107, "EWH6 C6000"), (368, 5)],
    ),
    "on demand  account ACC1  firm 007": sbe(518, ListUpdateAction="A", NoPartyDetails=PARTIES),
    "list 5  Delete": sbe(518, PartyDetailsListReqID=5, ListUpdateAction="D"),
    "A  Buy #9  on behalf of ABC007": sbe(516, ClOrdID="A", Side=1, SecurityID=9, OrigOrderUser="ABC007"),
}


def test_each_line_says_what_its_entries_mean(tmp_path):
    lines = [line.summary for block in opened(tmp_path, *LINES.values()).blocks() for line in block.lines()]
    assert sorted(lines) == sorted(LINES)


@pytest.mark.parametrize(("display", "words"), [(2, ", showing 2"), (0, ""), (None, "")])
def test_a_timeline_gives_the_display_quantity_and_who_cancelled(tmp_path, display, words):
    order = {"ClOrdID": "A", "Side": 1, "OrderQty": 9, "SecurityID": 9, "Price": "5", "DisplayQty": display}
    capture = opened(
        tmp_path,
        sbe(514, SeqNum=1, **order),
        sbe(522, SeqNum=1, OrderID=7, **order),
        sbe(534, SeqNum=2, OrderID=7, **order, **BEHALF),
    )
    (record,) = capture.orders(Selection(["7"]))
    assert [event["text"] for event in record["events"]] == [
        f"Sent new order A: Buy 9 #9 @ 5{words}",
        "Accepted as order 7",
        "Cancelled by RSK007 on behalf of ABC007",
    ]
