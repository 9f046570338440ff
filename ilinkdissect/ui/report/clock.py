"""Times as the report words them, in the reader's zone."""

from datetime import tzinfo

from ilinkdissect.model.table import Record
from ilinkdissect.model.values import DATE_END, FRACTION_AT, HOUR_AT, MONTH_AT, SECOND_END, time_text
from ilinkdissect.ui.text.terminal import nanoseconds


class Clock:
    """Words the report's times, and leaves the date out if the capture lies within one day."""

    def __init__(self, zone: tzinfo, info: Record) -> None:
        self.zone = zone
        self._is_one_day = (
            self._local(info["first_time"])[:DATE_END] == self._local(info["last_time"])[:DATE_END]
        )

    def _local(self, time: str | int | None) -> str:
        if time is None:
            return ""
        return time_text(time if isinstance(time, int) else nanoseconds(time), self.zone).replace("T", " ")

    def second(self, time: str | int | None) -> str:
        return self._local(time)[:SECOND_END]

    def time_of_day(self, time: str | int | None, places: int = 0) -> str:
        start = HOUR_AT if self._is_one_day else 0
        end = FRACTION_AT + places if places else SECOND_END
        return self._local(time)[start:end]

    def brief(self, time: int, places: int) -> str:
        """Leave the year out."""
        text = self.time_of_day(time, places)
        return text if self._is_one_day else text[MONTH_AT:]

    def exact(self, time: str | int | None) -> str:
        return self.time_of_day(time, 9)
