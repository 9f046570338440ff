"""Time a log's messages by its logger's clock, and keep account of where that can't be done."""

from datetime import tzinfo

from ilinkdissect.model.values import duration_text, plural
from ilinkdissect.sources.text.line_numbers import NAMED_LINES, first_lines
from ilinkdissect.sources.text.log_stamps import MAX_SKEW, Stamps
from ilinkdissect.wire.columns import NO_TIME


class LogClock:
    """Gives each message the stamp of its line, or tag 52 if the line has none."""

    def __init__(self, zone: tzinfo) -> None:
        self._stamps = Stamps(zone)
        self._line = 0
        self._stamp: int | None = None  # of that line
        self._has_stamps = False
        self._bare_count = 0
        self._bare_lines: list[int] = []
        self._least_offset: int | None = None  # of a stamp from its tag 52

    def time(self, line: int, before: bytes, after: bytes, sent: int) -> int:
        """`before` and `after` are the logger's words around the message, and `sent` is its tag 52."""
        stamp = self._stamps.read(before, after, sent)
        if stamp is None and line == self._line:  # Several messages share a line.
            stamp = self._stamp
        elif stamp is None:
            self._bare_count += 1
            if self._bare_count <= NAMED_LINES:
                self._bare_lines.append(line)
        self._line, self._stamp = line, stamp
        if stamp is None:
            return sent
        self._has_stamps = True
        if sent != NO_TIME and (self._least_offset is None or abs(stamp - sent) < abs(self._least_offset)):
            self._least_offset = stamp - sent
        return stamp

    def warnings(self) -> list[str]:
        found = []
        if self._bare_count:
            lines = f"{plural(self._bare_count, 'line')} ({first_lines(self._bare_lines, self._bare_count)})"
            found.append(
                f"--log-time found no stamp of the logger's on {lines if self._has_stamps else 'any line'}, "
                "so the time there is tag 52, which is each sender's own clock"
            )
        if self._least_offset is not None and abs(self._least_offset) > MAX_SKEW:
            offset = duration_text(abs(self._least_offset) + MAX_SKEW // 100)
            side = "behind" if self._least_offset < 0 else "ahead of"
            found.append(
                f"the logger's stamps are about {offset} {side} tag 52; "
                f"those without a zone were read in {self._stamps.zone}, and --tz names another"
            )
        return found
