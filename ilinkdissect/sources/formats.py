"""Tell what a file is from its first bytes, never from its name."""

import re

from ilinkdissect.model.errors import InputError
from ilinkdissect.sources.compression import LARGEST_READ, Decompressed, UnsupportedError, decompressor
from ilinkdissect.sources.inputs import Input, Source
from ilinkdissect.sources.members import SKIPPABLE_MAGICS, skippable_size
from ilinkdissect.sources.text.log import FixLog
from ilinkdissect.sources.text.unicode import Narrower
from ilinkdissect.wire.containers.container import Container, CorruptError
from ilinkdissect.wire.containers.erf import Erf
from ilinkdissect.wire.containers.pcap import Pcap
from ilinkdissect.wire.containers.pcapng import Pcapng

MAGIC_SIZE = 12
SAMPLE_SIZES = (1 << 12, 1 << 17, 1 << 22)  # for the formats that have no magic number
MAX_COMPRESSIONS = 3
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
BINARY_BYTES = re.compile(rb"[\x00\x02-\x08\x0e-\x19\x1c-\x1f]")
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


class Peeked:
    """A source whose first bytes can be looked at before they are read."""

    def __init__(self, source: Source) -> None:
        self.source, self.head = source, b""
        self.fault: CorruptError | None = None

    def peek(self, size: int, is_patient: bool = True) -> bytes:
        """Return the first `size` bytes, or fewer at the end or, unless patient, at a pause."""
        while len(self.head) < size and not self.fault:
            buffer = memoryview(bytearray(size - len(self.head)))
            try:
                count = self.source.readinto(buffer)
            except CorruptError as fault:
                self.fault = fault
                break
            if count == 0 or (count is None and not is_patient):
                break
            self.head += buffer[: count or 0]
        return self.head

    def pass_skippable_frames(self) -> None:
        """Drop those at the start: zstd and lz4 share them, so only what follows tells the format."""
        while self.peek(MAGIC_SIZE).startswith(SKIPPABLE_MAGICS):
            size = skippable_size(self.head)
            while size and (head := self.peek(min(size, LARGEST_READ))):
                self.head, size = head[size:], max(0, size - len(head))
            if size:
                self.fault = self.fault or CorruptError("it ends within a skippable frame of zstd or lz4")

    def readinto(self, target: memoryview) -> int | None:
        if not self.head:
            return self.source.readinto(target)
        size = min(len(self.head), len(target))
        target[:size], self.head = self.head[:size], self.head[size:]
        return size


def identify(file: Input, source: Source) -> tuple[Peeked, Container]:
    """Return the file's decompressed bytes, and a reader for them."""
    peeked = Peeked(source)
    compressions: list[str] = []
    while len(compressions) < MAX_COMPRESSIONS:
        peeked.pass_skippable_frames()
        if not (found := decompressor(peeked.head)):
            break
        compressions.append(found[0])
        peeked = Peeked(Decompressed(peeked, *found))
    container = _container(file, peeked)
    if container is None and isinstance(peeked.fault, UnsupportedError):
        raise InputError(f"{file.name}: {peeked.fault}")
    if container is None:
        inside = f"{' and '.join(compressions)} data that holds " if compressions and peeked.head else ""
        cause = peeked.fault or f"it is {inside}{_describe(peeked.head)}"
        raise InputError(f"{file.name}: not a capture or a FIX log: {cause}")
    file.format = ", ".join([container.name, *compressions])
    return peeked, container


def _container(file: Input, peeked: Peeked) -> Container | None:
    head = peeked.peek(MAGIC_SIZE)
    if Pcap.recognises(head):
        return Pcap()
    if Pcapng.recognises(head):
        return Pcapng()
    for size in SAMPLE_SIZES:
        for is_patient in (False, True):
            head = peeked.peek(size, is_patient)
            if Erf.recognises(head):
                return Erf()
            if not _archive(head) and FixLog.recognises(head):
                return FixLog(file)
    return None


def _archive(head: bytes) -> str | None:
    if head[257:262] == b"ustar":
        return "a tar archive; unpack it first"
    return next((name for magic, name in LOOK_ALIKES.items() if head.startswith(magic)), None)


def _describe(head: bytes) -> str:
    if not head:
        return "empty"
    if known := _archive(head):
        return known
    text = Narrower().feed(head[:DESCRIBED_SIZE])
    is_text = head.startswith((b"\xff\xfe", b"\xfe\xff")) or not BINARY_BYTES.search(text[:4096])
    if is_text and (near := next((words for form, words in NEAR_FIX.items() if re.search(form, text)), None)):
        return near
    if b"feca" in head[:4096].lower().replace(b" ", b"") and head[:4096].isascii():
        return "text that looks like a hex dump; give it to `ilinkdissect decode`"
    if is_text:
        return "text with no FIX message in it"
    return f"binary data of an unknown kind, starting {head[:4].hex(' ')}"
