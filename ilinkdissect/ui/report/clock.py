"""Times as the report words them, in the reader's zone."""

from datetime import tzinfo

from ilinkdissect.model.table import Record
from ilinkdissect.model.values import time_text
from ilinkdissect.ui.text.terminal import nanoseconds


class Clock:
    """Within a capture of one day, a time needs no date."""

    def __init__(self, zone: tzinfo, info: Record) -> None:
        self.zone = zone
        self._is_one_day = self._local(info["first_time"])[:10] == self._local(info["last_time"])[:10]

    def _local(self, time: str | int | None) -> str:
        if time is None:
            return ""
        return time_text(time if isinstance(time, int) else nanoseconds(time), self.zone).replace("T", " ")

    def second(self, time: str | int | None) -> str:
        return self._local(time)[:19]

    def time_of_day(self, time: str | int | None, places: int = 0) -> str:
        return self._local(time)[11 if self._is_one_day else 0 : 20 + places if places else 19]

    def brief(self, time: int, places: int) -> str:
        """Leave the year out."""
        return self.time_of_day(time, places)[0 if self._is_one_day else 5 :]

    def exact(self, time: str | int | None) -> str:
        return self.time_of_day(time, 9)
