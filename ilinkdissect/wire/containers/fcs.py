"""Check the frame check sequence (FCS) that a file declares for its Ethernet frames.

A frame that fails is given the link type LINK_BAD_FCS, so that TCP never sees it: a sound copy takes its
place, whichever comes first, and without one its bytes are a gap in the capture.

A declaration can be false. Some cards strip the FCS or overwrite it with a time, and a host's own frames are
captured before they have one. So a failure counts only on an interface where some frame passes, and the
chunks wait while an interface's first frames are on trial.
"""

from collections.abc import Iterable, Iterator
from typing import NamedTuple
from zlib import crc32

import numpy as np

from ilinkdissect.model.arrays import Ints
from ilinkdissect.wire.chunk import Chunk
from ilinkdissect.wire.columns import LATEST, PacketCol
from ilinkdissect.wire.containers.container import Container
from ilinkdissect.wire.links.link_types import (
    LINK_BAD_FCS,
    LINK_ETHERNET,
    interface_of,
    make_link,
    without_interface,
)

FCS_SIZE = 4
RESIDUE = 0x2144DF1C  # the CRC-32 of any bytes that end in their own
CHECKED_LINK = make_link(LINK_ETHERNET, FCS_SIZE, 0)
SHORTEST_FRAME = 60  # without its FCS
TRAILER_SIZES = range(12, 68, 4)  # what Exablaze and Metamako may put after the original FCS
TAG_SIZES = {b"\x81\x00": 4, b"\x88\xa8": 4, b"\x91\x00": 4, b"\x92\x00": 4, b"\x89\x26": 6, b"\x89\x05": 8}
# For each version of IP: where its header has the length, and the bytes that this leaves out.
IP_LENGTHS = {b"\x08\x00": (2, 0), b"\x86\xdd": (4, 40)}
TRIAL_PACKETS = 256


class FcsTrial(NamedTuple):
    """The frames that failed on an interface before any passed."""

    first: int  # packet number
    rows: list[Ints]


class FcsChecker:
    """Checks the frames of one file, and learns on which interfaces the declared FCS is real."""

    def __init__(self, container: Container) -> None:
        self._container = container
        self._proven: set[int] = set()  # interfaces on which a frame has passed
        self._disproven: set[int] = set()
        self._trials: dict[int, FcsTrial] = {}  # by interface, oldest first

    def checked(self, chunks: Iterable[Chunk | None]) -> Iterator[Chunk | None]:
        """Pass on the chunks, with their bad frames marked. A quiet pipe, which gives None, ends a trial."""
        held: list[Chunk | None] = []
        for chunk in chunks:
            held.append(chunk)
            if chunk is None:
                self._end_trials(LATEST)
            elif self._container.declares_fcs:
                self._check(chunk)
            if not self._trials:
                yield from held
                held.clear()
        self._end_trials(LATEST)
        yield from held

    def _check(self, chunk: Chunk) -> None:
        packets = chunk.packets.array()
        interfaces = interface_of(packets[:, PacketCol.LINK])
        packets[:, PacketCol.LINK] = without_interface(packets[:, PacketCol.LINK])
        # A snapped frame has lost its FCS.
        is_whole = packets[:, PacketCol.LENGTH] == packets[:, PacketCol.WIRE_LENGTH]
        rows = np.flatnonzero(is_whole & (packets[:, PacketCol.LINK] == CHECKED_LINK))
        columns = (
            rows,
            interfaces[rows],
            *packets[rows][:, [PacketCol.START, PacketCol.LENGTH, PacketCol.NUMBER]].T,
        )
        for row, interface, start, size, number in zip(*(column.tolist() for column in columns), strict=True):
            frame = chunk.data[start : start + size]
            if self._trials:
                self._end_trials(number)
            if crc32(frame) != RESIDUE:
                self._fail(frame, interface, packets[row])
            elif interface not in self._proven:
                self._prove(interface)
        if len(packets):
            self._end_trials(int(packets[-1, PacketCol.NUMBER]))

    def _prove(self, interface: int) -> None:
        self._proven.add(interface)
        self._disproven.discard(interface)
        if trial := self._trials.pop(interface, None):
            for packet in trial.rows:
                packet[PacketCol.LINK] = LINK_BAD_FCS

    def _fail(self, frame: bytearray, interface: int, packet: Ints) -> None:
        if interface in self._disproven or _has_no_fcs(frame) or _sound_ends(frame):
            return
        if interface in self._proven:
            packet[PacketCol.LINK] = LINK_BAD_FCS
        else:
            self._trials.setdefault(interface, FcsTrial(int(packet[PacketCol.NUMBER]), [])).rows.append(
                packet
            )

    def _end_trials(self, number: int) -> None:
        """Believe the frames of each interface on which none has passed in time, as of packet `number`."""
        for interface, trial in list(self._trials.items()):
            if number - trial.first < TRIAL_PACKETS:
                return
            del self._trials[interface]
            self._disproven.add(interface)
            detail = (
                " and none passed, so the file is taken to be wrong in declaring one,"
                " and frames are read unchecked until one passes"
            )
            self._container.notes.append(("bad-fcs", trial.first, len(trial.rows), detail))


def _sound_ends(frame: bytes | bytearray) -> list[int]:
    """Return where the frame has a right FCS, before a trailer or at its very end, in that order."""
    ends = [len(frame) - size for size in (*reversed(TRAILER_SIZES), 0)]
    return [end for end in ends if end > 2 * FCS_SIZE and crc32(frame[:end]) == RESIDUE]


def _has_no_fcs(frame: bytearray) -> bool:
    """Tell whether the frame ends with its IP packet or its padding, which leaves no room for an FCS."""
    at = 12
    while size := TAG_SIZES.get(bytes(frame[at : at + 2])):
        at += size
    ether_type = bytes(frame[at : at + 2])
    if ether_type not in IP_LENGTHS:
        return len(frame) <= SHORTEST_FRAME
    offset, uncounted = IP_LENGTHS[ether_type]
    length_at = at + 2 + offset
    length = int.from_bytes(frame[length_at : length_at + 2])
    end = at + 2 + uncounted + length
    if end < len(frame):
        return len(frame) == SHORTEST_FRAME and not any(frame[-min(FCS_SIZE, len(frame) - end) :])
    if end > len(frame) or length < FCS_SIZE:
        return False
    # The damage may be in the length itself, so that it takes in the FCS.
    mended = frame[:length_at] + (length - FCS_SIZE).to_bytes(2) + frame[length_at + 2 :]
    return crc32(mended) != RESIDUE


def resealed(original: bytes, changed: bytes) -> bytes:
    """Return a frame whose bytes were overwritten, with each FCS that was right made right again."""
    frame = bytearray(changed)
    for end in _sound_ends(original):
        frame[end - FCS_SIZE : end] = crc32(frame[: end - FCS_SIZE]).to_bytes(FCS_SIZE, "little")
    return bytes(frame)
