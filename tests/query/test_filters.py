import re
from pathlib import Path
from random import Random

import pytest

from ilinkdissect import Capture, FilterError, Selection
from testkit.encoder import drop_copy, fix, sbe
from tests.decode.traffic import HEADER, NOON, opened, records, run

ROOT = Path(__file__).parents[2]
MESSAGES = {
    "buy": sbe(
        514, ClOrdID="ALGO-1", Side=1, OrderQty=10, Price="5012.25", ExecInst=5, ManualOrderIndicator=1
    ),
    "sell": sbe(
        514, ClOrdID="algo 2", Side=2, OrderQty=3, Price="-1.5", Location="US", SendingTimeEpoch=NOON
    ),
    "fill": sbe(525, OrdStatus=1, Side=1, OrderID=2**64 - 2, NoFills=[{"FillQty": 2}, {"FillQty": 8}]),
    "reject": sbe(521, Text="Outside the band", RefMsgType="D"),
    "text": fix(
        "8", [*HEADER, (11, "B"), (41, "A"), (39, 1), (54, 1), (1028, "Y"), (18, "G"), (200, 20260320)]
    ),
    "copy": drop_copy(fix("8", [*HEADER, (11, "B"), (41, "B"), (39, "C"), (60, 7), (9999, "10.5")]), HEADER),
}


@pytest.fixture(scope="module")
def capture(tmp_path_factory):
    return opened(tmp_path_factory.mktemp("filters"), *MESSAGES.values())


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("SIDE eq buy AND orderqty ge 10", "buy"),
        ("10 <= OrderQty", "buy"),
        ("ilink3.side == 0x2", "sell"),
        ("Price == 5012.2500", "buy"),
        ("Price > 5012.2499999999999999999", "buy"),
        ("Price == 5012.2500000001", ""),
        ("OrdStatus == PartiallyFilled", "fill text"),
        ('OrdStatus == "partially filled"', "fill text"),
        ('OrdStatus == "1"', "fill text"),
        ("OrdStatus == Expired", "copy"),
        ("OrdStatus == Eliminated", "copy"),
        ("OrdStatus == c", "copy"),
        ("MsgType == N", ""),
        ("RefMsgType == NewOrderSingle", "reject"),
        ("ManualOrderIndicator == True", "buy text"),
        ("ManualOrderIndicator == false", "sell fill"),
        ("ExecInst == AON", "buy text"),
        ("ExecInst == OnlyBest", ""),
        ("ExecInst in {NotHeld, 0}", "buy sell fill"),
        ("OrderID == 18446744073709551614", "fill"),
        ("OrderID < 0", ""),
        ("FillQty == 8", "fill"),
        ("FillQty != 8", ""),
        ("FillQty != 5", "fill"),
        ("FillQty in {3..7}", ""),
        ("NoFills == 2", "fill"),
        ("Location == null && template == 514", "buy"),
        ('Location != "US"', ""),
        ('Location == ""', ""),
        ("Side not in {Buy}", "sell"),
        ("not Side in {Buy}", "sell reject copy"),
        ("ClOrdID != OrigClOrdID", "text"),
        ('ClOrdID == "OrigClOrdID"', ""),
        ('ClOrdID contains "ALGO"', "buy"),
        ('ClOrdID ~ "^ALGO"', "buy sell"),
        ('ClOrdID matches "[[:space:]][[:digit:]]"', "sell"),
        ('ClOrdID == "\u20ac"', ""),
        ("TransactTime == 0.000000007", ""),
        ("SendingTimeEpoch == 12:00", "sell"),
        (f"SendingTimeEpoch == {NOON}", "sell"),
        ("MaturityMonthYear < 202604", "text"),
        ("tag.9999 > 9.5", "copy"),
        ("tag.54 == Sell", "sell"),
        ("name == xmlnonfix", "copy"),
        ("protocol == ilink2 && template == null && version == FIX.4.2", "text copy"),
        ("version >= 8", "buy sell fill reject"),
        ("ip.addr == 10.1.0.16/28", "text copy"),
        ("ip.addr != 10.1.0.5", "text copy"),
        ('dst == "10.1.0.20:50002" && tcp.stream == 1', "text copy"),
        ("packet in {7 9..10} && time", "buy fill reject"),
    ],
)
def test_a_filter_selects(capture, text, expected):
    chosen = [list(MESSAGES)[message.index] for message in capture.messages(Selection(filter=text))]
    assert chosen == expected.split()


def test_findings_and_sessions_can_be_named():
    incident = Capture(ROOT / "captures/incident.pcap")
    (record,) = records(incident, "finding == required-field && session.id == 2")
    assert record["fields"]["ClOrdID"] == "NQ-0009"


