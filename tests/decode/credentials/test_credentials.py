import pytest

from ilinkdissect import Capture
from testkit.encoder import drop_copy, fix, sbe
from tests.decode.traffic import HEADER, records, resized, run, write

SECRET = "zq9Xzq9X"
NAMES = [
    "AccessKeyID",
    "Credentials",
    "RawData",
    "EncodedText",
    "Password",
    "NewPassword",
    "EncryptedPassword",
]
SIGNED = {"HMACSignature": SECRET, "AccessKeyID": SECRET, "Credentials": SECRET.encode()}
LOGON = fix(
    "A",
    [
        *HEADER,
        (95, 8),
        (96, SECRET),
        (354, 8),
        (355, SECRET),
        (554, SECRET),
        (925, SECRET),
        (1401, 8),
        (1402, SECRET),
    ],
)
MESSAGES = [
    sbe(500, **SIGNED),
    sbe(503, AccessKeyID=f"old\0{SECRET}"),
    resized(sbe(500, **SIGNED), -36),  # It ends inside AccessKeyID.
    LOGON,
    drop_copy(LOGON, HEADER),
    fix("A", [*HEADER, (95, 14), (96, f"a\x0158={SECRET}."), (108, 30)]),
    fix("A", [*HEADER, (95, 3), (96, f"a\x01{SECRET}\x01{SECRET}"), (108, 30)]),
]


@pytest.fixture(scope="module")
def path(tmp_path_factory):
    return write(tmp_path_factory.mktemp("credentials") / "logons.pcap", MESSAGES)


@pytest.mark.parametrize(
    "options",
    [
        ["-T", "jsonl"],
        ["-V"],
        ["-x"],
        ["-T", "fix"],
        [f"-e{name}" for name in (*NAMES, "HMACSignature", "XmlData")],
    ],
    ids=["records", "trees", "hex", "fix", "columns"],
)
def test_no_output_shows_a_credential_unless_asked(path, options):
    hidden, shown = run(path, *options), run(path, *options, "--show-secrets")
    assert hidden.returncode == 0
    assert "***" in hidden.stdout
    assert not any(part in hidden.stdout for part in ("zq9", "7a 71 39", "7a7139"))
    assert "zq9" in shown.stdout


def test_blanking_touches_nothing_else(path):
    wires = [message.wire for message in Capture(path).messages()]
    assert list(map(len, wires)) == list(map(len, MESSAGES))
    assert wires[3] == LOGON.replace(SECRET.encode(), b"*" * 8)
    assert [record["fields"]["HeartBtInt"] for record in records(Capture(path))[-2:]] == [30, 30]


@pytest.mark.parametrize("name", [*NAMES, "HMACSignature", "XmlData", "tag.96", "tag.0"])
def test_a_filter_cannot_tell_one_credential_from_another(path, tmp_path, name):
    other = tmp_path / "other.pcap"
    other.write_bytes(path.read_bytes().replace(SECRET.encode(), b"11111111"))
    tests = [
        f'== "{SECRET}"',
        f'!= "{SECRET}"',
        "== 11111111",
        'contains "zq"',
        'matches "zq|7a71"',
        '> "7"',
        "== Text",
    ]

    for test in tests:
        first, second = (
            [r["packet"] for r in records(Capture(each), f"{name} {test}")] for each in (path, other)
        )
        assert first == second, test


@pytest.mark.parametrize("name", NAMES)
def test_a_filter_sees_credentials_that_are_shown(path, name):
    assert records(Capture(path, show_secrets=True), f'{name} == "{SECRET}"')
    assert records(Capture(path), name)


def logon_with(piece):
    """Return a Logon with some bytes in place of a field of the same length, and a checksum that holds."""
    filler = "x" * (len(piece) - len("58="))
    wire = fix("A", [*HEADER, (58, filler), (141, "Y")]).replace(f"58={filler}".encode(), piece.encode())
    body = wire[: -len("10=000\x01")]
    return body + b"10=%03d\x01" % (sum(body) % 256)


@pytest.mark.parametrize("tag", [96, 355, 554, 925, 1402])
@pytest.mark.parametrize("before", ["{}", "108{}=", "10830{}="])
@pytest.mark.parametrize("secret", [SECRET, f"77{SECRET}="])
def test_a_credential_is_masked_although_an_equals_sign_was_lost(tmp_path, tag, before, secret):
    start = before.format(tag)
    wire = logon_with(start + secret)

    (message,) = Capture(write(tmp_path / "logon.pcap", [wire])).messages()

    assert message.wire == wire.replace((start + secret).encode(), (start + "*" * len(secret)).encode())


@pytest.mark.parametrize("piece", ["9996=plain", "20554=plain", "108plain"])
def test_other_odd_fields_of_a_logon_are_left_alone(tmp_path, piece):
    (message,) = Capture(write(tmp_path / "logon.pcap", [logon_with(piece)])).messages()

    assert message.wire == logon_with(piece)
