import struct

import pytest

from testkit.encoder import drop_copy, fix, layouts, sbe


def field_bytes(template, name, **fields):
    offset, field = layouts()[template].locate(name)
    return sbe(template, **fields)[offset : offset + field.size]


def test_a_frame_is_its_two_headers_and_then_its_fields():
    assert sbe("Sequence", UUID=42, NextSeqNo=3, FaultToleranceIndicator=1) == bytes.fromhex(
        "1a00 feca"  # 26 bytes, CME SBE
        "0e00 fa01 0800 0900"  # 14-byte block, template 506, schema 8, version 9
        "2a00000000000000 03000000 01 00"
    )


def test_a_field_left_out_is_null_if_it_can_be_and_otherwise_zero():
    assert field_bytes(514, "StopPx") == bytes.fromhex("ffffffffffffff7f")
    assert field_bytes(514, "MinQty") == bytes.fromhex("ffffffff")
    assert field_bytes(514, "OrderQty") == bytes(4)
    assert field_bytes(525, "GrossTradeAmt") == bytes.fromhex("ffffffffffffff7f 7f")


def test_prices_and_decimals_are_exact():
    assert field_bytes(514, "Price", Price="-0.000000001") == struct.pack("<q", -1)
    assert field_bytes(525, "GrossTradeAmt", GrossTradeAmt="12.50") == struct.pack("<qb", 1250, -2)


@pytest.mark.parametrize(("version", "block_length"), [(5, 116), (6, 124), (9, 132)])
def test_an_older_version_has_a_shorter_block(version, block_length):
    assert struct.unpack_from("<H", sbe("NewOrderSingle", version), 4) == (block_length,)


@pytest.mark.parametrize(
    ("template", "block_length", "entry_lengths"),
    [
        (517, 123, [38]),
        (545, 352, [11]),
        (563, 370, [9, 4]),
        (567, 124, [23]),
        (568, 52, [2]),
        (569, 52, [6]),
        (570, 51, [4]),
        (571, 350, [20]),
    ],
)
def test_the_quote_messages_have_the_lengths_that_cme_publishes(template, block_length, entry_lengths):
    frame = sbe(template)

    assert struct.unpack_from("<H", frame, 4) == (block_length,)
    assert [length for length, _ in struct.iter_unpack("<HB", frame[12 + block_length :])] == entry_lengths


def test_a_group_has_a_header_even_when_it_is_empty():
    frame = sbe(518, NoPartyDetails=[{"PartyDetailID": "123", "PartyDetailRole": 1}])

    assert frame.endswith(bytes.fromhex("1600 01") + b"123".ljust(20, b"\0") + bytes.fromhex("0100 0200 00"))


@pytest.mark.parametrize(
    ("fields", "error"),
    [({"Prise": "1"}, TypeError), ({"Price": 0.5}, ValueError), ({"ClOrdID": "X" * 21}, ValueError)],
)
def test_a_mistake_is_refused_and_not_encoded(fields, error):
    with pytest.raises(error):
        sbe("NewOrderSingle", **fields)


def test_a_fix_message_gets_its_length_and_checksum():
    assert fix("0", [(34, 2), (112, None)]) == b"8=FIX.4.2|9=10|35=0|34=2|10=164|".replace(b"|", b"\x01")


def test_a_drop_copy_counts_its_wrapper():
    inner = fix("8", [(37, 1)])

    assert b"\x01212=%d\x01213=<RTRF>%s</RTRF>\x0110=" % (len(inner) + 13, inner) in drop_copy(inner, [])
