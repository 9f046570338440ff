"""Quotes as text: a line for each instrument, with its bid and offer side by side."""

from collections import Counter
from collections.abc import Iterable, Iterator
from itertools import groupby
from typing import NamedTuple

from ilinkdissect.model.table import Record, Table
from ilinkdissect.model.values import plural
from ilinkdissect.ui.text.orders import Instruments, instrument_name, price_text, shown
from ilinkdissect.ui.text.terminal import Terminal

SIDE_NAMES = {"buy": "bid", "sell": "offer"}
# A line takes the style of the first of these that either side has.
QUOTE_STYLES = {
    "rejected": "red",
    "unknown": "yellow",
    "unanswered": "yellow",
    "presumed-cancelled": "yellow",
    "working": "cyan",
    "filled": "green",
    "cancelled": "",
}
PAIR_HEADERS = ("Instrument", ">Bid", "Status", ">Offer", "Status", "Sent")
SIDE_HEADERS = ("Session", "Instrument", "Side", ">Quote", "Status", "Sent", ">Packet", "Reason")


class QuotePair(NamedTuple):
    """A session's bid and offer in one instrument. A side that is not listed is None."""

    session: int
    instrument: str
    bid: Record | None
    offer: Record | None

    @property
    def sides(self) -> list[Record]:
        return [side for side in (self.bid, self.offer) if side]

    @property
    def time(self) -> str | None:
        """When the later of its sides was sent."""
        return max((side["time"] for side in self.sides if side["time"]), default=None)


class ReasonNotes:
    """Numbers the reasons in order of appearance, since one cancel is the reason for many quotes."""

    def __init__(self, pairs: Iterable[QuotePair]) -> None:
        self.counts = Counter(side["reason"] for pair in pairs for side in pair.sides if side["reason"])
        self._numbers = {reason: number for number, reason in enumerate(self.counts, 1)}

    def status(self, side: Record | None) -> str:
        """Return a side's status, with the number of its reason."""
        if side is None:
            return ""
        return (
            f"{side['status']} [{self._numbers[side['reason']]}]" if side["reason"] else str(side["status"])
        )

    def lines(self) -> list[str]:
        return [
            f"[{self._numbers[reason]}] {plural(count, 'side')}: {reason}"
            for reason, count in self.counts.items()
        ]


def quote_pairs(quotes: Iterable[Record]) -> list[QuotePair]:
    """Join the records of `quotes`, in which an instrument's two sides are neighbours."""
    pairs = []
    for _, group in groupby(quotes, lambda quote: (quote["session"], quote["security_id"], quote["symbol"])):
        records = list(group)
        sides = {record["side"]: record for record in records}
        first = records[0]
        pairs.append(QuotePair(first["session"], instrument_name(first), sides.get("buy"), sides.get("sell")))
    return pairs


def quote_terms(quote: Record | None, instruments: Instruments) -> str:
    """Return "20 @ 9750", or "5 of 20 @ 9750" if that much is left."""
    if quote is None:
        return ""
    size = shown(quote["qty"]) or "?"
    if quote["leaves_qty"] not in (None, 0, quote["qty"]):
        size = f"{quote['leaves_qty']} of {size}"
    return f"{size} @ {price_text(quote, 'price', instruments) or '?'}"


def totals(pairs: list[QuotePair]) -> str:
    counts = Counter(side["status"] for pair in pairs for side in pair.sides)
    instruments = {pair.instrument for pair in pairs}
    by_status = ", ".join(f"{count:,} {status}" for status, count in counts.most_common())
    return f"{plural(counts.total(), 'side')} in {plural(len(instruments), 'instrument')}: {by_status}"


def side_cells(terminal: Terminal, quote: Record, instruments: Instruments) -> list[str]:
    """Return the cells of SIDE_HEADERS."""
    return [
        terminal.session(quote["session"]),
        instrument_name(quote),
        SIDE_NAMES[quote["side"]],
        quote_terms(quote, instruments),
        quote["status"],
        terminal.clock(quote["time"], 3),
        shown(quote["packet"]),
        shown(quote["reason"]),
    ]


def _pair_style(pair: QuotePair) -> str:
    statuses = {side["status"] for side in pair.sides}
    return next(style for status, style in QUOTE_STYLES.items() if status in statuses)


def quotes_text(terminal: Terminal, table: Table, instruments: Instruments) -> Iterator[str]:
    terminal.describe(table)
    every_pair = quote_pairs(table)
    if not every_pair:
        yield terminal.paint("No quotes", "dim")
        return
    sessions = [list(pairs) for _, pairs in groupby(every_pair, lambda pair: pair.session)]
    for pairs in sessions:
        notes = ReasonNotes(pairs)
        rows = (
            [
                pair.instrument,
                quote_terms(pair.bid, instruments),
                notes.status(pair.bid),
                quote_terms(pair.offer, instruments),
                notes.status(pair.offer),
                terminal.clock(pair.time, 3),
            ]
            for pair in pairs
        )
        yield terminal.paint(f"Session {terminal.session(pairs[0].session)}", "bold")
        yield from terminal.grid(PAIR_HEADERS, rows, map(_pair_style, pairs))
        for line in notes.lines():
            yield from terminal.wrapped(line, 0)
        if len(sessions) > 1:
            yield terminal.paint(totals(pairs), "dim")
        yield ""
    yield terminal.paint(f"In all, {totals(every_pair)}" if len(sessions) > 1 else totals(every_pair), "dim")
