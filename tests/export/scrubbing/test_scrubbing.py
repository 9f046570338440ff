"""`--redact` and `--anonymize`. Every name in these captures is a mark, and no output may hold one."""

import base64
import itertools
import json
import random
import re
import shutil
import struct
import subprocess
import sys
from collections import Counter
from ipaddress import ip_address
from pathlib import Path

import dpkt
import pytest

from ilinkdissect import Capture, Selection
from ilinkdissect.engine.opening import open_capture
from ilinkdissect.export.pcapng import write_blocks
from ilinkdissect.export.scrubbing.redaction import Redaction
from ilinkdissect.export.scrubbing.stand_ins import StandIns
from ilinkdissect.schema import load_fix
from testkit.encoder import drop_copy, fix, layouts, sbe
from testkit.raw import START, Segment, pcap
from testkit.wrappings import wrappings

CAPTURES = Path(__file__).parents[3] / "captures"
needs_tshark = pytest.mark.skipif(not shutil.which("tshark"), reason="tshark is not installed")
MINE, THEIRS = 6400000000042, 6400000777777
HEADER = [(49, "CME"), (56, "ABC123N")]
DIALECTS = pytest.mark.parametrize("dialect", ["sbe", "fix"])
# What docs/evidence.md says is left of texts. Every other text of either dialect gets a mark.
PUBLIC = """Symbol SecurityDesc SecurityID SecurityGroup SecurityType SecuritySubType SecurityExchange
    LegSymbol LegSecurityDesc LegSecurityID LegSecurityType UnderlyingSymbol UnderlyingSecurityDesc CFICode
    UnderlyingSecurityID CancelledSymbol FinancialInstrumentFullName MaturityMonthYear LegMaturityMonthYear
    Currency SettlCurrency LegCurrency TerminationType"""
NAMING_NUMBERS = ("SelfMatchPreventionID", "Executor", "IDMShortCode")
STRUCTURAL_TAGS = (8, 10, 35, 49, 56)


class Marks:
    """Makes values that occur nowhere else."""

    def __init__(self, seed):
        self.chance = random.Random(seed)
        self.planted = []

    def text(self, size=12):
        mark = bytes(self.chance.choices(b"DEFHJKLMQRSTVWXYZ", k=min(size, 12)))
        if size >= 8:  # A shorter one could be anybody's stand-in, or part of a number.
            self.planted.append(mark)
        return mark

    def number(self):
        number = self.chance.randrange(10**14, 10**18)
        self.planted += [struct.pack("<Q", number), b"%d" % number]
        return number

    def found_in(self, data):
        return [mark for mark in self.planted if mark in data or mark.lower() in data]


def marked_block(fields, marks):
    values = {}
    for field in fields:
        if field.kind[0] == "c" and field.size >= 3 and field.name not in PUBLIC.split():
            value = marks.text(field.size)
            # A sender that reuses its buffer leaves an older value after the NUL.
            values[field.name] = value + b"\0" + marks.text() if field.size > 25 else value
        elif field.name in NAMING_NUMBERS:
            values[field.name] = marks.number()
    return values


def every_template(marks):
    for layout in {each.template: each for each in layouts().values()}.values():
        groups = {
            name: [marked_block(members, marks) for _ in "12"] for name, members in layout.groups.items()
        }
        data = {name: marks.text() for name in layout.data}
        yield sbe(layout.template, **marked_block(layout.root, marks), **groups, **data)
    newer = bytearray(sbe("Sequence", version=10) + marks.text())
    struct.pack_into("<H", newer, 0, len(newer))
    struct.pack_into("<H", newer, 4, len(newer) - 12)
    yield bytes(newer)
    yield struct.pack("<6H", 24, 0xCAFE, 12, 999, 8, 9) + marks.text()


def every_tag(marks):
    tables = load_fix()  # for the list of tags alone
    tags = [
        tag for tag, field in tables.fields.items()
        if tag not in STRUCTURAL_TAGS and field.name not in PUBLIC.split() and tag != 9
    ]  # fmt: skip
    tags += [20001, 9999]
    marks.chance.shuffle(tags)
    for place, msg_type in enumerate([*tables.messages, "ZZ"]):
        for wrap in (bytes, lambda inner: drop_copy(inner, HEADER)):
            own = tags[place :: len(tables.messages) + 1]
            comp_id = b"Q" + marks.text() + b"N"
            yield wrap(fix(msg_type, [(49, "CME"), (56, comp_id), *((tag, marks.text()) for tag in own)]))


