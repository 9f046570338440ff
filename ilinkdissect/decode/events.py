"""Reduce both dialects to one kind of event, in the EventCol columns. A Drop Copy is the event inside it."""

from typing import NamedTuple

import numpy as np

from ilinkdissect.decode.catalog import type_code
from ilinkdissect.decode.columns import EventCol, EventKind, FillKind
from ilinkdissect.decode.decoder import Decoder
from ilinkdissect.decode.values import text_key
from ilinkdissect.model.arrays import Ints, Mask
from ilinkdissect.native.constants import NONE
from ilinkdissect.store.batch import Batch
from ilinkdissect.wire.columns import Direction, MessageCol, ProtocolId

SLOTS = {
    EventCol.SEQ: "SeqNum MsgSeqNum",
    EventCol.UUID: "UUID",
    EventCol.IS_REPLAY: "PossRetransFlag PossDupFlag",
    EventCol.ORDER_ID: "OrderID AffectedOrderID",
    EventCol.CLORDID: "ClOrdID",
    EventCol.ORIG_CLORDID: "OrigClOrdID",
    EventCol.REQUEST_ID: "OrderRequestID BusinessRejectRefID",
    EventCol.STATUS_REQUEST_ID: "OrdStatusReqID",
    EventCol.MASS_REQUEST_ID: "MassStatusReqID MassActionReportID",
    EventCol.EXEC_ID: "ExecID",
    EventCol.REF_EXEC_ID: "ExecRefID",
    EventCol.SECURITY_ID: "SecurityID LegSecurityID",
    EventCol.SIDE: "Side LegSide",
    EventCol.PRICE: "Price",
    EventCol.QTY: "OrderQty CxlQuantity",
    EventCol.LAST_PX: "LastPx LegLastPx",
    EventCol.LAST_QTY: "LastQty LegLastQty",
    EventCol.CUM_QTY: "CumQty",
    EventCol.LEAVES_QTY: "LeavesQty",
    EventCol.ORD_STATUS: "OrdStatus PartyDetailRequestStatus",
    EventCol.EXEC_TYPE: "ExecType RefMsgType",
    EventCol.TRADE_ID: "SideTradeID LegTradeID",
    EventCol.REF_TRADE_ID: "OrigSideTradeID LegTradeRefID",
    EventCol.SEC_EXEC_ID: "SecExecID SecondaryExecID LegExecID",
    EventCol.REF_SEC_EXEC_ID: "OrigSecondaryExecutionID OriginalSecondaryExecID LegExecRefID",
    EventCol.FILL_KIND: "MultiLegReportingType",
    EventCol.TRANSACT_TIME: "TransactTime",
    EventCol.SENDING_TIME: "SendingTimeEpoch SendingTime",
    EventCol.RESTATEMENT: "ExecRestatementReason",
    EventCol.REF_SEQ: "RefSeqNum FromSeqNo",
    EventCol.COUNT: "MsgCount TotalAffectedOrders TotalNumSecurities",
    EventCol.VARIANT: "ExecTransType CxlRejResponseTo MassActionResponse PartyDetailRole QuoteStatus",
    EventCol.IS_LAST: "LastFragment LastRptRequested",
    EventCol.RESENT: "PossResend",
    EventCol.COPY_MARK: "CopyMsgIndicator",
    EventCol.SYMBOL: "SecurityDesc",
    EventCol.PARTY_LIST: "PartyDetailsListReqID",
    EventCol.ACCOUNT: "Account PartyDetailID",
    EventCol.SPLIT: "SplitMsg",
    EventCol.DELAY: "DelayToTime",
}
SPANS = (
    EventCol.ORDER_ID,
    EventCol.CLORDID,
    EventCol.ORIG_CLORDID,
    EventCol.EXEC_ID,
    EventCol.REF_EXEC_ID,
    EventCol.SECURITY_ID,
    EventCol.ACCOUNT,
    EventCol.SYMBOL,
)
OUTER_ONLY = {"MsgSeqNum", "PossDupFlag", "SendingTime"}  # Inner ones belong to the source session.

