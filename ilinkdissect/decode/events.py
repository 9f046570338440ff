"""Reduce both dialects to one kind of event, in the E_ columns. A Drop Copy is the event inside it."""

from typing import NamedTuple

import numpy as np

from ilinkdissect.decode import columns as d
from ilinkdissect.decode.catalog import type_code
from ilinkdissect.decode.decoder import Decoder
from ilinkdissect.decode.values import text_key
from ilinkdissect.model.arrays import Ints, Mask
from ilinkdissect.native import constants as n
from ilinkdissect.store.batch import Batch
from ilinkdissect.wire import columns as w

SLOTS = {
    d.E_SEQ: "SeqNum MsgSeqNum",
    d.E_UUID: "UUID",
    d.E_FLAGGED: "PossRetransFlag PossDupFlag",
    d.E_ORDER: "OrderID AffectedOrderID",
    d.E_CLORD: "ClOrdID",
    d.E_ORIG_CLORD: "OrigClOrdID",
    d.E_REQUEST: "OrderRequestID BusinessRejectRefID",
    d.E_STATUS_REQUEST: "OrdStatusReqID",
    d.E_MASS_REQUEST: "MassStatusReqID MassActionReportID",
    d.E_EXEC: "ExecID",
    d.E_REF_EXEC: "ExecRefID",
    d.E_SECURITY: "SecurityID LegSecurityID",
    d.E_SIDE: "Side LegSide",
    d.E_PRICE: "Price",
    d.E_QTY: "OrderQty CxlQuantity",
    d.E_LAST_PX: "LastPx LegLastPx",
    d.E_LAST_QTY: "LastQty LegLastQty",
    d.E_CUM: "CumQty",
    d.E_LEAVES: "LeavesQty",
    d.E_STATUS: "OrdStatus PartyDetailRequestStatus",
    d.E_EXEC_TYPE: "ExecType RefMsgType",
    d.E_TRADE: "SideTradeID LegTradeID",
    d.E_REF_TRADE: "OrigSideTradeID LegTradeRefID",
    d.E_SEC_EXEC: "SecExecID SecondaryExecID LegExecID",
    d.E_REF_SEC_EXEC: "OrigSecondaryExecutionID OriginalSecondaryExecID LegExecRefID",
    d.E_LEVEL: "MultiLegReportingType",
    d.E_TRANSACT: "TransactTime",
    d.E_SENT: "SendingTimeEpoch SendingTime",
    d.E_RESTATEMENT: "ExecRestatementReason",
    d.E_REF_SEQ: "RefSeqNum FromSeqNo",
    d.E_COUNT: "MsgCount TotalAffectedOrders TotalNumSecurities",
    d.E_VARIANT: "ExecTransType CxlRejResponseTo MassActionResponse PartyDetailRole QuoteStatus",
    d.E_IS_LAST: "LastFragment LastRptRequested",
    d.E_RESENT: "PossResend",
    d.E_COPY_MARK: "CopyMsgIndicator",
    d.E_SYMBOL: "SecurityDesc",
    d.E_PARTY: "PartyDetailsListReqID",
    d.E_ACCOUNT: "Account PartyDetailID",
    d.E_SPLIT: "SplitMsg",
    d.E_DELAY: "DelayToTime",
}
SPANS = (d.E_ORDER, d.E_CLORD, d.E_ORIG_CLORD, d.E_EXEC, d.E_REF_EXEC, d.E_SECURITY, d.E_ACCOUNT, d.E_SYMBOL)
OUTER_ONLY = {"MsgSeqNum", "PossDupFlag", "SendingTime"}  # Inner ones belong to the source session.

