"""A refused logon's signature is checked against the firm's keys, and its timestamp against the clocks."""

import hmac
from base64 import urlsafe_b64encode

import pytest

from ilinkdissect import Capture, InputError
from testkit.ilink2 import Ilink2Session, utc_timestamp
from testkit.ilink3 import Ilink3Session
from testkit.network import SECOND, Tape
from testkit.trading import BUY, ES_MARCH
from tests.analysis.answers import rows
from tests.cli.test_commands import run

SECRET = bytes(range(224, 256))
KEY = urlsafe_b64encode(SECRET).rstrip(b"=")
OTHER_KEY = urlsafe_b64encode(bytes(range(32)))
UUID = 1700000000000000


def signed(secret, text):
    return hmac.digest(secret, text.encode(), "sha256")


def refuse_negotiate(tape, sign, code=0, stamp=lambda now: now):
    session = Ilink3Session(tape, name="XYZ", client="10.1.0.6:50002")
    session.uuid = UUID
    session._connect()
    asked = stamp(tape.now)
    signature = sign(f"{asked}\n{UUID}\nXYZ\n123")
    names = {"Session": "XYZ", "Firm": "123", "AccessKeyID": "InventedAccessKeyXYZ"}
    session.admin("Negotiate", True, RequestTimestamp=asked, HMACSignature=signature, **names)
    session.admin("NegotiationReject", False, RequestTimestamp=asked, ErrorCodes=code)
    return signature


@pytest.fixture
def keys(tmp_path):
    path = tmp_path / "keys.txt"
    path.write_bytes(OTHER_KEY + b"\r\n" + KEY + b"\r\n")
    return path


@pytest.fixture
def texts(tape, tmp_path, keys):
    def texts():
        return dict(
            rows(Capture(tape.write(tmp_path / "day.pcap"), secret_key=keys).findings(), "code", "text")
        )

    return texts


def test_a_right_signature_is_no_finding_and_names_its_key(tape, texts):
    refuse_negotiate(tape, lambda text: signed(SECRET, text))

    assert list(texts()) == ["logon-failed"]
    assert "right for the key on line 2" in texts()["logon-failed"]


@pytest.mark.parametrize(
    ("sign", "words"),
    [
        (lambda text: signed(KEY, text), "not base64url-decoded (the key is that on line 2)"),
        (lambda text: signed(SECRET, text + "\n"), "ends in a newline"),
        (lambda text: signed(SECRET, text.replace("\n123", "\n123\0\0")), "NUL padding"),
        (lambda text: signed(SECRET, text).hex().encode()[:32], "hex text"),
        (lambda text: signed(KEY, text.replace("\n", "\r\n")), "decoded and the values are joined by CR LF"),
        (lambda text: signed(b"InventedAccessKeyXYZ", text), "the access key ID was used"),
        (lambda text: bytes(32), "it is empty"),
        (lambda text: signed(b"last year's key", text), "no known mistake fits"),
    ],
)
def test_a_wrong_signature_names_its_mistake(tape, texts, sign, words):
    refuse_negotiate(tape, sign)

    assert words in texts()["bad-signature"]


@pytest.mark.parametrize(("more", "codes"), [("\nsys\n1.0\nvendor\n1\n30000", []), ("", ["bad-signature"])])
def test_an_establish_signs_nine_values(tape, texts, more, codes):
    session = Ilink3Session(tape)
    session.uuid = UUID
    session._connect()
    fields = {"TradingSystemName": "sys", "TradingSystemVersion": "1.0", "TradingSystemVendor": "vendor"}
    fields |= {"Session": "ABC", "Firm": "007", "NextSeqNo": 1, "KeepAliveInterval": 30000}
    signature = signed(SECRET, f"{tape.now}\n{UUID}\nABC\n007{more}")
    session.admin("Establish", True, RequestTimestamp=tape.now, HMACSignature=signature, **fields)
    session.admin("Terminate", False, RequestTimestamp=tape.now, ErrorCodes=0)

    assert [code for code in texts() if code == "bad-signature"] == codes
    assert "logon-failed" in texts()


