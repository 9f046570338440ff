"""The few fields of a message that findings, sessions and timelines quote, as text."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping
from functools import cached_property, lru_cache, partial

import cython  # noqa: F401

from ilinkdissect.decode.cells import Cells
from ilinkdissect.decode.columns import CellCol
from ilinkdissect.decode.decoder import STRIDE, Decoder, meaning
from ilinkdissect.native import c
from ilinkdissect.native.rows import Rows
from ilinkdissect.store.batch import Batch

# Why a request was refused, or an order or a session ended.
REASON_CODES = (
    "ExecRestatementReason", "OrdRejReason", "CxlRejReason", "BusinessRejectReason", "SessionRejectReason",
    "QuoteRejectReason", "ErrorCodes",
)  # fmt: skip
REASON_TEXTS = ("Text", "Reason")
REASONS = (*REASON_CODES, *REASON_TEXTS)
TRADE = ("Side", "OrderQty", "Price", "StopPx", "LastQty", "LastPx", "SecurityID", "SecurityDesc", "OrdType")
ORDER_FIELDS = """ClOrdID OrigClOrdID OrderID ExecID OrdStatus CumQty LeavesQty OFMOverride TimeInForce
    MultiLegReportingType QuoteID QuoteStatus MassActionScope MassActionResponse TotalAffectedOrders
    OrigOrderUser CancelText"""
SESSION_FIELDS = """MsgType SeqNum MsgSeqNum UUID PreviousUUID PreviousSeqNo LastUUID FaultToleranceIndicator
    Session Firm SenderCompID TargetCompID SenderSubID TargetSubID HeartBtInt KeepAliveInterval
    KeepAliveIntervalLapsed TestReqID NextSeqNo NewSeqNo FromSeqNo BeginSeqNo EndSeqNo MsgCount
    ResetSeqNumFlag GapFillFlag PossRetransFlag PossDupFlag RefSeqNum RefMsgType RefTagID"""
EVERY_FACT = (*REASONS, *TRADE, *ORDER_FIELDS.split(), *SESSION_FIELDS.split())
MAX_CODES = 256  # of one field, whose meanings are remembered


class Facts(dict[str, str]):
    """Some root fields of one message as text, by name. Those of a Drop Copy are its inner message's."""

    __slots__ = ("_outer", "meanings")

    def __init__(self) -> None:
        self.meanings: dict[str, str] = {}
        self._outer: dict[str, str] | None = None  # of a Drop Copy, the fields before its inner message

    @property
    def is_copy(self) -> bool:
        return self._outer is not None

    @property
    def outer(self) -> Mapping[str, str]:
        """The fields of the message itself, and not of one that it copies."""
        return self if self._outer is None else self._outer

    def enter_copy(self) -> None:
        self._outer = dict(self)

    def number(self, name: str) -> int | None:
        text: str | None = dict.get(self, name)
        return int(text) if text and text.isascii() and text.isdigit() and len(text) <= 20 else None

    def is_true(self, name: str) -> bool:
        return self.get(name) in ("1", "Y")

    def reason(self) -> str:
        """Return why a request was refused, or an order or session ended: the code's meaning and any text."""
        codes = [name for name in self if name in REASON_CODES]
        texts = [name for name in self if name in REASON_TEXTS]
        return " ".join(self.reason_in(name) for name in codes + texts)

    def reason_in(self, name: str) -> str:
        """Return what one of the REASONS says."""
        if name in REASON_TEXTS:
            return f'"{self[name]}"'
        if name in self.meanings:
            return f"{self.meanings[name]} ({self[name]})"
        return f"{name} {self[name]}"


class FactReader:
    """Reads the facts of each message of a batch."""

    def __init__(self, decoder: Decoder, names: Iterable[str] = EVERY_FACT) -> None:
        self.decoder = decoder
        self.picker = decoder.pick(decoder.slots(dict.fromkeys(names, 1)))

    def read(self, batch: Batch) -> list[Facts]:
        found = []
        for first in range(0, len(batch), STRIDE):
            some = batch.view(slice(first, first + STRIDE))
            cells = self.picker.cells(some)
            found += self.facts(len(some), cells, self.decoder.speller.texts(cells))
        return found

    def facts(self, count: int, cells: Cells, texts: list[str | None]) -> list[Facts]:
        """Make them from the picker's cells of `count` messages, and the text of each cell."""
        catalog = self.decoder.catalog
        names: list[str] = self._names
        meanings: list[Callable[[str], str | None] | None] = self._meanings
        first_inner: c.i64 = catalog.fix_start + catalog.inner_shift
        table: Rows = cells.table
        found: list[Facts] = [Facts() for _ in range(count)]
        place: c.i64
        for place in range(table.count):
            cell: c.Row = c.row(table.cell, place)
            facts, text = found[cell[CellCol.ROW]], texts[place]
            is_inner: c.flag = cell[CellCol.FIELD] >= first_inner
            if is_inner and not facts.is_copy:
                facts.enter_copy()
            if text is None or cell[CellCol.ENTRY]:
                continue
            name = names[cell[CellCol.FIELD]]
            if name not in facts or is_inner:
                facts[name] = text
                if (meaning_of := meanings[cell[CellCol.FIELD]]) is not None and (words := meaning_of(text)):
                    facts.meanings[name] = words
        return found

    @cached_property
    def _names(self) -> list[str]:
        return [field.name for field in self.decoder.catalog.fields]

    @cached_property
    def _meanings(self) -> list[Callable[[str], str | None] | None]:
        """By row of the catalog, for the wanted fields that have codes. The same few codes recur."""
        fields, slots = self.decoder.catalog.fields, self.picker.plan.slots.tolist()
        return [
            lru_cache(MAX_CODES)(partial(meaning, field)) if slot >= 0 and field.codes else None
            for field, slot in zip(fields, slots, strict=True)
        ]