# Templates, then FIX types.
KINDS: dict[int, tuple[tuple[int, ...], str]] = {
    EventKind.NEW: ((514,), "D"),
    EventKind.REPLACE: ((515,), "G"),
    EventKind.CANCEL: ((516,), "F"),
    EventKind.STATUS_REQUEST: ((533,), "H"),
    EventKind.MASS_CANCEL: ((529,), "CA"),
    EventKind.MASS_STATUS: ((530,), "AF"),
    EventKind.CROSS: ((544, 566), "s"),
    EventKind.PARTY: ((518,), ""),
    EventKind.QUOTE: ((517, 567), "i"),
    EventKind.OTHER_REQUEST: ((), "R Z c"),
    EventKind.ACCEPTED: ((522,), ""),
    EventKind.REJECTED: ((523,), ""),
    EventKind.MODIFIED: ((531,), ""),
    EventKind.CANCELLED: ((534,), ""),
    EventKind.ELIMINATED: ((524,), ""),
    EventKind.FILL: ((525, 526, 527), ""),
    EventKind.CORRECTION: ((548, 549, 550), ""),
    EventKind.STATUS: ((532,), ""),
    EventKind.CANCEL_REJECTED: ((535,), "9"),
    EventKind.REPLACE_REJECTED: ((536,), ""),
    EventKind.PENDING_CANCEL: ((564,), ""),
    EventKind.PENDING_REPLACE: ((565,), ""),
    EventKind.MASS_REPORT: ((558, 562), "BZ"),
    EventKind.BUSINESS_REJECT: ((521,), "j 3"),
    EventKind.PARTY_REPORT: ((519, 538), ""),
    EventKind.OTHER_REPORT: ((), "8 b d n"),
    EventKind.NOT_APPLIED: ((513,), ""),
    EventKind.SESSION: (tuple(range(500, 511)), "0 1 2 4 5 A"),
}
# A FIX ExecutionReport goes by ExecType, or by OrdStatus without one; ExecTransType overrules both.
REPORT_KINDS = {
    "0": EventKind.ACCEPTED, "1": EventKind.FILL, "2": EventKind.FILL, "F": EventKind.FILL, "4": EventKind.CANCELLED, "5": EventKind.MODIFIED,
    "8": EventKind.REJECTED, "C": EventKind.ELIMINATED, "G": EventKind.CORRECTION, "H": EventKind.BUST, "I": EventKind.STATUS,
    "6": EventKind.PENDING_CANCEL, "E": EventKind.PENDING_REPLACE,
}  # fmt: skip
TRANSACTION_KINDS = {"1": EventKind.BUST, "2": EventKind.CORRECTION, "3": EventKind.STATUS}
LEVELS = {526: FillKind.SPREAD, 549: FillKind.SPREAD, 527: FillKind.LEG, 550: FillKind.LEG}
YES, NO, BUSTED, NO_ORDER = text_key("Y"), text_key("N"), text_key("H"), text_key("NONE")
REPORT_TYPES = (text_key("8"), text_key("9"))


def type_codes(kind: int) -> list[int]:
    """Return the MessageCol.TEMPLATE of each message, in either dialect, that is of a kind by its type alone."""
    templates, msg_types = KINDS[kind]
    return [*templates, *map(type_code, msg_types.split())]


class Events(NamedTuple):
    messages: Ints
    entries: Ints  # victims of a mass cancel, sides of a cross, legs of a spread, parties
    short_rows: list[int]
    symbols: Ints  # a message, and its tag 55's key and span, where that may be what tells its instrument


