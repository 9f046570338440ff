"""Read the time that a logger wrote beside each message.

Tag 52 of the same message, which is UTC, settles what a stamp leaves open: its day, the hour that a change
of clocks repeats, and whether a stamp without a zone is in the user's zone or in UTC.
"""

import re
from datetime import UTC, date, datetime, time, timedelta, timezone, tzinfo
from decimal import Decimal
from functools import lru_cache

from ilinkdissect.model.values import BILLION, EPOCH
from ilinkdissect.wire.columns import NO_TIME

DAY = 86_400 * BILLION
MAX_SKEW = 600 * BILLION  # A FIX engine refuses a message whose SendingTime is some minutes out.
STAMP = re.compile(
    # It is no part of a longer number or of a MAC address, and no value of a FIX tag.
    rb"(?<!\d)(?<!\d=)(?<!\b\d\d:)(?<!=\d{8}-)(?:"
    rb"(?P<clock>(?:(?P<date>(?:19|20)\d\d[-/.]?\d\d[-/.]?\d\d)[-T_ ,:]{1,2})?"
    rb"(?P<hour>\d\d?)(?(date)[:.]?|:)(?P<minute>\d\d)(?(date)[:.]?|:)(?P<second>\d\d)(?!\d|:\d\d\b))"
    rb"(?:(?:\.|[,:](?=\d{3}))(?P<fraction>\d{3}(?:[._]\d{3}){1,2}(?!\d)|\d+))?"
    rb"(?: ?(?P<half>[AP]M)\b)?"
    rb"(?: ?(?:UTC|GMT)?(?P<offset>[-+](?:[01]\d:?[0-5]\d|(?<! [-+])[01]\d))(?![\d.:])"
    rb"| ?(?P<utc>Z|UTC|GMT)\b)?"
    rb"|(?<![A-Za-z.])(?P<epoch>[12]\d{9}(?:\.\d+|(?:\d{3}){0,3}(?:\.\d+)?)|[12]\.\d+[eE]\+?0?9)(?![\dA-Za-z])"
    rb")"
)
# The names that structured loggers give to their own time, as a JSON key or in logfmt.
TIME_KEY = re.compile(
    rb"(?<![\w.@-])(?:[@_]{0,2}(?:(?:log|event|realtime)_?)?(?:time(?:_?stamp)?|ts)(?:_?(?:[mun]s|millis))?"
    rb'|@?t|asctime|date(?:_?time)?)(?:\\?"\s*:\s*|=)\\?"?',
    re.IGNORECASE,
)
# A logger may also list the message's own times, which are not its stamp.
MESSAGE_TIME = re.compile(
    rb'(?:(?:sending|transact|expire)_?time|"52|"60)\\?"?\s*[:=]\s*\\?"?[^\s",]*', re.IGNORECASE
)
LOG4J_INSTANT = re.compile(rb'"epochSecond"\s*:\s*(\d{1,10})\s*,\s*"nanoOfSecond"\s*:\s*(\d{1,9})')


class Stamps:
    """Reads the stamps of one log. `zone` is that of a stamp that names none."""

    def __init__(self, zone: tzinfo) -> None:
        self.zone = zone
        self._is_zone_settled = zone is UTC
        self._last_sent = NO_TIME

    def read(self, before: bytes, after: bytes, sent: int) -> int | None:
        """Return the time in the logger's words around a message, whose tag 52 is `sent` or NO_TIME."""
        if sent != NO_TIME:
            self._last_sent = sent
        words = b"%b\n%b" % (before, after)
        if b'"' in words or b"=" in words:
            if instant := LOG4J_INSTANT.search(words):
                return int(instant[1]) * BILLION + int(instant[2])
            for key in TIME_KEY.finditer(words):
                stamp = STAMP.match(words, key.end())
                if stamp and (found := self._time(stamp, is_announced=True)) is not None:
                    return found
            words = MESSAGE_TIME.sub(b"", words)
        for stamp in STAMP.finditer(words):
            if (found := self._time(stamp, is_announced=False)) is not None:
                return found
        return None

    def _time(self, stamp: re.Match[bytes], is_announced: bool) -> int | None:
        if stamp["epoch"]:
            # An OrderID has as many digits as a count of milliseconds.
            found = _epoch_time(stamp["epoch"].decode())
            is_likely = abs(found - self._last_sent) < DAY or (stamp.start() == 0 and self._last_sent < 0)
            return found if is_announced or is_likely else None
        try:
            second = self._second(stamp)
        except (ValueError, OverflowError):  # It only looks like a time.
            return None
        fraction = (stamp["fraction"] or b"").translate(None, b"._")
        return None if second is None else second + int(fraction[:9].ljust(9, b"0"))

    def _second(self, stamp: re.Match[bytes]) -> int | None:
        if stamp["utc"] or stamp["offset"]:
            return self._nearest(stamp, UTC if stamp["utc"] else _offset_zone(stamp["offset"]))
        local = self._nearest(stamp, self.zone)
        if self._is_zone_settled or local is None or self._last_sent == NO_TIME:
            return local
        # QuickFIX stamps in UTC, whatever zone its user wants to see.
        universal = self._nearest(stamp, UTC)
        if universal is None or universal == local:
            return local
        self._is_zone_settled = True
        if abs(universal - self._last_sent) > MAX_SKEW:
            return local
        self.zone = UTC
        return universal

    def _nearest(self, stamp: re.Match[bytes], zone: tzinfo) -> int | None:
        """Of the moments that the stamp may mean in a zone, return the nearest to tag 52."""
        sent = self._last_sent
        if not stamp["date"] and sent == NO_TIME:
            return None
        parts = stamp.group("date", "hour", "minute", "second", "half")
        return min(_moments(*parts, zone, sent // DAY), key=lambda moment: abs(moment - sent))


@lru_cache(64)
def _moments(
    day: bytes | None, hour: bytes, minute: bytes, second: bytes, half: bytes | None, zone: tzinfo, near: int
) -> set[int]:
    """Without a `day`, the days around `near`, which counts from 1970, are all possible."""
    if day:
        days = [date.fromisoformat(day.translate(None, b"-/.").decode())]
    else:
        days = [EPOCH.date() + timedelta(near + step) for step in (-1, 0, 1)]
    hours = int(hour) % 12 + (12 if half == b"PM" else 0) if half else int(hour)
    leap = 1 if second == b"60" else 0
    clocks = [time(hours, int(minute), int(second) - leap, fold=fold) for fold in (0, 1)]
    return {
        ((datetime.combine(each, clock, zone) - EPOCH) // timedelta(seconds=1) + leap) * BILLION
        for each in days
        for clock in clocks
    }


def _offset_zone(offset: bytes) -> tzinfo:
    size = timedelta(hours=int(offset[1:3]), minutes=int(offset[3:].lstrip(b":") or 0))
    return timezone(-size if offset.startswith(b"-") else size)


def _epoch_time(text: str) -> int:
    """Seconds have ten digits, milliseconds thirteen, and so on."""
    number = Decimal(text)
    return int(number.scaleb(18 - number.adjusted()))
