"""Market data among the messages, through each command. captures/README.md tells the sample's story."""

import json
import subprocess
import sys
from pathlib import Path

import pytest
from scapy.utils import RawPcapReader

from ilinkdissect import Capture, Error, Selection
from testkit import raw
from testkit.market import mdp
from testkit.trading import ES_MARCH

SAMPLE = Path(__file__).parents[2] / "captures" / "market.pcap"
ORDER = 6400000000701
ENCODER = mdp.Encoder()
with RawPcapReader(str(SAMPLE)) as reader:
    PACKETS = [(meta.sec * 10**9 + meta.usec, frame) for frame, meta in reader]
DATAGRAMS = [(time, frame) for time, frame in PACKETS if frame[23] == 17]


def run(*arguments):
    done = subprocess.run(
        [sys.executable, "-m", "ilinkdissect", *map(str, arguments)], capture_output=True, text=True
    )
    assert "Traceback" not in done.stderr
    return done


def records(*arguments):
    return [json.loads(line) for line in run(*arguments, "-T", "jsonl").stdout.splitlines()]


def without_places(found):
    return [{key: value for key, value in each.items() if key not in ("file", "packet")} for each in found]


def test_without_market_info_and_the_note_say_how_to_read_it(tmp_path):
    (feed := tmp_path / "feed.pcap").write_bytes(raw.pcap(DATAGRAMS))
    advice = f"add --market to read the CME market data (MDP 3.0) in {len(DATAGRAMS):,} packets"

    assert advice in run("info", SAMPLE).stdout
    assert advice in run(feed).stderr
    assert "no iLink" not in run(feed, "--market").stderr
    assert list(next(iter(Capture(SAMPLE).info()))["protocols"]) == ["ilink3"]


def test_info_names_each_feed_and_counts_a_packet_once():
    distinct = {frame[42:] for _, frame in DATAGRAMS}
    (info,) = Capture(SAMPLE, market=True).info()

    headers = {
        (each.record()["sequence"], each.record()["sending_time"])
        for each in Capture(SAMPLE, market=True).messages(Selection(filter="sequence"))
    }

    assert len(headers) == len(distinct) <= info["protocols"]["mdp3"]
    assert "channel 310 incremental" in run("info", SAMPLE, "--market").stdout


def test_order_entry_is_the_same_with_and_without_market():
    plain = [(each.index, each.record()) for each in Capture(SAMPLE).messages()]

    mixed = Capture(SAMPLE, market=True).messages(Selection(filter="protocol != mdp3"))

    assert [(each.index, each.record()) for each in mixed] == plain


def test_an_orders_messages_include_the_market_data_that_bears_its_id():
    found = list(Capture(SAMPLE, market=True).messages(Selection(clordids=["QUEUE-1"])))
    everything = Capture(SAMPLE, market=True).messages(Selection(filter="protocol == mdp3"))

    bearing = [each.wire for each in everything if ORDER.to_bytes(8, "little") in each.wire]

    assert [each.wire for each in found if each.name.startswith("MD")] == bearing != []
    assert [each.packet for each in found] == sorted(each.packet for each in found)


def test_the_written_packets_give_the_selection_again(tmp_path):
    selection = ("--market", "--order-id", ORDER)

    run(SAMPLE, *selection, "-w", tmp_path / "order.pcapng")

    assert without_places(records(tmp_path / "order.pcapng", *selection)) == without_places(
        records(SAMPLE, *selection)
    )


@pytest.mark.parametrize(
    "selection", [("--clordid", "QUEUE-1"), ("-Y", "AggressorSide == Sell || LastQty == 4")]
)
def test_search_answers_as_one_reading_does_with_each_line_in_files_of_its_own(tmp_path, selection):
    parts = {}
    for time, frame in PACKETS:
        source = f"line-{frame[32]}" if frame[23] == 17 else "orders"
        parts.setdefault(f"{source}-{time // (7 * 10**9)}.pcap", []).append((time, frame))
    for name, packets in parts.items():
        (tmp_path / name).write_bytes(raw.pcap(packets))

    found = records("search", tmp_path, "--market", "-j", "1", *selection)

    assert found == records(tmp_path, "--market", *selection)
    assert {each["protocol"] for each in found} == {"ilink3", "mdp3"}


def test_the_feeds_findings_select_their_messages():
    capture = Capture(SAMPLE, market=True)
    found = {each["code"]: each for each in capture.findings() if each["code"].startswith("feed")}

    at_gap = {each.packet for each in capture.messages(Selection(filter="finding == feed-gap"))}

    assert {code: (each["severity"], each["time"][11:19]) for code, each in found.items()} == {
        "feed-line-gap": ("info", "14:30:09"),
        "feed-gap": ("warning", "14:30:13"),
    }
    assert at_gap == {found["feed-gap"]["packet"]}