# Templates, then FIX types.
KINDS: dict[int, tuple[tuple[int, ...], str]] = {
    d.NEW: ((514,), "D"),
    d.REPLACE: ((515,), "G"),
    d.CANCEL: ((516,), "F"),
    d.STATUS_REQUEST: ((533,), "H"),
    d.MASS_CANCEL: ((529,), "CA"),
    d.MASS_STATUS: ((530,), "AF"),
    d.CROSS: ((544, 566), "s"),
    d.PARTY: ((518,), ""),
    d.QUOTE: ((517, 567), "i"),
    d.OTHER_REQUEST: ((), "R Z c"),
    d.ACCEPTED: ((522,), ""),
    d.REJECTED: ((523,), ""),
    d.MODIFIED: ((531,), ""),
    d.CANCELLED: ((534,), ""),
    d.ELIMINATED: ((524,), ""),
    d.FILL: ((525, 526, 527), ""),
    d.CORRECTION: ((548, 549, 550), ""),
    d.STATUS: ((532,), ""),
    d.CANCEL_REJECTED: ((535,), "9"),
    d.REPLACE_REJECTED: ((536,), ""),
    d.PENDING_CANCEL: ((564,), ""),
    d.PENDING_REPLACE: ((565,), ""),
    d.MASS_REPORT: ((558, 562), "BZ"),
    d.BUSINESS_REJECT: ((521,), "j 3"),
    d.PARTY_REPORT: ((519, 538), ""),
    d.OTHER_REPORT: ((), "8 b d n"),
    d.NOT_APPLIED: ((513,), ""),
    d.SESSION: (tuple(range(500, 511)), "0 1 2 4 5 A"),
}
# A FIX ExecutionReport goes by ExecType, or by OrdStatus without one; ExecTransType overrules both.
REPORT_KINDS = {
    "0": d.ACCEPTED, "1": d.FILL, "2": d.FILL, "F": d.FILL, "4": d.CANCELLED, "5": d.MODIFIED,
    "8": d.REJECTED, "C": d.ELIMINATED, "G": d.CORRECTION, "H": d.BUST, "I": d.STATUS,
    "6": d.PENDING_CANCEL, "E": d.PENDING_REPLACE,
}  # fmt: skip
TRANSACTION_KINDS = {"1": d.BUST, "2": d.CORRECTION, "3": d.STATUS}
LEVELS = {526: d.SPREAD, 549: d.SPREAD, 527: d.LEG, 550: d.LEG}
YES, NO, BUSTED, NO_ORDER = text_key("Y"), text_key("N"), text_key("H"), text_key("NONE")
REPORT_TYPES = (text_key("8"), text_key("9"))


