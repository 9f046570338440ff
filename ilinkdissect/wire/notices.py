"""What the wire stages could not use. Analysis words each notice as a finding."""

from typing import NamedTuple

from ilinkdissect.model.packets import Stamp
from ilinkdissect.wire.columns import NO_TIME

MAX_NOTICES = 100_000


class Notice(NamedTuple):
    """One thing that went wrong below the messages, and the packet that showed it."""

    code: str
    stamp: Stamp
    stream: int = -1  # as MessageCol.STREAM
    size: int = 0  # bytes, packets or lines, as the code implies
    position: int = 0  # of those bytes in the stream
    since: int = NO_TIME  # when the stream was last whole
    detail: str = ""
    repeats: int = 1

    def widened(self, later: "Notice") -> "Notice":
        stamp = later.stamp if later.since != NO_TIME else self.stamp  # A loss must cover its whole time.
        return self._replace(stamp=stamp, size=self.size + later.size, repeats=self.repeats + later.repeats)


class Notices:
    """A reading's notices. Past MAX_NOTICES, one of a known code and stream only widens the last such."""

    def __init__(self) -> None:
        self.all: list[Notice] = []
        self._last: dict[tuple[str, int], int] = {}

    def add(self, notice: Notice) -> None:
        if len(self.all) >= MAX_NOTICES and (notice.code, notice.stream) in self._last:
            self.fold(notice)
        else:
            self._last[notice.code, notice.stream] = len(self.all)
            self.all.append(notice)

    def fold(self, notice: Notice) -> None:
        """Count `notice` in with the last of its code and stream, if there is one."""
        index = self._last.get((notice.code, notice.stream))
        if index is None:
            self.add(notice)
        else:
            self.all[index] = self.all[index].widened(notice)
