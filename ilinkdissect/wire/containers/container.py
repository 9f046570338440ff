"""What every file format's reader has in common."""

from ilinkdissect.wire.chunk import Chunk
from ilinkdissect.wire.containers.clock import ClockFaults, Note
from ilinkdissect.wire.limits import MAX_BLOCK


class CorruptError(Exception):
    """Nothing after this point of the file can be trusted."""


class Container:
    """Finds the packets in the bytes of one file, which it is given a chunk at a time."""

    name = ""

    def __init__(self) -> None:
        self.number = 0  # of the last packet
        self.notes: list[Note] = []
        self.clock = ClockFaults(self.notes)
        self.declares_fcs = False  # for any packet so far

    def read(self, chunk: Chunk, at: int) -> int:
        """Add the whole packets from `at` on to the chunk, and return where the unread bytes start."""
        raise NotImplementedError

    def finish(self, chunk: Chunk, at: int) -> None:
        """Deal with the bytes that are left at the end of the file."""
        if at < len(chunk.data):
            raise CorruptError(
                f"it ends in the middle of a record, of which {len(chunk.data) - at:,} bytes are there"
            )

    def has_one_interface(self) -> bool:
        """Tell whether the packets so far should be in order of time, as those of one interface are."""
        return True

    def give_up(self, chunk: Chunk) -> None:
        """The file can't be read to its end. Add whatever was held back."""


def impossible_length(length: int) -> CorruptError:
    limit = f", above the limit of {MAX_BLOCK >> 20} MiB" if length > MAX_BLOCK else ""
    return CorruptError(f"the next record claims an impossible length of {length:,} bytes{limit}")
