"""Find the messages in pasted text, whole or not: FIX text, or the hex of iLink 3, of FIX or of a packet."""

import re
from typing import NamedTuple

from ilinkdissect.model.errors import InputError
from ilinkdissect.model.values import plural
from ilinkdissect.sources.text.fix_text import NEWLINE, SOH, START, doubtful_message, sound_message
from ilinkdissect.sources.text.hex_text import HexRun, is_dump, read_hex
from ilinkdissect.sources.text.line_numbers import first_lines
from ilinkdissect.sources.text.log import add_logged
from ilinkdissect.sources.text.market_paste import PastedDatagram, find_datagram
from ilinkdissect.sources.text.unicode import Narrower, characters
from ilinkdissect.wire.chunk import Chunk
from ilinkdissect.wire.columns import NO_TIME, SBE_HEADERS, SegmentCol
from ilinkdissect.wire.containers.pcap import Pcap
from ilinkdissect.wire.containers.pcapng import Pcapng
from ilinkdissect.wire.links.link_types import LINK_LOG
from ilinkdissect.wire.links.unwrapper import Unwrapper
from ilinkdissect.wire.notices import Notices

MAX_PASTE = 1 << 20
PACKET_LINKS = (1, 101, 113, 276, 0)  # Ethernet, raw IP, Linux cooked and its v2, loopback
# A length, CME's marker and, where the paste goes on so far, its schema ID.
SBE_START = re.compile(rb"..\xfe\xca(?:....\x08\x00|.{0,5}\Z)", re.DOTALL)
SEPARATOR = rb"\x01|\^A|\\x01|\\0?01|\\u0001|<SOH>|\[SOH\]|\xe2\x90\x81|\|"
FIRST_FIELD = re.compile(
    rb"(?<![\w.])\d{1,5}=[^=\r\n]{0,200}?(?P<separator> {0,3}(?:%s|[;,~^\t ]|\r?\n) {0,3})\d{1,5}="
    % SEPARATOR
)
RUN_TOGETHER = re.compile(rb"8=FIX[.T\d]{4,5}9=\d+35=")
LOOSE_START = re.compile(rb"8=FIX(?<!213=8=FIX)(?<!<RTRF>8=FIX)[.T]")


class Frame(NamedTuple):
    """Where one pasted message is."""

    packet: int  # its row
    start: int  # in the chunk
    size: int
    is_fix: bool
    market_header: tuple[int, int] | None = None  # of market data, as `PastedDatagram.header`


