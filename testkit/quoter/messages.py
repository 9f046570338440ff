"""Mass quotes, quote cancels and their answers, whatever the dialect."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

from testkit.trading import Instrument

# QuoteCancelTypes, which an acknowledgement repeats as its QuoteStatus.
BY_INSTRUMENT, BY_GROUP, EVERYTHING, BY_SET = 1, 3, 4, 100
ACCEPTED, REJECTED = 0, 5  # The other QuoteStatuses.
# Reasons for rejecting a message or an entry.
UNKNOWN_QUOTE, BAD_SPREAD, BAD_PRICE, NOT_AUTHORISED, PROTECTED, OTHER = 5, 7, 8, 9, 98, 99
# UnsolicitedCancelTypes.
DISCONNECT, OPERATIONS_ALL, OPERATIONS_GROUP, CLOSE, PROTECTION, SELF_MATCH = "ACDEFH"


class Terms(NamedTuple):
    """One side of a quote entry."""

    price: int
    qty: int


WITHDRAWN = Terms(0, 0)


@dataclass(frozen=True, eq=False)
class Entry:
    """A quote for one instrument. A side that is left out is null on the wire."""

    instrument: Instrument
    entry_id: int
    set_id: int
    sides: Mapping[int, Terms]


@dataclass(frozen=True)
class MassQuote:
    """Entries for instruments of one group."""

    quote_id: int
    seq: int
    entries: Sequence[Entry]
    resets_protection: bool = False


@dataclass(frozen=True)
class QuoteAck:
    """The answer to a mass quote. With a `reason`, all of it is rejected."""

    quote: MassQuote
    failures: Mapping[Entry, int]  # The reason for each entry that is rejected by itself.
    order_ids: Mapping[tuple[Entry, int], int]  # Of each accepted entry's sides.
    reason: int | None = None
    text: str | None = None
    uncounted: int = 0  # How many entries a faulty acknowledgement neither counts nor lists.

    @property
    def accepted(self) -> list[Entry]:
        return [] if self.reason else [entry for entry in self.quote.entries if entry not in self.failures]


@dataclass(frozen=True)
class QuoteCancel:
    """A request to cancel quotes."""

    scope: int
    groups: Sequence[str] = ()
    instruments: Sequence[Instrument] = ()
    set_ids: Sequence[int] = ()
    side: int | None = None  # A cancel by set may take just the bids or just the offers.
    owner: str | None = None  # The session and firm, if the quotes are another session's.


@dataclass(frozen=True)
class CancelAck:
    """The report that quotes of one group were cancelled, with the parts of the request that failed."""

    status: int
    group: str
    count: int
    quote_id: int = 0
    cause: str | None = None  # If nobody asked.
    reason: int | None = None
    failed_instruments: Sequence[Instrument] = ()
    failed_set_ids: Sequence[int] = ()
    owner: str | None = None
    canceller: str | None = None
