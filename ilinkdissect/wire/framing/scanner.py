"""Find the next real message in a stream whose boundaries were lost.

Text fields can hold anything, a header included, and a Drop Copy holds a whole message. So a candidate
must be plausible as a whole, and so must the start of whatever follows it.
"""

import re
from typing import NamedTuple

from ilinkdissect.native.octets import le16
from ilinkdissect.wire.framing.constants import (
    ANY_PROTOCOL,
    NEED_MORE,
    NOT_A_FRAME,
    SBE_MARKER,
    SBE_MARKER_AT,
)
from ilinkdissect.wire.framing.fix_frames import FixRuler
from ilinkdissect.wire.framing.sbe_frames import SbeRuler, Shapes
from ilinkdissect.wire.protocols import is_fix, is_sbe

LOOK_BACK = 8  # An unfinished "8=FIX", and the four bytes before it that may show it to be nested.
LONGEST_TEXT = 256  # of an iLink 3 field
MARKER_BYTES = SBE_MARKER.to_bytes(2, "little")
STARS = b"****"
NESTED_PREFIXES = (b">", b"213=", b"355=")
# After a nested FIX message come </RTRF>, a text's padding, or the outer message's next field.
NESTED_SUFFIX = re.compile(rb"[<\0\x01]|(?!8=|8\Z)\d")


class Boundary(NamedTuple):
    """Where the next message starts, or may start."""

    at: int  # Everything before this is in no message.
    is_sure: bool  # Otherwise more bytes must decide.
    is_whole: bool = False  # It lacks only a look at what follows it.
    walked: int = 0  # as `FixRuler.walked`


class Scanner:
    """Searches for the marker of either encoding, and tries each place where it occurs."""

    def __init__(self, shapes: Shapes, sbe: SbeRuler, fix: FixRuler) -> None:
        self.shapes = shapes
        self.sbe = sbe
        self.fix = fix

    def scan(
        self, data: bytearray, at: int, end: int, segment: int, protocol: int, walked: int, is_final: bool
    ) -> Boundary:
        """`segment` is where the last TCP segment starts, and `protocol` what the connection has carried."""
        first = at
        # Each is the next candidate of its encoding. One before `at` is yet to be searched for.
        sbe = at - 1 if protocol == ANY_PROTOCOL or is_sbe(protocol) else end
        fix = at - 1 if protocol == ANY_PROTOCOL or is_fix(protocol) else end
        while True:
            if sbe < at:
                sbe = _next(data, MARKER_BYTES, at + SBE_MARKER_AT, end) - SBE_MARKER_AT
            if fix < at:
                fix = _next(data, b"8=FIX", at, end)
            if min(sbe, fix) >= end:
                return Boundary(end if is_final else max(at, end - LOOK_BACK), False)
            at = min(sbe, fix)
            if at == sbe:
                found = self._try_sbe(data, at, end, segment, is_final)
            elif data.endswith(NESTED_PREFIXES, first, at):
                found = None
            else:
                found = self._try_fix(
                    data, at, end, segment, protocol, walked if at == first else 0, is_final
                )
            if found:
                return found
            at += 1

    def _try_sbe(self, data: bytearray, at: int, end: int, segment: int, is_final: bool) -> Boundary | None:
        length = self.sbe.length(data, at, end)
        if length < 0:
            return Boundary(at, False) if length == NEED_MORE and not is_final else None
        # `--redact` leaves stars where the other messages were, so a frame among them is as good as alone.
        if _is_among_stars(data, at, at + length, segment, end):
            return Boundary(at, True)
        is_plausible = self.shapes.is_plausible(data, at, end)
        # A sender starts its writes with a frame, so one that fills its segment needs no known template.
        block = le16(data, at + self.shapes.dialect.header.block_length_at)
        if at == segment and at + length == end and (is_plausible or block < length):
            return Boundary(at, True)
        if not is_plausible:
            return None
        if at + length > end:
            return Boundary(at, is_final) if at == segment or not is_final else None
        # Follow the frames until they are too long for one text field to hold.
        last, stop = at, at + length
        while stop < end and (last == at or stop - at <= LONGEST_TEXT):
            following = self.sbe.length(data, stop, end)
            if data.startswith(b"\0\0", stop, end):  # a text's padding
                return None
            if following == NOT_A_FRAME:
                return (
                    None
                    if last == at and not data.startswith(STARS[: end - stop], stop, end)
                    else Boundary(at, True)
                )
            if following == NEED_MORE:
                break
            last, stop = stop, stop + following
        is_proven = last > at and (min(stop, end) - at > LONGEST_TEXT or (stop == end and segment <= last))
        return Boundary(at, is_proven or is_final, True)

    def _try_fix(
        self, data: bytearray, at: int, end: int, segment: int, protocol: int, walked: int, is_final: bool
    ) -> Boundary | None:
        length = self.fix.length(data, at, end, walked, False)
        if length < 0:
            is_unfinished = length == NEED_MORE and not is_final
            return Boundary(at, False, False, self.fix.walked) if is_unfinished else None
        stop = at + length
        if NESTED_SUFFIX.match(data, stop, end):
            return None
        if protocol == ANY_PROTOCOL and at != segment and data.startswith((b"\r", b"\n"), stop, end):
            return None  # A line of a log, on its way to a file server or to syslog.
        return Boundary(at, stop < end or is_final or at == segment, True)


def _is_among_stars(data: bytearray, at: int, stop: int, segment: int, end: int) -> bool:
    """Tell whether a frame has stars on one side at least, and on the other stars or the segment's edge."""
    if not segment <= at < stop <= end or (at, stop) == (segment, end):
        return False
    return data.endswith(STARS[: at - segment], 0, at) and data.startswith(STARS[: end - stop], stop, end)


def _next(data: bytearray, mark: bytes, at: int, end: int) -> int:
    found = data.find(mark, at, end)
    return end + SBE_MARKER_AT if found < 0 else found