def type_codes(kind: int) -> list[int]:
    """Return the M_TEMPLATE of each message, in either dialect, that is of a kind by its type alone."""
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
        slots |= {row: d.E_COPIED_TYPE for row in catalog.by_name["msgtype"] if catalog.is_inner(row)}
        self.picker = decoder.pick(slots, SPANS, checks_lengths=True)
        self._symbol_picker = decoder.pick(decoder.slots({"Symbol": 1}), (1,))
        self.by_template = np.zeros(1 << 16, np.int64)
        self.levels = np.full(1 << 16, d.OUTRIGHT, np.int8)
        self.levels[list(LEVELS)] = list(LEVELS.values())
        for template in catalog.templates.values():
            self.by_template[template.id] = d.OTHER_REQUEST if template.sender == "client" else d.OTHER_REPORT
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
        return self._kinds(batch.messages[:, w.M_TEMPLATE], batch.messages[:, w.M_PROTOCOL] != w.ILINK3)

    def _kinds(self, templates: Ints, is_fix: Mask) -> Ints:
        kinds: Ints = self.by_template.take(templates & 0xFFFF)
        if is_fix.any():
            kinds[is_fix] = _translate(templates[is_fix], self.by_type, d.NOTHING)
        return kinds

    def read(self, batch: Batch) -> Events:
        events, entries, short_rows = self.picker.columns(batch, d.E_WIDTH)
        templates = batch.messages[:, w.M_TEMPLATE].copy()
        is_fix = batch.messages[:, w.M_PROTOCOL] != w.ILINK3
        kinds, levels = self._kinds(templates, is_fix), self.levels.take(templates & 0xFFFF)
        if is_fix.any():
            kinds = np.where(is_fix, self._refine_fix(batch, events, kinds), kinds)
            levels = np.where(is_fix, np.clip(events[:, d.E_LEVEL], d.OUTRIGHT, d.SPREAD), levels)
        corrections = np.flatnonzero(kinds == d.CORRECTION)
        is_bust = (events[corrections, d.E_STATUS] == BUSTED) | (events[corrections, d.E_EXEC_TYPE] == BUSTED)
        kinds[corrections[is_bust]] = d.BUST
        events[:, d.E_KIND], events[:, d.E_LEVEL] = kinds, levels
        events[:, d.E_FLAGGED] = (events[:, d.E_FLAGGED] == 1) | (events[:, d.E_FLAGGED] == YES)
        for table in (events, entries):
            # Zero stands for none in each of these, and linking on it would join strangers.
            for slot in (d.E_ORDER, d.E_ORIG_CLORD, d.E_EXEC):
                column = table[:, slot]
                column[(column == 0) | (column == NO_ORDER)] = n.NONE
        symbols = self._symbols(batch, events, is_fix) if is_fix.any() else np.zeros((0, 3), np.int64)
        return Events(events, entries, short_rows, symbols)

    def _symbols(self, batch: Batch, events: Ints, is_fix: Mask) -> Ints:
        """At CME, tag 55 beside tag 107 is the product group, so most messages are spared this reading."""
        kinds = events[:, d.E_KIND]
        is_of_order = ((kinds >= d.NEW) & (kinds <= d.STATUS_REQUEST)) | (kinds == d.CROSS)
        is_of_order |= (kinds >= d.ACCEPTED) & (kinds <= d.PENDING_REPLACE)
        is_group = (batch.messages[:, w.M_PROTOCOL] == w.ILINK2) & (events[:, d.E_SYMBOL] != n.NONE)
        rows = np.flatnonzero(is_fix & is_of_order & ~is_group)
        if not len(rows):
            return np.zeros((0, 3), np.int64)
        table = self._symbol_picker.columns(batch.view(rows), 3)[0]
        table[:, 0] = rows
        found: Ints = table[table[:, 1] != n.NONE]
        return found

    def _refine_fix(self, batch: Batch, events: Ints, kinds: Ints) -> Ints:
        types, copied = batch.messages[:, w.M_TEMPLATE], events[:, d.E_COPIED_TYPE]
        # Before there was a wrapper, a copy was the report itself, with CopyMsgIndicator.
        is_plain = (events[:, d.E_COPY_MARK] == YES) & (copied == n.NONE) & (kinds != d.SESSION)
        copied[is_plain] = _translate(types[is_plain], self.copied_types, text_key("n"))
        is_copy = copied != n.NONE
        inner = _translate(copied, self.by_copied_type, d.OTHER_REPORT)
        # Only a report that names an order can be joined from another session.
        kinds = np.where(
            is_copy, np.where((inner >= d.ACCEPTED) & (inner <= d.MASS_REPORT), inner, d.OTHER_REPORT), kinds
        )
        codes = np.where(events[:, d.E_EXEC_TYPE] == n.NONE, events[:, d.E_STATUS], events[:, d.E_EXEC_TYPE])
        reports = _translate(
            codes, {text_key(code): kind for code, kind in REPORT_KINDS.items()}, d.OTHER_REPORT
        )
        variants = events[:, d.E_VARIANT]
        overruled = _translate(
            variants, {int(code): kind for code, kind in TRANSACTION_KINDS.items()}, d.NOTHING
        )
        is_report = np.where(is_copy, copied == text_key("8"), types == type_code("8"))
        events[events[:, d.E_RESENT] == YES, d.E_FLAGGED] = 1
        kinds = np.where(is_report, np.where(overruled, overruled, reports), kinds)
        # A client's own reject names one of CME's messages, and refuses no request.
        rejects = np.flatnonzero(kinds == d.BUSINESS_REJECT)
        directions = batch.messages[rejects, w.M_DIRECTION]
        is_of_report = (directions == 0) & np.isin(events[rejects, d.E_EXEC_TYPE], REPORT_TYPES)
        own = rejects[(directions == w.TO_CME) | is_of_report]
        kinds[own] = np.where(types[own] == type_code("j"), d.OTHER_REQUEST, d.NOTHING)
        return np.where((kinds == d.CANCEL_REJECTED) & (variants == 2), d.REPLACE_REJECTED, kinds)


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
