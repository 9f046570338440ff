"""Say what a file is, when it is no capture and no log, and what the user can do about it."""

import re

from ilinkdissect.sources.text.unicode import Narrower

LOOK_ALIKES = {
    b"PK\x03\x04": "a zip archive; unpack it first",
    b"7z\xbc\xaf": "a 7-Zip archive; unpack it first",
    b"%PDF": "a PDF document",
    b"\x7fELF": "a program",
    b"\x89PNG": "an image",
    b"\xff\xd8\xff": "an image",
    b"PAR1": "a Parquet file",
    b"snoop\0": "a snoop capture; convert it with editcap",
    b"GMBU": "a Network Monitor capture; convert it with editcap",
    b"version https://git-lfs": "a Git LFS pointer; fetch the file itself",
    b"\x02\x21\x4c\x18": "in lz4's legacy format; pipe it in from `lz4 -dc`",
}
DESCRIBED_SIZE = 1 << 16
# Loggers write FIX's separator as itself, and colour their lines with escape sequences.
BINARY_BYTES = rb"[\x00\x02-\x08\x0e-\x19\x1c-\x1f]"
# Text that is nearly FIX, and what to say of it. The first that fits is taken.
NEAR_FIX = {
    rb"8=FIXT?\.\d\.\d9=\d+35=": (
        "FIX text that has lost the separators between its fields, so that no value's end can be told;"
        " export it again with the SOH characters kept, or written as |"
    ),
    rb"(?s)(?<!\d)35=[WXf]\W.{0,400}?(?<!\d)(268|326)=": (
        "market data as FIX text (as from CME DataMine), which holds no orders of yours;"
        " give a capture or log of iLink or Drop Copy"
    ),
    rb"(?<!\d)35=d\W": "text with instrument definitions, like secdef.dat; give it to --instruments",
    rb"8=FIX\.(?!4\.)\d": "FIX text of a version that can't be read; BeginString must be FIX.4.x or FIXT.1.1",
    rb"8=FIX": (
        "text that mentions FIX, but no message in it starts with tags 8, 9 and 35 in that order;"
        " give the engine's raw message log"
    ),
    rb"(?<!\d)35=\w{1,2}\W{1,4}\d+=": (
        "text with FIX fields, but without the BeginString (8=FIX...) that starts each message;"
        " give the engine's raw message log"
    ),
}


def look_alike(head: bytes) -> str | None:
    if head[257:262] == b"ustar":
        return "a tar archive; unpack it first"
    return next((name for magic, name in LOOK_ALIKES.items() if head.startswith(magic)), None)


def describe(head: bytes) -> str:
    if not head:
        return "empty"
    if known := look_alike(head):
        return known
    text = Narrower().feed(head[:DESCRIBED_SIZE])
    is_text = head.startswith((b"\xff\xfe", b"\xfe\xff")) or not re.search(BINARY_BYTES, text[:4096])
    if is_text and (near := next((words for form, words in NEAR_FIX.items() if re.search(form, text)), None)):
        return near
    if b"feca" in head[:4096].lower().replace(b" ", b"") and head[:4096].isascii():
        return "text that looks like a hex dump; give it to `ilinkdissect decode`"
    if is_text:
        return "text with no FIX message in it"
    return f"binary data of an unknown kind, starting {head[:4].hex(' ')}"