class Paste:
    """Pasted messages. The chunk has a packet for each, or the real packets if their headers were pasted."""

    def __init__(self, given: bytes, has_market: bool = False) -> None:
        self._has_market = has_market
        self._passed_market = False
        self.chunk = Chunk(bytearray())
        self.frames: list[Frame] = []
        self.notes: list[str] = []
        if Pcap.recognises(given) or Pcapng.recognises(given):
            raise InputError("this is a capture: give it to ilinkdissect without `decode`")
        if len(given) > MAX_PASTE:
            raise InputError(
                f"the text is above the limit of {MAX_PASTE >> 20} MiB; open a log without `decode`"
            )
        text = Narrower().feed(given)
        words = re.sub(r"\r*\n|\r", "\n", characters(text)).replace("\u00a0", " ")
        if SBE_START.match(given):
            self._bytes(HexRun(bytearray(given), [0], [1]))
        elif not words.strip():
            raise InputError("there is nothing to decode")
        elif is_dump(words) or "\\xfe\\xca" in words.lower() or not FIRST_FIELD.search(text):
            if not RUN_TOGETHER.search(text):
                for run in read_hex(words, self.notes):
                    self._bytes(run)
        else:
            self._fix_text(text)
        if not self.frames:
            cause = "there is no FIX message or iLink 3 hex in the text"
            if RUN_TOGETHER.search(text):
                cause = "the FIX separators were lost in copying; copy it from `tr '\\001' '|'` or `cat -v`"
            elif self._passed_market:
                cause += "; it looks like market data, which --market reads"
            raise InputError("\n  ".join([cause, *self.notes[:5]]))

    def wire(self, frame: Frame) -> bytes:
        return bytes(self.chunk.data[frame.start : frame.start + frame.size])

    def _fix_text(self, text: bytes) -> None:
        at = 0
        line = 1
        used: set[int] = set()  # the lines that hold a message
        while first := FIRST_FIELD.search(text, at):
            start = first.start()
            header = LOOSE_START.search(text, max(at, start - 4))
            if header and NEWLINE.search(text, start, header.start()):  # It is a later line's.
                header = None
            if header:
                start = header.start()
                first = FIRST_FIELD.search(text[header.start() : header.start() + 256]) or first
            strict = START.match(text, start)
            following = LOOSE_START.search(text, start + 1)
            found = (strict and sound_message(text, strict)) or doubtful_message(
                text,
                start,
                following.start() if following else len(text),
                strict[1] if strict else first["separator"],
            )
            line += len(NEWLINE.findall(text, at, start))
            self._add_fix(found.message, line)
            if not found.is_whole and header:
                self.notes.append(
                    f"line {line}: the message ends without tag 10, so its last value may be cut"
                )
            last = line + len(NEWLINE.findall(text, start, found.end))
            used.update(range(line, last + 1))
            at, line = max(found.end, start + 1), last
        unread = [
            n for n, words in enumerate(NEWLINE.split(text), 1) if n not in used and words.strip(b" \t`\x1a")
        ]
        if unread:
            self.notes.append(f"no FIX message on {first_lines(unread, len(unread))}")

    def _add_fix(self, message: bytes, line: int) -> None:
        self.frames.append(Frame(self.chunk.packets.count, len(self.chunk.data), len(message), True))
        add_logged(self.chunk, message, line)

    def _market_data(self, run: HexRun, datagram: PastedDatagram) -> None:
        chunk, base = self.chunk, len(self.chunk.data)
        number = run.line(0) if datagram.link == LINK_LOG else chunk.packets.count + 1
        chunk.data.extend(run.data)
        packet = chunk.add(base, len(run.data), len(run.data), datagram.link, number, NO_TIME)
        for start, size in datagram.messages:
            self.frames.append(
                Frame(packet, base + start, min(size, datagram.end - start), False, datagram.header)
            )
        start, size = datagram.messages[-1]
        if (rest := datagram.end - start - size) < 0:
            cut = f"is cut off after {size + rest:,} of its {size:,} bytes"
            self.notes.append(f"line {run.line(datagram.end - 1)}: the message at offset {start} {cut}")
        elif rest:
            skipped = f"the {plural(rest, 'byte')} from offset {start + size}"
            self.notes.append(f"line {run.line(start + size)}: no message starts in {skipped}")

    def _bytes(self, run: HexRun) -> None:
        data, chunk = bytes(run.data), self.chunk
        link, at, end = _payload(run.data)
        if (
            link == LINK_LOG
            and not SBE_START.match(data)
            and (datagram := find_datagram(run.data, PACKET_LINKS))
        ):
            if self._has_market:
                self._market_data(run, datagram)
                return
            self._passed_market = True
        base = len(chunk.data)
        is_packet = link != LINK_LOG
        if is_packet:
            chunk.data.extend(data)
            chunk.add(base, len(data), len(data), link, chunk.packets.count + 1, NO_TIME)
        while at < end:
            start, stop, is_fix = _next_message(data, at, end)
            if start > at:
                skipped = f"the {plural(start - at, 'byte')} from offset {at}"
                self.notes.append(f"line {run.line(at)}: no message starts in {skipped}")
            if start == end:
                break
            line = run.line(start)
            size = stop - start
            at = stop
            if where := _cut_off(data[start:stop], is_fix):
                self.notes.append(
                    f"line {run.line(stop - 1)}: the message at offset {start} is cut off {where}"
                )
            if size < SBE_HEADERS:
                continue
            if is_packet:
                self.frames.append(Frame(chunk.packets.count - 1, base + start, size, is_fix))
            elif is_fix:
                self._add_fix(data[start:stop].removesuffix(SOH) + SOH, line)
            else:
                self.frames.append(Frame(chunk.packets.count, len(chunk.data), size, False))
                chunk.add(len(chunk.data), size, size, LINK_LOG, line, NO_TIME)
                chunk.data.extend(data[start:stop])


def _payload(data: bytearray) -> tuple[int, int, int]:
    """Return the link type whose headers the bytes start with, if any, and where the TCP payload lies."""
    if SBE_START.match(data):
        return LINK_LOG, 0, len(data)
    for link in PACKET_LINKS:
        chunk = Chunk(bytearray(data))
        chunk.add(0, len(data), len(data), link, 1, NO_TIME)
        segments = Unwrapper(Notices()).segments(chunk).array()
        if len(segments):
            start, size = segments[0, SegmentCol.START : SegmentCol.LENGTH + 1].tolist()
            return link, start, start + size
    return LINK_LOG, 0, len(data)


def _next_message(data: bytes, at: int, end: int) -> tuple[int, int, bool]:
    """Return where it starts and stops, and whether it is FIX."""
    sbe = SBE_START.search(data, at, end)
    if fix := START.search(data, at, sbe.start() if sbe else end):
        following = START.search(data, fix.end(), end)
        found = sound_message(data, fix) or doubtful_message(
            data, fix.start(), following.start() if following else end, fix[1]
        )
        stop = found.end + 1 if data.startswith(SOH, found.end) else found.end
        return fix.start(), min(end, stop), True
    if sbe is None:
        return end, end, False
    start = sbe.start()
    stop = start + max(SBE_HEADERS, int.from_bytes(data[start : start + 2], "little"))
    if stop != end and not SBE_START.match(data, stop, end):  # It may have been cut, with another after it.
        following = SBE_START.search(data, start + 4, end)
        stop = min(stop, following.start() if following else end)
    return start, stop, False


def _cut_off(message: bytes, is_fix: bool) -> str | None:
    if is_fix:
        return None if re.search(rb"\x0110=\d+\x01?\Z", message) else "before tag 10"
    stated = int.from_bytes(message[:2], "little")
    return f"after {len(message):,} of its {stated:,} bytes" if len(message) < stated else None
