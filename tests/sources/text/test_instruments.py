import gzip
from decimal import Decimal

import pytest

from ilinkdissect import InputError
from ilinkdissect.sources.text.instruments import read_instruments

EXPECTED = {42140878: ("ESH6", Decimal("0.01")), 3600101: ("EUR/USD", Decimal(1))}
PLAIN = "security_id,symbol,display_factor\n42140878,ESH6,0.01\n3600101,EUR/USD,1\n"
SECDEF = (
    "35=d|5799=00000000|55=ESH6|48=42140878|22=8|9787=0.010000000|602=7|\n"
    "35=d|1148=5|55=EUR/USD|48=3600101|9787=1.000000000\n"
)


@pytest.fixture
def read(tmp_path):
    def saved(content):
        path = tmp_path / "instruments"
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return read_instruments(str(path))

    return saved


@pytest.mark.parametrize(
    "content",
    [
        PLAIN,
        PLAIN.encode("utf-8-sig"),
        PLAIN.replace(",", "\t").replace("\n", "\r\n").encode("utf-16"),
        PLAIN.replace("\n", "\r").rstrip(),
        "sep=;\nOur instruments\n;;\nSymbol;Display Factor;Exchange;Security ID (48)\n"
        "ESH6;0,01;CME;42.140.878\nEUR/USD;1,00;EBS;3.600.101\n;;;\n",
        '55,48,9787\nESH6,"=""42140878""",1.00E-02\nEUR/USD,3600101.0,1\n',
        "42140878,ESH6,0.01\n3600101,EUR/USD,1\n",
        "0,01;ESH6;42140878\n1;EUR/USD;3600101\n",
        "ESH6   42140878  0.01\nEUR/USD  3600101  1\n",
        'id,note,symbol,factor\n42140878,"two\nlines",ESH6,\uff10\uff0e\uff10\uff11\n3600101,"",EUR/USD,"1"\n',
        SECDEF,
        SECDEF.replace("|", "^A"),
        gzip.compress(SECDEF.replace("|", "\x01").encode()),
    ],
    ids=range(13),
)
def test_each_way_of_saving_gives_the_same_instruments(read, content):
    assert read(content) == (EXPECTED, [])


@pytest.mark.parametrize(
    ("row", "problem"),
    [
        ("4.21E+07,NQH6,0.01", "rounded by a spreadsheet"),
        ("x,NQH6,0.01", "'x' is not a whole number"),
        ("7,,0.01", "no symbol"),
        ("7,NQH6,0.00", "not a number above zero"),
        ("7,NQH6,1,5", "more than 3 cells"),
        ('7,NQH6,"1,000"', "decimals or thousands"),
        ("7,NQH6,1\n7,NQM6,1", "says otherwise of SecurityID 7"),
    ],
)
def test_an_unreadable_row_is_named_and_left_out(read, row, problem):
    found, (note,) = read(PLAIN + row)
    assert found == EXPECTED
    assert f"line {4 + row.count(chr(10))}: " in note
    assert problem in note


def test_the_factor_is_optional(read):
    assert read("id,symbol\n7,NQH6\n") == ({7: ("NQH6", None)}, [])


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ("", "empty"),
        ("security_id,symbol\n", "no instrument"),
        ("7,NQH6,0.25,0.01\n", "can't be told apart"),
        (b"PK\x03\x04\x14\0", "save it as CSV"),
        (gzip.compress(SECDEF.encode())[:-20], "ends early"),
        ("x" * (3 << 20), "longer than the limit"),
    ],
    ids=range(6),
)
def test_a_file_that_gives_nothing_certain_is_refused(read, content, cause):
    with pytest.raises(InputError, match=cause):
        read(content)


def test_tag_107_is_the_symbol_where_a_definition_has_it(read):
    found, _ = read(
        b"35=d|48=1|55=KB|107=KEH8-ZWK7|9787=1|\n35=d|48=2|55=ESH6|1107=X|\n35=d|48=3|55=NQH6|107=|\n"
    )
    assert [instrument.symbol for instrument in found.values()] == ["KEH8-ZWK7", "ESH6", "NQH6"]