@pytest.mark.parametrize(("secret", "is_bad"), [(SECRET, False), (KEY, True)])
def test_an_ilink2_logon_is_checked_too(tape, texts, secret, is_bad):
    session = Ilink2Session(tape)
    session._connect()
    text = f"1\nABC123N\nALGO_DESK1\n{utc_timestamp(tape.now)}\n64\n30\nUS,IL\n\nsys\n1.0\nvendor"
    signature = urlsafe_b64encode(signed(secret, text)).decode().rstrip("=")
    session.ask(
        "A", [(108, 30), (1603, "sys"), (1604, "1.0"), (1605, "vendor"), (1401, 43), (1402, signature)]
    )
    session.report("5", [(58, "Invalid Logon")])

    assert ("not base64url-decoded" in texts().get("bad-signature", "")) == is_bad
    assert ("right for the key on line 2" in texts()["logon-failed"]) != is_bad


@pytest.mark.parametrize(
    ("stamp", "words"),
    [
        (lambda now: now - 7 * SECOND - 500_000, "was 7 s behind the capture's clock"),
        (lambda now: now // 1000, "is in microseconds"),
        (lambda now: now, "agrees with the capture's clock, so both may be off"),
    ],
)
def test_a_refused_timestamp_says_how_far_off_it_was(tape, texts, stamp, words):
    refuse_negotiate(tape, lambda text: signed(SECRET, text), 3, stamp)

    assert words in texts()["logon-failed"]


def test_another_session_shows_that_the_capture_shares_the_wrong_clock(session, tape, texts):
    session.place("A", ES_MARCH, BUY, 1, "100")
    refuse_negotiate(tape, lambda text: signed(SECRET, text), 3, lambda now: now - 9 * SECOND - 500_000)
    tape.packets = [(time - 9 * SECOND, frame) for time, frame in tape.packets]

    assert "was 9 s behind CME's clock" in texts()["logon-failed"]


def test_no_output_holds_the_key_or_the_signature(tmp_path, keys):
    tape = Tape()
    signature = refuse_negotiate(tape, lambda text: signed(KEY, text))
    capture, page = tape.write(tmp_path / "day.pcap"), tmp_path / "page.html"
    keys.write_bytes(KEY + b"\n" + KEY[:15] + b" !\n")

    runs = [
        run("findings", capture, "--secret-key", keys, "-T", "jsonl"),
        run("report", capture, "--secret-key", keys, "-o", page),
        run("findings", capture, "--secret-key", KEY.decode()),
        run("findings", capture, "--secret-key", keys, "-o", keys),
    ]

    said = "".join(each.stdout + each.stderr for each in runs) + page.read_text()
    assert [each.returncode for each in runs] == [0, 0, 2, 2]
    assert "bad-signature" in page.read_text()
    assert "line 2: it holds no base64url key" in runs[0].stderr
    assert [
        part for part in (KEY[:12].decode(), SECRET.hex()[:12], signature.hex()[:12]) if part in said
    ] == []
    assert keys.read_bytes().startswith(KEY)


@pytest.mark.parametrize(
    "saved",
    [b'\xef\xbb\xbf"%s"', b"# ABC\nSecret Key: %s=\n", b"SECRET_KEY_OF_THE_SESSION_ABC=%s", b"XYZ,%s\r"],
)
def test_a_key_is_found_however_it_was_saved(tape, texts, keys, saved):
    refuse_negotiate(tape, lambda text: signed(SECRET, text))
    keys.write_bytes(saved % KEY)

    assert list(texts()) == ["logon-failed"]


def test_a_file_without_a_key_is_refused(session, texts, keys):
    keys.write_text("ask operations\n")

    with pytest.raises(InputError, match="holds no base64url key"):
        texts()
