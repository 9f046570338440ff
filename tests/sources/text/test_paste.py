import random
import textwrap

import pytest

from ilinkdissect import InputError
from ilinkdissect.sources.text.paste import MAX_PASTE, Paste
from testkit.encoder import fix, sbe

SEQUENCE = bytes.fromhex("1a00feca 0e00fa01 08000900 2a00000000000000 03000000 0100")
REJECT = sbe("BusinessReject", Text="ab") + sbe("Terminate", Reason="cafe")  # with runs of zeros
ORDER = fix("D", [(49, "ABC123N"), (56, "CME"), (11, "A1"), (44, "12.5")])


def read(text):
    paste = Paste(text.encode() if isinstance(text, str) else text)
    return [bytes(paste.chunk.data[f.start : f.start + f.size]) for f in paste.frames], paste.notes


def dump(data, line, folds=False):
    lines, last = [], None
    for at in range(0, len(data), 16):
        row = data[at : at + 16]
        if not folds or row != last:
            lines.append(line(at, row, "".join(chr(byte) if 32 <= byte < 127 else "." for byte in row)))
        elif lines[-1] != "*":
            lines.append("*")
        last = row
    return "\n".join(lines) + (f"\n{len(data):08x}\n" if folds else "\n")


def xxd(data):
    return dump(data, lambda at, row, text: f"{at:08x}: {row.hex(' ', -2):<39}  {text}")


def wireshark(data):
    return dump(data, lambda at, row, text: f"{at:04x}   {row.hex(' '):<47}   {text}")


FORMS = {
    "plain": bytes.hex,
    "upper": lambda data: data.hex().upper(),
    "spaced": lambda data: data.hex(" "),
    "words": lambda data: data.hex(" ", -2),
    "colons": lambda data: data.hex(":"),
    "wrapped oddly": lambda data: "\r\n".join(textwrap.wrap(data.hex(), 79)),
    "logged": lambda data: f"2024-03-04 14:30:00 RECV len={len(data)} {data.hex()}",
    "c array": lambda data: "char pkt1[] = { /* Packet 1 */\n" + ", ".join(map(hex, data)) + "\n};",
    "escapes": lambda data: "".join(f"\\x{byte:02x}" for byte in data),
    "python": repr,
    "utf-16": lambda data: data.hex(" ").encode("utf-16"),
    "xxd": lambda data: "$ xxd message.bin\n" + xxd(data),
    "wireshark": wireshark,
    "hexdump -C": lambda data: dump(
        data,
        lambda at, row, text: f"{at:08x}  {row[:8].hex(' '):<23}  {row[8:].hex(' '):<23}  |{text}|",
        True,
    ),
    "tcpdump": lambda data: dump(
        data, lambda at, row, text: f"\t0x{at:04x}:  {row.hex(' ', -2):<39}  {text}"
    ),
    "od": lambda data: dump(data, lambda at, row, _: f"{at:07o} {row.hex(' ')}"),
}


@pytest.mark.parametrize("form", FORMS)
@pytest.mark.parametrize("data", [SEQUENCE, REJECT, ORDER], ids=["short", "two", "fix"])
def test_each_form_of_hex_gives_its_bytes(form, data):
    messages, notes = read(FORMS[form](data))
    assert (b"".join(messages), notes) == (data, [])
    assert len(messages) == 1 + (data is REJECT)


def test_plain_hexdump_swaps_each_word():
    text = "0000000 001a cafe 000e 01fa 0008 0009 002a 0000\n0000010 0000 0000 0003 0000 0001\n000001a\n"
    assert read(text) == ([SEQUENCE], [])


@pytest.mark.parametrize(
    ("text", "size", "note"),
    [
        (SEQUENCE.hex()[:-1], 25, "line 1, column 51: the hex ends with half a byte"),
        (SEQUENCE[:16].hex() + "\n0000zz00", 18, "line 2, column 5: this is not a hex digit"),
        (SEQUENCE.hex(" ").replace("03", "3"), 20, "line 1, column 61: this group has an odd number"),
        (SEQUENCE[:14].hex(), 14, "line 1: the message at offset 0 is cut off after 14 of its 26 bytes"),
        (xxd(SEQUENCE).replace("00000010", "00000020"), 16, "line 2: its offset is 0x20"),
    ],
)
def test_a_mistake_is_pointed_at_and_what_precedes_it_is_kept(text, size, note):
    messages, notes = read(text)
    assert messages == [SEQUENCE[:size]]
    assert notes[0].startswith(note)


def test_a_cut_message_does_not_swallow_the_next():
    assert read(f"{SEQUENCE[:20].hex()}\n{SEQUENCE.hex()}")[0] == [SEQUENCE[:20], SEQUENCE]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("35=D|11=A1|58=a|b", b"35=D\x0111=A1\x0158=a|b\x01"),
        ("35=D^A11=A 1^A", b"35=D\x0111=A 1\x01"),
        ("35=D\n11=A1\n", b"35=D\x0111=A1\x01"),
        ("in: 8=FIX.4.2 | 35=D |11=A1| 10=0 |", b"8=FIX.4.2\x0135=D\x0111=A1\x0110=0\x01"),
        ("35=A|95=9|96=ab|12=c", b"35=A\x0195=9\x0196=ab|12=c\x01"),
    ],
)
def test_fix_needs_no_header_or_trailer(text, message):
    assert read(text) == ([message], [])


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (" \n", "nothing to decode"),
        ("hunter2", "no FIX message or iLink 3 hex"),
        ("8=FIX.4.29=2035=A554=hunter210=000", "separators were lost"),
        (b"\xd4\xc3\xb2\xa1" + bytes(20), "this is a capture"),
        ("0" * (MAX_PASTE + 1), "limit of 1 MiB"),
    ],
    ids=range(5),
)
def test_other_text_is_refused_without_being_echoed(text, cause):
    with pytest.raises(InputError, match=cause) as refusal:
        read(text)
    assert "hunter2" not in str(refusal.value)


def test_damaged_text_is_decoded_or_refused():
    from ilinkdissect.engine.pasted import decode_pasted

    chance, decoded = random.Random(6), 0
    texts = [form(data) for form in FORMS.values() for data in (SEQUENCE, ORDER)] + [ORDER] * 10
    for _ in range(150):
        text = chance.choice(texts)
        text = bytearray(text.encode() if isinstance(text, str) else text)
        at = chance.randrange(len(text))
        text[at : at + chance.choice([0, 1, 7, 999])] = chance.choice([b"", b"f", b"\n", b"\\", b"*", b"="])
        try:
            block, _, _ = decode_pasted(
                bytes(text), schema=None, instruments=None, venue=None, tz="UTC", hardware_time=False,
                show_secrets=False,
            )  # fmt: skip
        except InputError:
            continue
        decoded += all(message.tree().nodes and message.record() for message in block)
    assert decoded > 75
