"""Reduce both dialects to one kind of event, in the EventCol columns. A Drop Copy is the event inside it."""

from collections.abc import Mapping
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ilinkdissect.decode.catalog import Catalog
from ilinkdissect.decode.columns import EventCol, EventKind, FillKind, FixEventCol
from ilinkdissect.decode.decoder import Decoder, Picker
from ilinkdissect.decode.values import text_key
from ilinkdissect.model.arrays import Ints, Mask
from ilinkdissect.native.constants import NONE
from ilinkdissect.schema import dialects
from ilinkdissect.schema.dialects import ILINK2, ILINK3, type_text
from ilinkdissect.schema.roles import TYPE_CODES, Role
from ilinkdissect.store.batch import Batch
from ilinkdissect.wire import protocols
from ilinkdissect.wire.columns import Direction, MessageCol, ProtocolId

# The column that each field goes to. If a message has two fields of one column, its first value stands.
SLOTS = {
    "SeqNum": EventCol.SEQ,
    "MsgSeqNum": EventCol.SEQ,
    "UUID": EventCol.UUID,
    "PossRetransFlag": EventCol.IS_REPLAY,
    "PossDupFlag": EventCol.IS_REPLAY,
    "OrderID": EventCol.ORDER_ID,
    "AffectedOrderID": EventCol.ORDER_ID,
    "ClOrdID": EventCol.CLORDID,
    "OrigClOrdID": EventCol.ORIG_CLORDID,
    "OrderRequestID": EventCol.REQUEST_ID,
    "BusinessRejectRefID": EventCol.REJECTED_REQUEST_ID,
    "OrdStatusReqID": EventCol.STATUS_REQUEST_ID,
    "MassStatusReqID": EventCol.MASS_STATUS_REQUEST_ID,
    "MassActionReportID": EventCol.MASS_REPORT_ID,
    "ExecID": EventCol.EXEC_ID,
    "ExecRefID": EventCol.REF_EXEC_ID,
    "SecurityID": EventCol.SECURITY_ID,
    "LegSecurityID": EventCol.SECURITY_ID,
    "Side": EventCol.SIDE,
    "LegSide": EventCol.SIDE,
    "Price": EventCol.PRICE,
    "OrderQty": EventCol.QTY,
    "CxlQuantity": EventCol.QTY,
    "LastPx": EventCol.LAST_PX,
    "LegLastPx": EventCol.LAST_PX,
    "LastQty": EventCol.LAST_QTY,
    "LegLastQty": EventCol.LAST_QTY,
    "CumQty": EventCol.CUM_QTY,
    "LeavesQty": EventCol.LEAVES_QTY,
    "OrdStatus": EventCol.ORD_STATUS,
    "PartyDetailRequestStatus": EventCol.PARTY_REQUEST_STATUS,
    "ExecType": EventCol.EXEC_TYPE,
    "RefMsgType": EventCol.REF_MSG_TYPE,
    "SideTradeID": EventCol.TRADE_ID,
    "LegTradeID": EventCol.TRADE_ID,
    "OrigSideTradeID": EventCol.REF_TRADE_ID,
    "LegTradeRefID": EventCol.REF_TRADE_ID,
    "SecExecID": EventCol.SEC_EXEC_ID,
    "SecondaryExecID": EventCol.SEC_EXEC_ID,
    "LegExecID": EventCol.SEC_EXEC_ID,
    "OrigSecondaryExecutionID": EventCol.REF_SEC_EXEC_ID,
    "OriginalSecondaryExecID": EventCol.REF_SEC_EXEC_ID,
    "LegExecRefID": EventCol.REF_SEC_EXEC_ID,
    "MultiLegReportingType": EventCol.FILL_KIND,
    "TransactTime": EventCol.TRANSACT_TIME,
    "SendingTimeEpoch": EventCol.SENDING_TIME,
    "SendingTime": EventCol.SENDING_TIME,
    "ExecRestatementReason": EventCol.RESTATEMENT,
    "RefSeqNum": EventCol.REF_SEQ,
    "FromSeqNo": EventCol.FROM_SEQ,
    "MsgCount": EventCol.MSG_COUNT,
    "TotalAffectedOrders": EventCol.AFFECTED_ORDERS,
    "TotalNumSecurities": EventCol.LEG_COUNT,
    "ExecTransType": EventCol.EXEC_TRANS_TYPE,
    "CxlRejResponseTo": EventCol.REJECT_RESPONSE_TO,
    "MassActionResponse": EventCol.MASS_ACTION_RESPONSE,
    "PartyDetailRole": EventCol.PARTY_ROLE,
    "QuoteStatus": EventCol.QUOTE_STATUS,
    "LastFragment": EventCol.IS_LAST_FRAGMENT,
    "LastRptRequested": EventCol.IS_LAST_REPORT,
    "PossResend": EventCol.RESENT,
    "CopyMsgIndicator": EventCol.COPY_MARK,
    "SecurityDesc": EventCol.SYMBOL,
    "PartyDetailsListReqID": EventCol.PARTY_LIST,
    "Account": EventCol.ACCOUNT,
    "PartyDetailID": EventCol.PARTY_ID,
    "SplitMsg": EventCol.SPLIT,
    "DelayToTime": EventCol.DELAY,
    "SenderID": EventCol.OPERATOR,
    "OrdType": EventCol.ORD_TYPE,
    "TimeInForce": EventCol.TIME_IN_FORCE,
    "StopPx": EventCol.STOP_PX,
    "DisplayQty": EventCol.DISPLAY_QTY,
    "MaxShow": EventCol.DISPLAY_QTY,
    "AggressorIndicator": EventCol.IS_AGGRESSOR,
    "RequestTime": EventCol.TRANSACT_TIME,
}
# Of a FIX message's own fields, these go to columns that a batch of iLink 3 is spared.
FIX_SLOTS = {
    "SenderSubID": FixEventCol.SENDER_SUB,
    "TargetSubID": FixEventCol.TARGET_SUB,
    "RequestTime": FixEventCol.REQUEST_TIME,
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

# What a message is, as far as its role alone tells.
KINDS: dict[int, tuple[int, ...]] = {
    EventKind.NEW: (Role.NEW_ORDER,),
    EventKind.REPLACE: (Role.REPLACE,),
    EventKind.CANCEL: (Role.CANCEL,),
    EventKind.STATUS_REQUEST: (Role.STATUS_REQUEST,),
    EventKind.MASS_CANCEL: (Role.MASS_CANCEL,),
    EventKind.MASS_STATUS: (Role.MASS_STATUS_REQUEST,),
    EventKind.CROSS: (Role.CROSS,),
    EventKind.PARTY: (Role.PARTY_DEFINITION,),
    EventKind.QUOTE: (Role.MASS_QUOTE,),
    EventKind.OTHER_REQUEST: (
        Role.QUOTE_REQUEST,
        Role.QUOTE_CANCEL,
        Role.SECURITY_DEFINITION_REQUEST,
        Role.PARTY_LIST_REQUEST,
        Role.EXECUTION_ACK,
    ),
    EventKind.ACCEPTED: (Role.ORDER_ACCEPTED,),
    EventKind.REJECTED: (Role.ORDER_REJECTED,),
    EventKind.MODIFIED: (Role.ORDER_MODIFIED,),
    EventKind.CANCELLED: (Role.ORDER_CANCELLED,),
    EventKind.ELIMINATED: (Role.ORDER_ELIMINATED,),
    EventKind.FILL: (Role.OUTRIGHT_FILL, Role.SPREAD_FILL, Role.LEG_FILL),
    EventKind.CORRECTION: (Role.OUTRIGHT_CORRECTION, Role.SPREAD_CORRECTION, Role.LEG_CORRECTION),
    EventKind.STATUS: (Role.ORDER_STATUS,),
    EventKind.CANCEL_REJECTED: (Role.CANCEL_REJECTED,),
    EventKind.REPLACE_REJECTED: (Role.REPLACE_REJECTED,),
    EventKind.PENDING_CANCEL: (Role.PENDING_CANCEL,),
    EventKind.PENDING_REPLACE: (Role.PENDING_REPLACE,),
    EventKind.MASS_REPORT: (Role.MASS_CANCEL_REPORT,),
    EventKind.BUSINESS_REJECT: (Role.BUSINESS_REJECT, Role.SESSION_REJECT),
    EventKind.PARTY_REPORT: (Role.PARTY_DEFINITION_ACK, Role.PARTY_LIST_REPORT),
    EventKind.OTHER_REPORT: (
        Role.EXECUTION_REPORT,
        Role.DROP_COPY,
        Role.QUOTE_ACK,
        Role.MASS_QUOTE_ACK,
        Role.QUOTE_CANCEL_ACK,
        Role.QUOTE_REQUEST_ACK,
        Role.SECURITY_DEFINITION,
    ),
    EventKind.NOT_APPLIED: (Role.NOT_APPLIED,),
    EventKind.SESSION: (
        Role.NEGOTIATE,
        Role.NEGOTIATE_ACCEPTED,
        Role.NEGOTIATE_REJECTED,
        Role.ESTABLISH,
        Role.ESTABLISH_ACCEPTED,
        Role.ESTABLISH_REJECTED,
        Role.SEQUENCE,
        Role.TERMINATE,
        Role.RETRANSMIT_REQUEST,
        Role.RETRANSMIT_ACCEPTED,
        Role.RETRANSMIT_REJECTED,
        Role.LOGON,
        Role.LOGOUT,
        Role.HEARTBEAT,
        Role.TEST_REQUEST,
        Role.RESEND_REQUEST,
        Role.SEQUENCE_RESET,
    ),
}
# For these, the analysis goes by the sender, and only if the schema in use has the template.
OTHER_KINDS = (EventKind.OTHER_REQUEST, EventKind.OTHER_REPORT)
FILL_KINDS = {
    Role.SPREAD_FILL: FillKind.SPREAD,
    Role.SPREAD_CORRECTION: FillKind.SPREAD,
    Role.LEG_FILL: FillKind.LEG,
    Role.LEG_CORRECTION: FillKind.LEG,
}

# A FIX ExecutionReport goes by ExecType, or by OrdStatus without one; ExecTransType overrules both.
REPORT_KINDS = {
    "0": EventKind.ACCEPTED,
    "1": EventKind.FILL,
    "2": EventKind.FILL,
    "F": EventKind.FILL,
    "4": EventKind.CANCELLED,
    "5": EventKind.MODIFIED,
    "8": EventKind.REJECTED,
    "C": EventKind.ELIMINATED,
    "G": EventKind.CORRECTION,
    "H": EventKind.BUST,
    "I": EventKind.STATUS,
    "6": EventKind.PENDING_CANCEL,
    "E": EventKind.PENDING_REPLACE,
}
TRANSACTION_KINDS = {"1": EventKind.BUST, "2": EventKind.CORRECTION, "3": EventKind.STATUS}

YES = text_key("Y")
NO = text_key("N")
BUSTED = text_key("H")  # as OrdStatus or ExecType
NO_ORDER = text_key("NONE")  # FIX's OrderID for an order that is unknown
RESPONSE_TO_REPLACE = 2  # CxlRejResponseTo
NO_QUOTE_ENTRIES = 295  # the tag of that group


def _msg_type_key(role: int) -> int:
    """Return the FIX MsgType of a role as a field holds it, such as RefMsgType or a Drop Copy's inner one."""
    (code,) = ILINK2.type_codes(role)
    return text_key(type_text(code))


def type_codes(kind: int) -> list[int]:
    """Return the type code of each message, in either dialect, that is of a kind by its type alone."""
    return dialects.type_codes(*KINDS[kind])


class Events(NamedTuple):
    """What the analysis reads of one batch."""

    messages: Ints  # an EventCol row for each message
    entries: Ints  # likewise for victims of a mass cancel, sides of a cross, legs of a spread and parties
    short_rows: list[int]  # the messages that are too short for their version
    symbols: Ints  # a message, and its tag 55's key and span, where that may be what tells its instrument


class CodeMap:
    """A small mapping of integers, which is applied to a whole column at once."""

    def __init__(self, table: Mapping[int, int], default: int) -> None:
        keys = sorted(table)
        self._keys = np.array(keys, np.int64)
        self._values = np.array([table[key] for key in keys], np.int64)
        self._default = default

    def __call__(self, codes: Ints) -> Ints:
        places = np.minimum(self._keys.searchsorted(codes), len(self._keys) - 1)
        return np.where(self._keys[places] == codes, self._values[places], self._default)


class EventReader:
    """Turns batches into events."""

    def __init__(self, decoder: Decoder) -> None:
        self._decoder = decoder
        catalog = decoder.catalog
        slots = {row: slot for row, slot in decoder.slots(SLOTS).items() if not _is_noise(catalog, row)}
        slots |= {row: EventCol.COPIED_TYPE for row in catalog.by_name["msgtype"] if catalog.is_inner(row)}
        self._slots = slots

        # Both are by iLink 3 template.
        self._sbe_kinds = np.zeros(TYPE_CODES, np.int64)
        self._fill_kinds = np.full(TYPE_CODES, FillKind.OUTRIGHT, np.int8)
        for role, fill_kind in FILL_KINDS.items():
            self._fill_kinds[ILINK3.type_codes(role)] = fill_kind
        for template in catalog.templates.values():
            is_request = template.sender == "client"
            self._sbe_kinds[template.id] = EventKind.OTHER_REQUEST if is_request else EventKind.OTHER_REPORT
        for kind, roles in KINDS.items():
            if kind not in OTHER_KINDS:
                self._sbe_kinds[ILINK3.type_codes(*roles)] = kind

    @cached_property
    def picker(self) -> Picker:
        return self._decoder.pick(self._slots, SPANS, checks_lengths=True)

    @cached_property
    def _fix_picker(self) -> Picker:
        """It reads iLink 3 too, since a batch may hold both."""
        catalog, slots = self._decoder.catalog, dict(self._slots)
        for row, slot in self._decoder.slots(FIX_SLOTS).items():
            if row < catalog.fix_start:
                continue
            if not catalog.is_inner(row):
                slots[row] = slot
            elif slot == FixEventCol.TARGET_SUB:  # A Drop Copy's operator is that of the report inside it.
                slots[row] = EventCol.OPERATOR
            else:
                slots.pop(row, None)
        return self._decoder.pick(slots, SPANS, checks_lengths=True)

    @cached_property
    def _fix(self) -> "FixKinds":
        return FixKinds()

    @cached_property
    def _symbol_picker(self) -> Picker:
        return self._decoder.pick(self._decoder.slots({"Symbol": 1}), spans=(1,))

    def kinds(self, batch: Batch) -> Ints:
        """Return what each message is, as far as its type alone tells."""
        return self._kinds(batch.messages[:, MessageCol.TEMPLATE], _fix_mask(batch))

    def _kinds(self, codes: Ints, is_fix: Mask) -> Ints:
        kinds: Ints = self._sbe_kinds.take(codes, mode="clip")
        if is_fix.any():
            kinds[is_fix] = self._fix.of_type(codes[is_fix])
        return kinds

    def read(self, batch: Batch) -> Events:
        codes = batch.messages[:, MessageCol.TEMPLATE].copy()
        is_fix = _fix_mask(batch)
        has_fix = is_fix.any()
        if has_fix:
            events, entries, short_rows = self._fix_picker.columns(batch, FixEventCol.WIDTH)
        else:
            events, entries, short_rows = self.picker.columns(batch, EventCol.WIDTH)
        kinds = self._kinds(codes, is_fix)
        fill_kinds = self._fill_kinds.take(codes, mode="clip")
        if has_fix:
            kinds = np.where(is_fix, self._fix.refine(batch, events, kinds), kinds)
            stated = np.clip(events[:, EventCol.FILL_KIND], FillKind.OUTRIGHT, FillKind.SPREAD)
            fill_kinds = np.where(is_fix, stated, fill_kinds)
            _choose_fix_values(events, kinds, codes)
            events, entries = events[:, : EventCol.WIDTH], entries[:, : EventCol.WIDTH].copy()

        corrections = np.flatnonzero(kinds == EventKind.CORRECTION)
        is_bust = events[corrections, EventCol.ORD_STATUS] == BUSTED
        is_bust |= events[corrections, EventCol.EXEC_TYPE] == BUSTED
        kinds[corrections[is_bust]] = EventKind.BUST
        events[:, EventCol.KIND] = kinds
        events[:, EventCol.FILL_KIND] = fill_kinds
        replay_flags = events[:, EventCol.IS_REPLAY]
        events[:, EventCol.IS_REPLAY] = (replay_flags == 1) | (replay_flags == YES)
        for table in (events, entries):
            # Zero stands for none in each of these, and linking on it would join strangers.
            for slot in (EventCol.ORDER_ID, EventCol.ORIG_CLORDID, EventCol.EXEC_ID):
                column = table[:, slot]
                column[(column == 0) | (column == NO_ORDER)] = NONE
        symbols = self._symbols(batch, events, is_fix) if has_fix else np.zeros((0, 3), np.int64)
        return Events(events, entries, short_rows, symbols)

    def _symbols(self, batch: Batch, events: Ints, is_fix: Mask) -> Ints:
        """At CME, tag 55 beside tag 107 is the product group, so most messages are spared this reading."""
        kinds = events[:, EventCol.KIND]
        is_of_order = (kinds >= EventKind.NEW) & (kinds <= EventKind.STATUS_REQUEST)
        is_of_order |= kinds == EventKind.CROSS
        is_of_order |= (kinds >= EventKind.ACCEPTED) & (kinds <= EventKind.PENDING_REPLACE)
        is_cme = batch.messages[:, MessageCol.PROTOCOL] == ProtocolId.ILINK2
        is_group = is_cme & (events[:, EventCol.SYMBOL] != NONE)
        rows = np.flatnonzero(is_fix & is_of_order & ~is_group)
        if not len(rows):
            return np.zeros((0, 3), np.int64)
        table = self._symbol_picker.columns(batch.view(rows), 3)[0]
        table[:, 0] = rows
        found: Ints = table[table[:, 1] != NONE]
        return found


class FixKinds:
    """Tells what FIX messages are. Unlike a template, a MsgType often leaves that to the message's fields."""

    def __init__(self) -> None:
        kinds = {code: kind for kind, roles in KINDS.items() for code in ILINK2.type_codes(*roles)}
        keys = {code: text_key(type_text(code)) for code in kinds}
        self.of_type = CodeMap(kinds, EventKind.NOTHING)
        self._type_keys = CodeMap(keys, _msg_type_key(Role.DROP_COPY))
        self._of_copied_type = CodeMap({keys[code]: kinds[code] for code in kinds}, EventKind.OTHER_REPORT)
        self._of_report = CodeMap(_by_key(REPORT_KINDS), EventKind.OTHER_REPORT)
        self._of_transaction = CodeMap(_by_key(TRANSACTION_KINDS), EventKind.NOTHING)
        (self._report_code,) = ILINK2.type_codes(Role.EXECUTION_REPORT)
        (self._business_reject_code,) = ILINK2.type_codes(Role.BUSINESS_REJECT)
        self._report_key = _msg_type_key(Role.EXECUTION_REPORT)
        self._cancel_reject_key = _msg_type_key(Role.CANCEL_REJECTED)

    def refine(self, batch: Batch, events: Ints, kinds: Ints) -> Ints:
        """Return what each message is by its fields, and complete its COPIED_TYPE and IS_REPLAY."""
        codes = batch.messages[:, MessageCol.TEMPLATE]
        copied = events[:, EventCol.COPIED_TYPE]
        # Before there was a wrapper, a copy was the report itself, with CopyMsgIndicator.
        is_plain = (events[:, EventCol.COPY_MARK] == YES) & (copied == NONE) & (kinds != EventKind.SESSION)
        copied[is_plain] = self._type_keys(codes[is_plain])
        is_copy = copied != NONE
        inner = self._of_copied_type(copied[is_copy])
        # Only a report that names an order can be joined from another session.
        names_order = (inner >= EventKind.ACCEPTED) & (inner <= EventKind.MASS_REPORT)
        kinds = kinds.copy()
        kinds[is_copy] = np.where(names_order, inner, EventKind.OTHER_REPORT)

        is_report = np.where(is_copy, copied == self._report_key, codes == self._report_code)
        kinds = np.where(is_report, self._report_kinds(events), kinds)
        events[events[:, EventCol.RESENT] == YES, EventCol.IS_REPLAY] = 1

        own = self._rejects_by_client(batch, events, kinds)
        is_business = codes[own] == self._business_reject_code
        kinds[own] = np.where(is_business, EventKind.OTHER_REQUEST, EventKind.NOTHING)

        is_of_replace = events[:, EventCol.REJECT_RESPONSE_TO] == RESPONSE_TO_REPLACE
        kinds[(kinds == EventKind.CANCEL_REJECTED) & is_of_replace] = EventKind.REPLACE_REJECTED
        return kinds

    def _report_kinds(self, events: Ints) -> Ints:
        """Return what each message would be, if it were an ExecutionReport."""
        exec_types = events[:, EventCol.EXEC_TYPE]
        stated = self._of_report(np.where(exec_types == NONE, events[:, EventCol.ORD_STATUS], exec_types))
        overruled = self._of_transaction(events[:, EventCol.EXEC_TRANS_TYPE])
        return np.where(overruled == EventKind.NOTHING, stated, overruled)

    def _rejects_by_client(self, batch: Batch, events: Ints, kinds: Ints) -> Ints:
        """A client's own reject names one of CME's messages, and refuses no request."""
        rejects = np.flatnonzero(kinds == EventKind.BUSINESS_REJECT)
        directions = batch.messages[rejects, MessageCol.DIRECTION]
        refused = events[rejects, EventCol.REF_MSG_TYPE]
        is_of_report = (refused == self._report_key) | (refused == self._cancel_reject_key)
        own: Ints = rejects[
            (directions == Direction.TO_CME) | ((directions == Direction.UNKNOWN) & is_of_report)
        ]
        return own


def _choose_fix_values(events: Ints, kinds: Ints, codes: Ints) -> None:
    """Fill in what FIX keeps in one of several fields, or spells otherwise than iLink 3."""
    is_request = (kinds >= EventKind.NEW) & (kinds <= EventKind.OTHER_REQUEST)
    named = np.where(is_request, events[:, FixEventCol.SENDER_SUB], events[:, FixEventCol.TARGET_SUB])
    # The header of a wrapper names the operator of the Drop Copy session, who sent no order.
    is_own = (events[:, EventCol.OPERATOR] == NONE) & (codes != ILINK2.type_codes(Role.DROP_COPY)[0])
    events[is_own, EventCol.OPERATOR] = named[is_own]
    is_untimed = events[:, EventCol.TRANSACT_TIME] == NONE
    events[is_untimed, EventCol.TRANSACT_TIME] = events[is_untimed, FixEventCol.REQUEST_TIME]
    aggressors = events[:, EventCol.IS_AGGRESSOR]
    aggressors[aggressors == YES] = 1
    aggressors[aggressors == NO] = 0


def _fix_mask(batch: Batch) -> Mask:
    return np.asarray(protocols.is_fix(batch.messages[:, MessageCol.PROTOCOL]), np.bool_)


def _by_key(kinds: Mapping[str, int]) -> dict[int, int]:
    return {text_key(code): kind for code, kind in kinds.items()}


def _is_noise(catalog: Catalog, row: int) -> bool:
    """Leave out what costs a cell and tells nothing: constants, quote entries, a Drop Copy's inner header."""
    field = catalog.fields[row]
    if row >= catalog.fix_start:
        return catalog.is_inner(row) and field.name in OUTER_ONLY
    group = catalog.group_of(row)
    return field.constant is not None or (group is not None and catalog.fields[group].tag == NO_QUOTE_ENTRIES)