def recorded(path, messages, chance):
    """Cut one stream anywhere. Some segments start with old bytes, and some come twice or out of order."""
    stream = b"".join(messages)
    cuts = sorted({0, len(messages[0]), len(stream), *chance.sample(range(len(stream)), len(stream) // 300)})
    ranges = [(max(0, low - chance.choice([0, 0, 40, 300])), high) for low, high in itertools.pairwise(cuts)]
    for place in chance.sample(range(2, len(ranges) - 1), len(ranges) // 8):
        ranges[place : place + 2] = ranges[place + 1], ranges[place]
    for place in chance.sample(range(len(ranges)), len(ranges) // 8):
        ranges.insert(place + 1, ranges[place])
    path.write_bytes(
        pcap(
            [
                (START + at, Segment(0, 1000 + low, stream[low:high]).frame())
                for at, (low, high) in enumerate(ranges)
            ]
        )
    )
    return path


def written(source, selection=None, redacts=False, anonymizes=False):
    selection, engine = selection or Selection(), open_capture(source)
    redaction = Redaction(engine.decoder, selection, engine.messages(selection)) if redacts else None
    target = source.with_name("out.pcapng")
    with target.open("wb") as file:
        _, notes = write_blocks(engine, engine.messages(selection), file, selection, redaction, anonymizes)
    return target, "\n".join(notes)


def everything_in(path):
    """Return the file's bytes, and its TCP stream put together without our help."""
    stream = bytearray(1 << 20)
    with path.open("rb") as file:
        for _, frame in dpkt.pcapng.Reader(file):
            tcp = dpkt.ethernet.Ethernet(frame).data.data
            stream[tcp.seq : tcp.seq + len(tcp.data)] = tcp.data
    return path.read_bytes() + stream


def checksum_states(path):
    """tshark says 0 for bad, 1 for good, and 3 for a UDP datagram that has none."""
    checks = [word for name in ("ip", "tcp", "udp") for word in ("-o", f"{name}.check_checksum:TRUE")]
    fields = [word for name in ("ip", "tcp", "udp", "gre") for word in ("-e", f"{name}.checksum.status")]
    done = subprocess.run(
        ["tshark", "-r", path, *checks, "-T", "fields", *fields], capture_output=True, check=True
    )
    return set(re.findall(rb"\d", done.stdout))


def run(*arguments):
    return subprocess.run([sys.executable, "-m", "ilinkdissect", *map(str, arguments)], capture_output=True)


def shapes(path):
    return [(message.time, message.name, len(message.wire)) for message in Capture(path).messages()]


def codes(path):
    return Counter(finding["code"] for finding in Capture(path).findings())


@DIALECTS
@pytest.mark.parametrize("seed", range(4))
def test_no_mark_in_any_field_survives_anonymizing(dialect, seed, tmp_path):
    marks = Marks(seed)
    messages = list(every_template(marks) if dialect == "sbe" else every_tag(marks))
    source = recorded(
        tmp_path / "in.pcap", [*messages, marks.text(), *messages[5:9], messages[9][:-20]], marks.chance
    )

    target, notes = written(source, anonymizes=True)

    assert len(marks.planted) > 150
    assert not marks.found_in(everything_in(target))
    assert shapes(target) == shapes(source)
    assert "bytes in no known field" in notes
    assert "bytes in no whole message" in notes
    assert not {"bad-checksum", "retransmission-conflict"} & set(codes(target))


def my_sbe_order(marks):
    ids = {"ClOrdID": "MINE", "PartyDetailsListReqID": 7, "SecurityID": 5, "Side": 1, "OrderQty": 3}
    victims = [
        {"OrigClOrdID": marks.text(), "AffectedOrderID": marks.number(), "CxlQuantity": 9},
        {"OrigClOrdID": "MINE", "AffectedOrderID": MINE, "CxlQuantity": 3},
        {"OrigClOrdID": marks.text(), "AffectedOrderID": marks.number(), "CxlQuantity": 9},
    ]
    party = [{"PartyDetailID": "MYACCOUNT", "PartyDetailRole": 24}]
    theirs = [{"PartyDetailID": marks.text(), "PartyDetailRole": 24}]
    return [
        sbe(
            "PartyDetailsDefinitionRequest",
            PartyDetailsListReqID=7,
            ListUpdateAction="A",
            NoPartyDetails=party,
        ),
        sbe(
            "PartyDetailsDefinitionRequest", PartyDetailsListReqID=8, Memo=marks.text(), NoPartyDetails=theirs
        ),
        sbe(
            "ExecutionReportNew",
            OrderID=MINE,
            SeqNum=1,
            ExecID="641",
            **ids | {"ClOrdID": b"MINE\0" + marks.text()},
        ),
        sbe(562, SeqNum=2, OrderRequestID=99, MassActionResponse=1, LastFragment=1, NoAffectedOrders=victims),
    ]


def my_fix_order(marks):
    def victim():
        return [(41, marks.text()), (84, 9), (535, marks.number())]

    def mass_report(number, count):
        own = [(41, "MINE"), (84, 3), (535, MINE)]
        return fix(
            "BZ", [*HEADER, (34, number), (1375, 1), (534, count), *victim(), *own, *victim(), (893, "Y")]
        )

    ack = [(37, MINE), (11, "MINE"), (1, "MYACCOUNT"), (39, 0), (150, 0), (17, 641), (54, 1), (38, 3)]
    return [
        fix("8", [*HEADER, (34, 1), *ack, (20001, marks.text())]),
        mass_report(2, 3),
        drop_copy(mass_report(2, 2), [*HEADER, (34, 3)]),  # Its count is too low.
    ]


def mixed_capture(dialect, marks, folder):
    """Return a capture in which one order's messages lie among those of every other kind."""
    others = list(every_template(marks) if dialect == "sbe" else every_tag(marks))[2:]
    mine = my_sbe_order(marks) if dialect == "sbe" else my_fix_order(marks)
    places = sorted(marks.chance.sample(range(1, len(others)), len(mine)))
    for place, message in zip(places, mine, strict=True):
        others.insert(place, message)
    return recorded(folder / "in.pcap", others, marks.chance)


@DIALECTS
@pytest.mark.parametrize("seed", range(12))
def test_a_redacted_file_has_exactly_the_selection_and_no_mark(dialect, seed, tmp_path):
    marks, selection = Marks(seed), Selection(MINE)
    source = mixed_capture(dialect, marks, tmp_path)
    expected = Counter((message.name, len(message.wire)) for message in Capture(source).messages(selection))
    assert marks.found_in(everything_in(written(source, selection)[0]))

    target, notes = written(source, selection, redacts=True)

    assert not marks.found_in(everything_in(target))
    assert Counter(shape[1:] for shape in shapes(target)) == expected
    assert [(order["order_id"], order["status"]) for order in Capture(target).orders()] == [
        (str(MINE), "cancelled")
    ]
    assert "other orders that selected messages list" in notes
    assert "bad-checksum" not in codes(target)


@pytest.mark.parametrize(
    ("dialect", "options"),
    [
        ("sbe", ["-T", "jsonl"]), ("sbe", ["-V", "-x"]), ("sbe", ["-T", "fix"]), ("fix", []),
        ("fix", ["-T", "csv"]), ("fix", ["-V"]),
    ],
)  # fmt: skip
def test_no_output_of_messages_has_a_mark(dialect, options, tmp_path):
    marks = Marks(1)
    source = mixed_capture(dialect, marks, tmp_path)
    command = ["search", "-j", 1] if options == ["-T", "csv"] else []

    done = run(*command, source, "--order-id", MINE, "--redact", *options)

    assert b"MINE" in done.stdout
    assert not marks.found_in(done.stdout + done.stderr)


def test_a_log_is_redacted_too(tmp_path):
    marks, log = Marks(1), tmp_path / "in.log"
    log.write_bytes(b"\n".join(my_fix_order(marks)).replace(b"\x01", b"|") + b"\n")

    done = run(log, "-Y", f"AffectedOrderID == {MINE}", "--redact", "-T", "fix")

    assert done.stdout.count(b"535=%d" % MINE) == 2
    assert not marks.found_in(done.stdout)


def redacted_fields(messages, selection, folder):
    source = folder / "in.pcap"
    source.write_bytes(pcap([(START, Segment(0, 1000, b"".join(messages)).frame())]))
    return [message.record()["fields"] for message in Capture(written(source, selection, True)[0]).messages()]


def test_party_details_stay_only_if_the_selection_uses_them(tmp_path):
    fields = redacted_fields(my_sbe_order(Marks(1)), Selection(filter="SeqNum < 2"), tmp_path)

    assert [each["NoPartyDetails"][0]["PartyDetailID"] for each in fields[:2]] == ["MYACCOUNT", None]


def test_the_other_side_of_a_cross_and_other_quotes_are_blanked(tmp_path):
    sides = [{"ClOrdID": "MINE", "OrderQty": 5, "Side": 1}, {"ClOrdID": "THEIRS", "OrderQty": 5, "Side": 2}]
    quotes = [{"SecurityID": security, "QuoteEntryID": security, "BidPx": "7"} for security in (5, 6)]
    messages = [sbe("NewOrderCross", NoSides=sides), sbe("MassQuote", NoQuoteEntries=quotes)]

    cross, quote = redacted_fields(
        messages, Selection(filter='ClOrdID == "MINE" || SecurityID == 6'), tmp_path
    )

    assert [side["ClOrdID"] for side in cross["NoSides"]] == ["MINE", None]
    assert [(entry["SecurityID"], entry["BidPx"]) for entry in quote["NoQuoteEntries"]] == [
        (0, None),
        (6, "7"),
    ]


def test_without_the_option_the_warning_names_the_other_accounts(tmp_path):
    def order(party, account, order_id):
        details = [{"PartyDetailID": account, "PartyDetailRole": 24}]
        return (
            sbe(
                "PartyDetailsDefinitionRequest",
                PartyDetailsListReqID=party,
                ListUpdateAction="A",
                NoPartyDetails=details,
            ),
            sbe(
                "ExecutionReportNew",
                OrderID=order_id,
                ClOrdID=str(party),
                PartyDetailsListReqID=party,
                SeqNum=party,
            ),
        )

    definitions, reports = map(b"".join, zip(order(1, "OURS", MINE), order(2, "RIVAL", THEIRS), strict=True))
    parts = [
        (1000, definitions[len(definitions) // 2 :]),
        (1000 + len(definitions) // 2, definitions[: len(definitions) // 2]),
    ]
    parts.append((1000 + len(definitions), reports))
    source = tmp_path / "in.pcap"
    source.write_bytes(pcap([(START, Segment(0, *part).frame()) for part in parts]))

    _, notes = written(source, Selection(MINE))

    assert f"1 of other orders (OrderID {THEIRS})" in notes
    assert "1 other account (RIVAL); --redact blanks them" in notes


@needs_tshark
def test_every_wrapping_keeps_good_checksums_and_loses_its_addresses(tmp_path):
    payload = sbe("NewOrderSingle", ClOrdID="THEIRS") + sbe("NewOrderSingle", ClOrdID="MINE")
    folder = tmp_path / "in"
    folder.mkdir()
    for place, name in enumerate(wrappings(Segment(0, 0, payload))):
        link, frame = wrappings(Segment(0, 1000 + place * len(payload), payload))[name]
        if link != 197:  # ERF has a container of its own.
            (folder / f"{name}.pcap").write_bytes(pcap([(START + place, frame)], link=link))
    count = len(list(folder.iterdir()))

    target, _ = written(folder, Selection(filter='ClOrdID == "MINE"'), redacts=True)
    assert len(shapes(target)) == count
    assert b"THEIRS" not in target.read_bytes()
    assert checksum_states(target) - {b"3"} == {b"1"}

    target, _ = written(folder, anonymizes=True)
    assert len(shapes(target)) == 2 * count
    assert checksum_states(target) == {b"1"}
    addresses = ("10.1.0.5", "10.2.0.64", "192.0.2.1", "2001:db8::1")
    gone = [
        *(ip_address(each).packed for each in addresses),
        bytes.fromhex("020000000001"),
        b"\x4c\x1c",
        b".pcap",
    ]
    frames = b"".join(frame[:38] for _, frame in dpkt.pcapng.Reader(target.open("rb")))
    assert [each for each in gone if each in (frames if len(each) == 2 else target.read_bytes())] == []


NAMED_KEYS = {"clordid", "clordids", "account", "operator", "file", "events", "reason"}


def nameless(table):
    return sorted(
        json.dumps(
            {key: value for key, value in row.items() if key not in NAMED_KEYS and "packet" not in key}
        )
        for row in table
    )


@pytest.mark.parametrize("name", ["incident.pcap", "ilink2.pcap"])
def test_an_anonymous_capture_gives_the_same_answers_under_other_names(name, tmp_path):
    source = Path(shutil.copy(CAPTURES / name, tmp_path))
    real = Capture(source)

    first = written(source, anonymizes=True)[0].read_bytes()
    target, _ = written(source, anonymizes=True)

    anonymous = Capture(target)
    for question in (Capture.orders, Capture.fills, Capture.positions):
        assert nameless(question(anonymous)) == nameless(question(real))
    assert codes(target) == codes(source)
    for key in ("account", "operator"):
        pairs = {(one[key], other[key]) for one, other in zip(real.orders(), anonymous.orders(), strict=True)}
        assert len(pairs) == len(dict(pairs)) == len({other for _, other in pairs})
        assert all(one != other for one, other in pairs if one)
    assert first != target.read_bytes()


def test_stand_ins_keep_what_the_analysis_reads(tmp_path):
    pairs = [
        (49, "CME"),
        (56, "XYZ123B"),
        (50, 64),
        (57, "4711"),
        (143, "CA,QC"),
        (17, "64001:XYZ:12TN0000045"),
    ]
    logout = [*HEADER, (143, "CA"), (58, "Logout confirmed for Smith")]
    source = tmp_path / "in.pcap"
    source.write_bytes(pcap([(START, Segment(0, 1000, fix("8", pairs) + fix("5", logout)).frame())]))

    report, logout = (
        message.record()["fields"] for message in Capture(written(source, anonymizes=True)[0]).messages()
    )

    assert re.fullmatch(r"(?!XYZ)[A-Z]{3}(?!123)\d{3}B", report["TargetCompID"])
    assert report["ExecID"] == f"64001:{report['TargetCompID'][:3]}:12TN0000045"
    assert (report["SenderCompID"], report["SenderSubID"]) == ("CME", "64")
    assert re.fullmatch(r"(?!4711)\d{4}", report["TargetSubID"])
    assert re.fullmatch(r"(?!CA)[A-Z]{2},[A-Z]{2}", report["TargetLocationID"])
    assert logout["TargetLocationID"] == "CA"
    assert re.fullmatch(r"Logout confirmed \w{3} (?!Smith)\w{5}", logout["Text"])


def test_stand_ins_differ_as_their_values_do_even_when_every_value_is_taken():
    stand_ins = StandIns()
    values = [b"%d" % number for number in range(200)] + [bytes([letter]) for letter in range(65, 91)]
    values += [base64.b32encode(bytes([number]))[:2] for number in range(256)] + [b"007", b"4294967295"]

    others = [stand_ins.text(value) for value in values]

    assert len(set(others)) == len(set(values))
    assert list(map(len, others)) == list(map(len, values))
    assert (
        stand_ins.text(b"#Client-a")
        == b"#" + (upper := stand_ins.text(b"CLIENTA"))[:6].title() + b"-" + upper[6:].lower()
    )


@pytest.mark.parametrize(
    ("options", "words"),
    [
        (["--redact"], "needs a selection"),
        (["--anonymize", "-w", "OUT", "--market"], "no --market"),
        (["--anonymize"], "for -w alone"),
        (["--anonymize", "-w", "OUT", "-T", "jsonl"], "for -w alone"),
        (["--anonymize", "-w", "OUT", "--show-secrets"], "no --show-secrets"),
    ],
)
def test_an_option_that_would_protect_nothing_is_refused(options, words, tmp_path):
    done = run(CAPTURES / "incident.pcap", *(tmp_path / "out" if word == "OUT" else word for word in options))

    assert (done.returncode, done.stdout, list(tmp_path.iterdir())) == (2, b"", [])
    assert words in done.stderr.decode()
