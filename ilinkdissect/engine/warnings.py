"""What must be known before an answer is trusted."""

from collections.abc import Sequence
from typing import NamedTuple

from ilinkdissect.analysis.one_way import one_way_warnings
from ilinkdissect.sources.inputs import Input
from ilinkdissect.store.reading import Reading

TWO_CLOCKS = (
    "a log's times are tag 52, so each response time mixes two clocks, the client's and the exchange's; "
    "--log-time uses the logger's own stamps instead"
)


class Warnings(NamedTuple):
    """The warnings of one answer. They are worded on demand, since a stream's reading is still going on."""

    inputs: Sequence[Input]
    notes: Sequence[str]  # about the files that are no captures, such as the instruments
    reading: Reading | None = None  # the one that the answer came from
    caveat: str | None = None  # why a look-up may lack some of its orders' messages
    has_mixed_clocks: bool = False
    has_market: bool = False  # Market data was asked for.
    of_market: Sequence[str] = ()  # about what was made of it, which may be after the answer's own reading

    def lines(self, damage: bool = True) -> list[str]:
        """Leave `damage` out where the answer itself is the account of it."""
        name = self.inputs[0].name
        if len(self.inputs) > 1:
            name += f" and {len(self.inputs) - 1} more"
        lines = list(self.notes)
        if self.caveat:
            lines.append(self.caveat)
        if self.reading:
            lines += [f"{name}: {text}" for text in _shortcomings(self.reading, self.has_market)]
        lines += [f"{name}: {text}" for text in self.of_market]
        lines += [f"{file.name}: {text}" for file in self.inputs for text in file.log_warnings]
        if self.has_mixed_clocks:
            lines.append(f"{name}: {TWO_CLOCKS}")
        if self.reading and damage and (faults := damage_of(self.reading)):
            advice = "see `ilinkdissect findings`"
            lines.append(f"{name}: the capture is damaged ({faults}), so this may be partial; {advice}")
        return lines


def _shortcomings(reading: Reading, has_market: bool) -> list[str]:
    found = []
    if reading.is_finished and not reading.messages and not reading.flows:
        from ilinkdissect.results.info import contents, market_hint

        sought = "iLink, FIX or MDP 3.0" if reading.feeds else "iLink or FIX"
        hint = None if has_market else market_hint(reading)
        found.append(f"no {sought} messages; it holds {contents(reading)}" + (f"; {hint}" if hint else ""))
    return [*found, *reading.warnings(), *one_way_warnings(reading)]


def damage_of(reading: Reading) -> str | None:
    """Return the codes of what the capture lost, with their counts."""
    if not reading.notices.all:
        return None
    from ilinkdissect.analysis.findings.capture import damage_summary

    return damage_summary(reading.notices.all)