class EventReader:
    def __init__(self, decoder: Decoder) -> None:
        catalog = decoder.catalog
        slots = decoder.slots({name: slot for slot, names in SLOTS.items() for name in names.split()})
        slots = {row: slot for row, slot in slots.items() if not _is_noise(decoder, row)}
        slots |= {row: EventCol.COPIED_TYPE for row in catalog.by_name["msgtype"] if catalog.is_inner(row)}
        self.picker = decoder.pick(slots, SPANS, checks_lengths=True)
        self._symbol_picker = decoder.pick(decoder.slots({"Symbol": 1}), (1,))
        self.by_template = np.zeros(1 << 16, np.int64)
        self.levels = np.full(1 << 16, FillKind.OUTRIGHT, np.int8)
        self.levels[list(LEVELS)] = list(LEVELS.values())
        for template in catalog.templates.values():
            self.by_template[template.id] = (
                EventKind.OTHER_REQUEST if template.sender == "client" else EventKind.OTHER_REPORT
            )
        for kind, (templates, _) in KINDS.items():
            self.by_template[list(templates)] = kind
        self.by_type = {type_code(name): kind for kind, (_, names) in KINDS.items() for name in names.split()}
        self.by_copied_type = {
            text_key(name): kind for kind, (_, names) in KINDS.items() for name in names.split()
        }
        self.copied_types = {
            type_code(name): text_key(name) for _, names in KINDS.values() for name in names.split()
        }

    def kinds(self, batch: Batch) -> Ints:
        """Return what each message is, as far as its type alone tells."""
        return self._kinds(
            batch.messages[:, MessageCol.TEMPLATE],
            batch.messages[:, MessageCol.PROTOCOL] != ProtocolId.ILINK3,
        )

    def _kinds(self, templates: Ints, is_fix: Mask) -> Ints:
        kinds: Ints = self.by_template.take(templates & 0xFFFF)
        if is_fix.any():
            kinds[is_fix] = _translate(templates[is_fix], self.by_type, EventKind.NOTHING)
        return kinds

    def read(self, batch: Batch) -> Events:
        events, entries, short_rows = self.picker.columns(batch, EventCol.WIDTH)
        templates = batch.messages[:, MessageCol.TEMPLATE].copy()
        is_fix = batch.messages[:, MessageCol.PROTOCOL] != ProtocolId.ILINK3
        kinds, levels = self._kinds(templates, is_fix), self.levels.take(templates & 0xFFFF)
        if is_fix.any():
            kinds = np.where(is_fix, self._refine_fix(batch, events, kinds), kinds)
            levels = np.where(
                is_fix, np.clip(events[:, EventCol.FILL_KIND], FillKind.OUTRIGHT, FillKind.SPREAD), levels
            )
        corrections = np.flatnonzero(kinds == EventKind.CORRECTION)
        is_bust = (events[corrections, EventCol.ORD_STATUS] == BUSTED) | (
            events[corrections, EventCol.EXEC_TYPE] == BUSTED
        )
        kinds[corrections[is_bust]] = EventKind.BUST
        events[:, EventCol.KIND], events[:, EventCol.FILL_KIND] = kinds, levels
        events[:, EventCol.IS_REPLAY] = (events[:, EventCol.IS_REPLAY] == 1) | (
            events[:, EventCol.IS_REPLAY] == YES
        )
        for table in (events, entries):
            # Zero stands for none in each of these, and linking on it would join strangers.
            for slot in (EventCol.ORDER_ID, EventCol.ORIG_CLORDID, EventCol.EXEC_ID):
                column = table[:, slot]
                column[(column == 0) | (column == NO_ORDER)] = NONE
        symbols = self._symbols(batch, events, is_fix) if is_fix.any() else np.zeros((0, 3), np.int64)
        return Events(events, entries, short_rows, symbols)

    def _symbols(self, batch: Batch, events: Ints, is_fix: Mask) -> Ints:
        """At CME, tag 55 beside tag 107 is the product group, so most messages are spared this reading."""
        kinds = events[:, EventCol.KIND]
        is_of_order = ((kinds >= EventKind.NEW) & (kinds <= EventKind.STATUS_REQUEST)) | (
            kinds == EventKind.CROSS
        )
        is_of_order |= (kinds >= EventKind.ACCEPTED) & (kinds <= EventKind.PENDING_REPLACE)
        is_group = (batch.messages[:, MessageCol.PROTOCOL] == ProtocolId.ILINK2) & (
            events[:, EventCol.SYMBOL] != NONE
        )
        rows = np.flatnonzero(is_fix & is_of_order & ~is_group)
        if not len(rows):
            return np.zeros((0, 3), np.int64)
        table = self._symbol_picker.columns(batch.view(rows), 3)[0]
        table[:, 0] = rows
        found: Ints = table[table[:, 1] != NONE]
        return found

    def _refine_fix(self, batch: Batch, events: Ints, kinds: Ints) -> Ints:
        types, copied = batch.messages[:, MessageCol.TEMPLATE], events[:, EventCol.COPIED_TYPE]
        # Before there was a wrapper, a copy was the report itself, with CopyMsgIndicator.
        is_plain = (events[:, EventCol.COPY_MARK] == YES) & (copied == NONE) & (kinds != EventKind.SESSION)
        copied[is_plain] = _translate(types[is_plain], self.copied_types, text_key("n"))
        is_copy = copied != NONE
        inner = _translate(copied, self.by_copied_type, EventKind.OTHER_REPORT)
        # Only a report that names an order can be joined from another session.
        kinds = np.where(
            is_copy,
            np.where(
                (inner >= EventKind.ACCEPTED) & (inner <= EventKind.MASS_REPORT),
                inner,
                EventKind.OTHER_REPORT,
            ),
            kinds,
        )
        codes = np.where(
            events[:, EventCol.EXEC_TYPE] == NONE,
            events[:, EventCol.ORD_STATUS],
            events[:, EventCol.EXEC_TYPE],
        )
        reports = _translate(
            codes, {text_key(code): kind for code, kind in REPORT_KINDS.items()}, EventKind.OTHER_REPORT
        )
        variants = events[:, EventCol.VARIANT]
        overruled = _translate(
            variants, {int(code): kind for code, kind in TRANSACTION_KINDS.items()}, EventKind.NOTHING
        )
        is_report = np.where(is_copy, copied == text_key("8"), types == type_code("8"))
        events[events[:, EventCol.RESENT] == YES, EventCol.IS_REPLAY] = 1
        kinds = np.where(is_report, np.where(overruled, overruled, reports), kinds)
        # A client's own reject names one of CME's messages, and refuses no request.
        rejects = np.flatnonzero(kinds == EventKind.BUSINESS_REJECT)
        directions = batch.messages[rejects, MessageCol.DIRECTION]
        is_of_report = (directions == 0) & np.isin(events[rejects, EventCol.EXEC_TYPE], REPORT_TYPES)
        own = rejects[(directions == Direction.TO_CME) | is_of_report]
        kinds[own] = np.where(types[own] == type_code("j"), EventKind.OTHER_REQUEST, EventKind.NOTHING)
        return np.where(
            (kinds == EventKind.CANCEL_REJECTED) & (variants == 2), EventKind.REPLACE_REJECTED, kinds
        )


def _is_noise(decoder: Decoder, row: int) -> bool:
    """Leave out what costs a cell and tells nothing: constants, quote entries, a Drop Copy's inner header."""
    catalog = decoder.catalog
    field = catalog.fields[row]
    if row >= catalog.fix_start:
        return catalog.is_inner(row) and field.name in OUTER_ONLY
    return field.constant is not None or (
        catalog.owners[row] >= 0 and catalog.fields[catalog.owners[row]].tag == 295
    )


def _translate(codes: Ints, table: dict[int, int], default: int) -> Ints:
    keys = np.array(sorted(table), np.int64)
    places = np.minimum(keys.searchsorted(codes), len(keys) - 1)
    return np.where(keys[places] == codes, np.array([table[key] for key in keys.tolist()])[places], default)
