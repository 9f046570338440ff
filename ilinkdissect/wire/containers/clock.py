"""Word what is wrong with a file's packet times. Each container's own loop does the comparing."""

from ilinkdissect.model.values import duration_text

MAX_STEPS = 5

Note = tuple[str, int, int, str]  # code, packet number, size and detail of a notice


class ClockFaults:
    """Notes a few faults for a file, however many of its packets have one."""

    def __init__(self, notes: list[Note], name: str = "capture's clock") -> None:
        self._notes, self._name = notes, name
        self._steps = 0
        self._has_bad_fractions = False

    def impossible_fraction(self, number: int, ticks: int, tick: int) -> None:
        """A packet's fraction of a second is `ticks` of `tick` nanoseconds, which is a second or more."""
        if self._has_bad_fractions:
            return
        self._has_bad_fractions = True
        unit = "nanoseconds" if tick == 1 else "microseconds"
        text = f"This packet's fraction of a second is {ticks:,} {unit}, which is impossible"
        if tick > 1 and ticks < 10**9:
            text += ": the file may hold nanoseconds under a header that says microseconds"
        self._note(number, text, is_last=True)

    def stepped_back(self, number: int, nanoseconds: int) -> None:
        self._steps += 1
        # Impossible fractions make the times jump about, which is no further news.
        if self._steps <= MAX_STEPS and not self._has_bad_fractions:
            text = f"The {self._name} steps back by {duration_text(nanoseconds)} at this packet"
            self._note(number, text, is_last=self._steps == MAX_STEPS)

    def _note(self, number: int, text: str, is_last: bool) -> None:
        detail = f"{text} (later ones in this file are not listed)" if is_last else text
        self._notes.append(("bad-packet-time", number, 1, detail))
