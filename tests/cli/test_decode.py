import json
import subprocess
import sys
from pathlib import Path

import pytest
from scapy.layers.inet import IP, TCP
from scapy.layers.l2 import Ether

from testkit.encoder import fix, sbe

VECTORS = sorted(Path(__file__).parents[3].glob("shared/public/vectors/[di]*"))
ORDER = sbe(514, Price="501225", ClOrdID="A1", SecurityID=42140878)


def decode(*arguments, given=b""):
    command = [sys.executable, "-m", "ilinkdissect", "decode", *arguments]
    done = subprocess.run(command, input=given, capture_output=True, check=False)
    return done.returncode, done.stdout.decode(), done.stderr.decode()


def test_the_tree_is_the_default_and_takes_the_reading_options():
    status, tree, errors = decode(
        ORDER.hex(), "-x", "--instruments", "captures/instruments.csv", "--venue", "ebs"
    )
    assert (status, errors) == (0, "")
    for expected in ("NewOrderSingle", "ESH6", "displayed as 5012.25", "venue EBS", ORDER[:16].hex(" ")):
        assert expected in tree


def test_a_cut_message_shows_what_is_there():
    status, tree, errors = decode(given=ORDER[:24].hex().encode())
    assert status == 0
    assert "501225" in tree
    assert "cut off" in tree
    assert f"after 24 of its {len(ORDER)} bytes" in errors


def test_a_dump_may_start_with_the_packets_headers():
    ethernet = Ether(src="02:00:00:00:00:01", dst="02:00:00:00:00:02")
    packet = (
        ethernet
        / IP(src="10.1.0.5", dst="10.2.0.64")
        / TCP(sport=5, dport=6, flags="PA")
        / (ORDER + ORDER[:30])
    )
    whole, cut = map(json.loads, decode(bytes(packet).hex(" "), "-T", "jsonl")[1].splitlines())
    assert (whole["src"], whole["fields"]["ClOrdID"], cut["fields"]["Price"]) == (
        "10.1.0.5:5",
        "A1",
        "501225",
    )


def test_fix_without_its_header_gains_no_fields():
    record = json.loads(decode("35=D|11=A1", "-T", "jsonl")[1])
    assert (record["name"], record["version"]) == ("NewOrderSingle", None)
    assert record["fields"] == {"MsgType": "D", "ClOrdID": "A1"}


def test_a_wrong_checksum_is_a_fault_in_the_tree():
    assert "CheckSum says 999" in decode(given=fix("0", [(34, 1)])[:-4] + b"999")[1]


def test_a_password_with_the_separator_in_it_is_masked_whole():
    logon = fix("A", [(95, 11), (96, "open|1=same")]).replace(b"\x01", b"|")
    assert "same" not in "".join(decode("-x", given=logon)[1:])
    assert "open|1=same" in decode("--show-secrets", "-T", "csv", "-e", "RawData", given=logon)[1]


def test_a_file_name_is_not_taken_for_a_message():
    status, _, errors = decode("captures/ilink2.log")
    assert status == 2
    assert "decode < captures/ilink2.log" in errors


@pytest.mark.parametrize("path", VECTORS, ids=lambda path: path.name)
def test_published_messages_decode(path):
    status, tree, errors = decode(given=path.read_bytes())
    count = 4 if "x4" in path.name else 2 if "then" in path.name else 1
    assert tree.count("(pasted)") == (len(path.read_bytes().splitlines()) if path.suffix == ".txt" else count)
    assert (status, bool(errors)) == (0, "truncated" in path.name)


def test_our_own_text_of_ilink3_gets_its_names_back():
    lines = (
        b"35=Negotiate|39005=c0ffee|39004=TheKey|39002=20260302-14:30:00.000022479|39006=ABC|\n"
        b"35=CX|1505=7001|1671=2|1691=123|1693=1|1691=ACCT1|1693=24|2668=0|\n"
        b"35=D|44=601200.5|9726=2|5392=DESK|1028=0|\n"
    )
    logon, parties, order = map(json.loads, decode("-T", "jsonl", given=lines)[1].splitlines())
    assert (logon["name"], parties["name"]) == ("Negotiate", "PartyDetailsDefinitionRequest")
    assert logon["fields"] == {
        "MsgType": "Negotiate",
        "HMACSignature": "***",
        "AccessKeyID": "***",
        "RequestTimestamp": "2026-03-02T14:30:00.000022479Z",
        "Session": "ABC",
    }
    assert [entry["PartyDetailID"] for entry in parties["fields"]["NoPartyDetails"]] == ["123", "ACCT1"]
    assert (order["fields"]["SeqNum"], order["fields"]["SenderID"]) == (2, "DESK")
    assert order["meanings"]["ManualOrderIndicator"] == "Automated"


def test_a_real_fix_message_is_not_given_the_names_of_ilink3():
    assert json.loads(decode("-T", "jsonl", given=fix("D", [(9726, 2)]))[1])["fields"]["9726"] == "2"


def test_a_drop_copy_from_before_the_wrapper_has_names():
    copy = fix("8", [(49, "CME"), (1180, "0K4"), (1181, 8), (1350, 7), (797, "Y")])
    named = {"ApplID": "0K4", "ApplSeqNum": 8, "ApplLastSeqNum": 7, "CopyMsgIndicator": "Y"}
    assert named.items() <= json.loads(decode("-T", "jsonl", given=copy)[1])["fields"].items()