def test_damaged_late_and_too_many_packets_are_worded(tmp_path, monkeypatch):
    monkeypatch.setattr("ilinkdissect.wire.feeds.directory.MAX_LINES", 1)

    def frame(number, group="224.0.31.1", extra=b""):
        return mdp.multicast(
            "10.3.0.70", group, 14310, mdp.packet(number, raw.START + number, [ENCODER.heartbeat(), extra])
        )

    frames = [frame(1), frame(2, extra=b"?"), frame(4), frame(5), frame(3), frame(1, "224.0.31.2")]
    (tmp_path / "feed.pcap").write_bytes(raw.pcap(raw.timed(frames, step=2 * 10**9)))

    assert [
        (each["code"], each["text"]) for each in Capture(tmp_path / "feed.pcap", market=True).findings()
    ] == [
        ("feed-bad-packet", "Packet 2 of channel 310 (224.0.31.1:14310) has a wrong size or header"),
        (
            "feed-gap",
            "Missing from every line: 2 packets of channel 310 (224.0.31.1:14310): numbers 2 to 3;"
            " the capture has only one of its lines",
        ),
        (
            "feed-late-packet",
            "Packet 3 of channel 310 (224.0.31.1:14310) came only after its gap was reported",
        ),
        (
            "feed-limit",
            "Left out 1 packet of market data beyond the limit of 1 lines and 4,096 senders to them",
        ),
    ]


def test_columns_and_arrow_have_the_packets_header():
    capture, columns = Capture(SAMPLE, market=True), ("sequence", "sending_time", "udp.dstport", "session.id")
    _, first = DATAGRAMS[0]
    sequence, sent = mdp.PACKET_HEADER.unpack_from(first, 42)

    market = capture.to_arrow(Selection(filter="protocol == mdp3"), columns)
    mixed = capture.to_arrow(Selection([str(ORDER)]))

    assert (market["sequence"][0].as_py(), market["sending_time"][0].value) == (sequence, sent)
    assert (market["udp.dstport"][0].as_py(), market["session.id"][0].as_py()) == (
        int.from_bytes(first[36:38]),
        None,
    )
    assert [each is None for each in mixed["sequence"].to_pylist()] == [
        each == "ilink3" for each in mixed["protocol"].to_pylist()
    ]


@pytest.mark.parametrize(
    "text", ["RptSeq > 1 && MDDisplayQty > 1", "protocol == mdp3", "sequence == 1", "name == AdminHeartbeat"]
)
def test_a_name_of_market_data_says_that_it_needs_market(text):
    with pytest.raises(Error, match="without --market"):
        list(Capture(SAMPLE).messages(Selection(filter=text)))


LEVEL = mdp.Level(501225, 5, 2)
SUMMARIES = {
    "#7 new bid L1 5 @ 501225  order 42  [end of event]": ENCODER.book(
        raw.START,
        mdp.END_OF_EVENT,
        7,
        [mdp.LevelUpdate(mdp.NEW, mdp.BID, 1, LEVEL, 1)],
        [mdp.OrderUpdate(mdp.NEW, mdp.BID, 501225, 42, 1, 5)],
    ),
    "#7 delete offer 3 @ 9 order 42": ENCODER.order_book(
        raw.START, 0, 7, [mdp.OrderUpdate(mdp.DELETE, mdp.OFFER, 9, 42, 1, 3)]
    ),
    "#7 trade 5 @ 9 (buyer took)  orders 1, 2 and 1 more": ENCODER.trades(
        raw.START, 0, 7, [mdp.TradeEntry(9, 5, 3, mdp.BID, 1, 1)], [(1, 5), (2, 4), (3, 1)]
    ),
    "#7 low limit 1 high limit 9 band 2": ENCODER.limits(raw.START, 0, 7, (9, 1, 2), 1),
    "channel 310 is emptied": ENCODER.reset(raw.START, 0, 310),
    "group ES  halted  reason: market event": ENCODER.status(raw.START, 0, ES_MARCH, True, mdp.HALTED),
    "#7  bid L1 5 @ 501225  1 entry  as of seq 8": ENCODER.snapshot(
        raw.START, 7, {mdp.BID: [LEVEL]}, mdp.OPEN, 1, 8, 1
    ),
    f"add ESH6  ID {ES_MARCH.security_id}  group ES  tick 25  open": ENCODER.definition(
        raw.START, mdp.Listing(ES_MARCH), 310, 1
    ),
}


def test_each_kind_of_message_has_a_summary(tmp_path):
    frame = mdp.multicast("10.3.0.70", "224.0.31.1", 14310, mdp.packet(3, raw.START, SUMMARIES.values()))
    (tmp_path / "feed.pcap").write_bytes(raw.pcap(raw.timed([frame])))

    (block,) = Capture(tmp_path / "feed.pcap", market=True).blocks()

    assert [line.summary for line in block.lines()] == [f"seq 3  {words}" for words in SUMMARIES]


def test_decode_takes_a_packet_a_payload_or_a_message():
    wire = ENCODER.volume(raw.START, 0, 7, 12, 1)
    payload = mdp.packet(3, raw.START, [wire])
    pastes = mdp.multicast("10.3.0.70", "224.0.31.1", 14310, payload), payload, wire

    found = [each for paste in pastes for each in records("decode", "--market", paste.hex())]

    assert [(each["dst"], each.get("sequence")) for each in found] == [
        ("224.0.31.1:14310", 3),
        (None, 3),
        (None, None),
    ]
    assert {each["fields"]["NoMDEntries"][0]["MDEntrySize"] for each in found} == {12}
    assert "cut off after 30 of its 40 bytes" in run("decode", "--market", wire[:30].hex()).stderr
    assert "--market" in run("decode", payload.hex()).stderr


def test_fields_knows_market_data():
    assert {each["protocol"] for each in records("fields", "MDOrderPriority")} == {"mdp3"}
    assert "mdp3" not in {each["protocol"] for each in records("fields", "OrderID")}
    assert "MDIncrementalRefreshTradeSummary" in run("fields", "--market").stdout
