"""What the quote engine needs of the analysis that runs it."""

from typing import Protocol

from ilinkdissect.analysis.index import Index
from ilinkdissect.analysis.orders.tables import OrderTables
from ilinkdissect.analysis.sessions.tracker import Sessions
from ilinkdissect.decode.decoder import Decoder
from ilinkdissect.model.arrays import Ints
from ilinkdissect.store.reading import Reading


class QuoteContext(Protocol):
    """The part of an `Analysis` that is not the quote engine's own."""

    decoder: Decoder
    reading: Reading
    index: Index
    sessions: Sessions
    tables: OrderTables

    def session_ids(self) -> tuple[Ints, Ints]: ...
