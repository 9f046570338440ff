from collections import Counter
from random import Random

import pytest

from testkit.encoder import drop_copy, fix
from tests.decode.traffic import HEADER, opened, records

ENVELOPE = {
    "BeginString",
    "BodyLength",
    "MsgType",
    "SenderCompID",
    "TargetCompID",
    "MsgSeqNum",
    "SendingTime",
}
NAMES = {
    11: "ClOrdID", 44: "Price", 55: "Symbol", 58: "Text", 60: "TransactTime", 295: "NoQuoteEntries",
    296: "NoQuoteSets", 299: "QuoteEntryID", 302: "QuoteSetID", 448: "PartyID", 453: "NoPartyIDs",
    523: "PartySubID", 802: "NoPartySubIDs", 1362: "NoFills", 1363: "FillExecID", 1365: "FillQty",
    9998: "9998", 9999: "9999",
}  # fmt: skip


def message(text, msg_type="8"):
    pairs = [pair.split("=", 1) for pair in text.split("|")]
    return fix(msg_type, [*HEADER, *((int(tag), value.replace("^", "\x01")) for tag, value in pairs)])


def body(record):
    return {name: value for name, value in record["fields"].items() if name not in {*ENVELOPE, "CheckSum"}}


def fill(name, **more):
    return {"FillExecID": name, **more}


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("1362=2|1363=a|1365=1|1363=b|58=t", {"NoFills": [fill("a", FillQty=1), fill("b")], "Text": "t"}),
        ("1362=0|58=t", {"NoFills": [], "Text": "t"}),
        ("1362=|58=t", {"NoFills": None, "Text": "t"}),
        ("1362=two|1363=a", {"NoFills": "two", "FillExecID": "a"}),
        ("1362=9|1363=a|58=t", {"NoFills": [fill("a")], "Text": "t"}),
        ("1362=1|1363=a|1363=b", {"NoFills": [fill("a")], "FillExecID": "b"}),
        ("1362=2|1363=a|9999=x|1363=b", {"NoFills": [{**fill("a"), "9999": "x"}, fill("b")]}),
        ("1362=2|1363=a|58=t|1363=b", {"NoFills": [fill("a", Text="t"), fill("b")]}),
        ("9998=w|1362=1|1363=a|9999=x", {"9998": "w", "NoFills": [fill("a")], "9999": "x"}),
        (
            "1362=1|1363=a|9998=w|9999=x|1365=1",
            {"NoFills": [{**fill("a", FillQty=1), "9998": "w", "9999": "x"}]},
        ),
        ("58=a|58=b|9999=c|9999=d", {"Text": "a", "Text#2": "b", "9999": "c", "9999#2": "d"}),
        ("348=8|349=a^58=b^c|58=t", {"EncodedIssuerLen": 8, "EncodedIssuer": "a\x0158=b\x01c", "Text": "t"}),
        ("348=999|349=a|58=t", {"EncodedIssuerLen": 999, "EncodedIssuer": "a", "Text": "t"}),
        ("58=a^b", {"Text": "a", "0": "b"}),
        (
            "44=+005012.2500|38=10.0|32=2.5|37=007",
            {"Price": "5012.25", "OrderQty": 10, "LastQty": "2.5", "OrderID": "007"},
        ),
        (
            "44=-.50|31=-0|99=1e3|38=-|58=",
            {"Price": "-0.5", "LastPx": "0", "StopPx": "1e3", "OrderQty": "-", "Text": None},
        ),
        (f"38={2**53 + 1}|44={'9' * 30}", {"OrderQty": str(2**53 + 1), "Price": "9" * 30}),
        (
            "60=20240229-23:59:59.5|75=20240229",
            {"TransactTime": "2024-02-29T23:59:59.500000000Z", "TradeDate": "2024-02-29"},
        ),
        (
            "60=20230229-00:00:00|75=2024|432=00000000",
            {"TransactTime": "20230229-00:00:00", "TradeDate": "2024", "ExpireDate": None},
        ),
    ],
)
def test_a_message_is_read_as(tmp_path, text, expected):
    (record,) = records(opened(tmp_path, message(text)))
    assert body(record) == expected


def test_nested_groups_keep_their_entries_and_meanings(tmp_path):
    text = "296=2|302=1|295=2|299=a|9999=x|299=b|167=FUT|302=2|295=1|299=c|58=t"
    (record,) = records(opened(tmp_path, message(text, "b")))

    first = [{"QuoteEntryID": "a", "9999": "x"}, {"QuoteEntryID": "b", "SecurityType": "FUT"}]
    assert body(record) == {
        "NoQuoteSets": [
            {"QuoteSetID": "1", "NoQuoteEntries": first},
            {"QuoteSetID": "2", "NoQuoteEntries": [{"QuoteEntryID": "c"}]},
        ],
        "Text": "t",
    }
    assert record["meanings"]["NoQuoteSets"][0]["NoQuoteEntries"] == [{}, {"SecurityType": "Future"}]


def test_a_drop_copy_has_the_record_that_its_message_would_have(tmp_path):
    report = message("11=A|39=2|1362=1|1363=a|1622=4")
    bare = fix("n", [*HEADER, (212, len(report)), (213, report)])
    alone, *copies = records(opened(tmp_path, report, drop_copy(report, HEADER), bare))

    assert len(copies) == 2
    for copy in copies:
        assert copy["inner"].items() <= alone.items()
        assert copy["inner"]["fields"]["ClOrdID"] == "A"
        assert "ClOrdID" not in copy["fields"]


def flattened(fields):
    for name, value in fields.items():
        yield name.partition("#")[0], value
        for entry in value if isinstance(value, list) else ():
            yield from flattened(entry)


@pytest.mark.parametrize("seed", range(3))
def test_any_order_of_tags_gives_valid_json_that_loses_none(tmp_path, seed):
    random = Random(seed)
    odd = ["", "-1", "99999999999999999999", "1.5", '"\\', "\xff\0", "20260302-25:00:00", "[", "="]
    bodies = [
        [
            (random.choice(list(NAMES)), random.choice([*"0112239" * 3, *odd]))
            for _ in range(random.randrange(40))
        ]
        for _ in range(200)
    ]
    messages = [fix(random.choice("8biZ"), [*HEADER, *pairs]) for pairs in bodies]
    capture = opened(tmp_path, *(drop_copy(each, HEADER) if seed == 2 else each for each in messages))

    for pairs, record, found in zip(bodies, records(capture), capture.messages(), strict=True):
        fields = list(flattened(body(record.get("inner", record))))
        assert [name for name, _ in fields] == [NAMES[tag] for tag, _ in pairs]
        assert [value or "" for name, value in fields if name == "Text"] == [
            v for tag, v in pairs if tag == 58
        ]
        assert "CheckSum" in record.get("inner", record)["fields"]
        tree = found.tree()
        spans = Counter(
            tree.wire[node.start : node.start + node.size] for node in tree.walk() if node.label == "Text"
        )
        assert spans == Counter(f"58={value}\x01".encode("latin-1") for tag, value in pairs if tag == 58)


def test_a_drop_copy_and_the_message_inside_it_count_their_repeated_tags_apart(tmp_path):
    inner = f"<RTRF>{fix('8', [*HEADER, (58, 'inside')]).decode()}</RTRF>"
    wrapper = fix("n", [*HEADER, (58, "before"), (212, len(inner)), (213, inner), (58, "after")])

    (record,) = records(opened(tmp_path, wrapper))

    assert (record["fields"]["Text"], record["fields"]["Text#2"]) == ("before", "after")
    assert record["inner"]["fields"]["Text"] == "inside"