@pytest.mark.parametrize(
    ("marked", "problem"),
    [
        ("Side == Buy && ^OrdrQty > 1", "no field 'OrdrQty'; did you mean OrderQty"),
        ("Side == ^By", "Side has no value 'By'; did you mean Buy"),
        ("Side in {Buy, ^Sel}", "did you mean Sell"),
        ("name == ^NewOrderSingel", "did you mean NewOrderSingle"),
        ("finding == ^tcpgaps", "did you mean tcp-gap"),
        ("direction == ^up", "it can be to-cme, from-cme"),
        ("Price in {1, ^cheap}", "Price needs a number"),
        ("TradeDate == ^2026-02-30", "needs a date"),
        ("time > ^yesterday", "not a time"),
        ("ip.src == ^10.1.0", "no IP address"),
        ("src == ^10.1.0.5", "use ip.src"),
        ("Price > ^null", "null can only"),
        ("Price > ^TransactTime", "another type"),
        ("ExecInst > ^AON", "one bit"),
        ("name > ^Sequence", "no order"),
        ('Text matches ^"(a"', "no regular expression"),
        ('Text matches ^"(?a)(?u)x"', "no regular expression"),
        ("^6400000000042", "--order-id"),
        ("Side ^= 1", "write == for ="),
        ("Side ==^= 1", "no such operator"),
        ("Side ^& Price", "write && for &"),
        ('Text == ^"open', "no closing quote"),
        ("(Side == 1^", "closing ) is missing"),
        ("Side in {1, 2^", "closing } is missing"),
        ("Side == 1^)", "closes nothing"),
        ("(Side ==^", "needs a value"),
        ("Side == 1 and^", "needs a field name"),
        ("OrdStatus == Partially ^filled", "quotes around"),
        ("len^(Text) > 3", "no functions"),
    ],
)
def test_a_mistake_is_pointed_at(capture, marked, problem):
    with pytest.raises(FilterError, match=re.escape(problem)) as caught:
        records(capture, marked.replace("^", ""))
    assert caught.value.position == marked.index("^")


@pytest.mark.parametrize(
    ("text", "problem"),
    [
        ("Side" + " " * 70_000 + "== 1", "longer than"),
        ("(" * 10_000 + "Side" + ")" * 10_000, "deeper than"),
        ("!" * 10_000 + "Side", "deeper than"),
        (" or ".join(["Side"] * 1_001), "1,000 tests"),
        ("Price in {" + "1..2 " * 5_000 + "}", "1,000 tests"),
    ],
    ids=["long", "brackets", "negations", "tests", "ranges"],
)
def test_a_filter_past_a_limit_is_refused(capture, text, problem):
    with pytest.raises(FilterError, match=problem) as caught:
        records(capture, text)
    assert len(str(caught.value)) < 400


def test_a_filter_within_the_limits_is_taken(capture):
    many = ",".join(map(str, range(4, 9_000)))
    assert (
        len(records(capture, "(" * 64 + f"OrderQty in {{{many}}}" + ")" * 64 + ' && Location != "((("')) == 0
    )
    assert len(records(capture, f"OrderQty in {{{many}}}")) == 1


def test_no_text_raises_anything_but_a_filter_error(capture):
    names = (
        "Side Price time packet ip.addr src name version file Text NoFills ExecInst TradeDate tag.0 XmlData"
    )
    names += " TransactTime MaturityMonthYear HMACSignature OrderID tcp.port finding direction CustomerFlow 7"
    signs = ["==", "!=", "<", ">=", "contains", "matches", "in {", "not in { 1 ..", "in { null"]
    words = [
        *names.split(),
        "null",
        "Buy",
        "AON",
        "True",
        "1e999",
        "-0",
        "9" * 5000,
        "0x",
        "::1",
        "\u0663",
        "24:00",
    ]
    words += ['""', '"\\', '"\udcff"', '"\0"', '"a{99999999999}"', "9999-12-31", "0001-01-01T00:00+23", "1/0"]
    noise = ["(", ")", "}", "..", "!", "&&", "or", ",", "'", "\n", "\udcff", "="]
    random, refused = Random(1), 0
    for _ in range(600):
        parts = [
            random.choice(names.split()),
            sign := random.choice(signs),
            random.choice(words),
            "}" * ("{" in sign),
        ]
        if random.random() < 0.3:
            parts.insert(random.randrange(5), random.choice(noise))
        text = " ".join(parts)
        try:
            records(capture, text)
        except FilterError as error:
            assert 0 <= error.position <= len(text)
            assert all(line.isprintable() for line in str(error).split("\n"))
            refused += 1
    assert 100 < refused < 500


def test_the_command_draws_a_caret_and_exits_2():
    result = run(ROOT / "captures/futures.pcap", "-Y", "Side == Bye")
    *_, text, caret = result.stderr.splitlines()
    assert (result.returncode, result.stdout) == (2, "")
    assert text[caret.index("^") :] == "Bye"


def test_the_documented_filters_select_something():
    page = (ROOT / "docs/filters.md").read_text()
    examples = re.findall(r"^ilinkdissect (\S+) -Y '(.+)'$", page, re.MULTILINE)
    assert len(examples) > 5
    for path, text in examples:
        assert records(Capture(ROOT / path), text), text
