"""`--anonymize`: what becomes of each field. A text that no table here names is replaced."""

import re
from collections.abc import Callable
from functools import lru_cache

import numpy as np

from ilinkdissect.analysis.findings.logon_causes import SPEAKS_OF_TIME
from ilinkdissect.analysis.sessions.comp_ids import WITHOUT_LETTER
from ilinkdissect.decode.catalog import Catalog
from ilinkdissect.decode.values import text_key
from ilinkdissect.export.scrubbing.draft import Draft
from ilinkdissect.export.scrubbing.stand_ins import StandIns
from ilinkdissect.model.arrays import Mask
from ilinkdissect.model.fields import Field, Kind

Rewrite = Callable[[bytes], bytes]

# These say what was traded, and not by whom.
INSTRUMENT_TEXTS = """Symbol SecurityDesc SecurityID SecurityGroup SecurityType SecuritySubType
    SecurityExchange LegSymbol LegSecurityDesc LegSecurityID LegSecurityType UnderlyingSymbol
    UnderlyingSecurityDesc UnderlyingSecurityID CancelledSymbol FinancialInstrumentFullName MaturityMonthYear
    LegMaturityMonthYear Currency SettlCurrency LegCurrency CFICode TerminationType"""
# These FIX texts stay if they have the form that is expected. In iLink 3 most are numbers, which stay.
EXPECTED_FORMS = {
    rb"\d+|NONE": """OrderID AffectedOrderID SecondaryExecID OriginalSecondaryExecID HostCrossID
        MassActionReportID MarketSegmentID MDTradeEntryID OrderEventExecID SideTradeID TradeLinkID
        OrderRequestID OrdStatusReqID MassStatusReqID SecurityResponseID QuoteSetID RefTagID
        MassActionRejectReason TrdType FillExecID""",
    rb"FIXT?\.\d\.\d": "BeginString",
    rb"\d{1,3}": "CheckSum",
    rb"CME-1-SHA-256": "EncryptedPasswordMethod",
    rb"\w{1,2}": "RefMsgType",
}
SHORT_CODE = rb"(?s).{1,2}|\w( \w)+"  # A code that the tables lack may be the very mistake to be shown.
# These iLink 3 numbers name a firm or a person. A quote's fills repeat its QuoteEntryID as their ClOrdID.
NAMING_NUMBERS = ("SelfMatchPreventionID", "Executor", "IDMShortCode", "QuoteEntryID")
# Each of these begins with a Session ID.
COMP_IDS = "SenderCompID TargetCompID OnBehalfOfCompID DeliverToCompID HopCompID OrigOrderUser CancelText"
LOCATIONS = (
    "Location",
    "SenderLocationID",
    "TargetLocationID",
    "OnBehalfOfLocationID",
    "DeliverToLocationID",
)
FREE_TEXTS = ("Text", "Reason")
# The analysis reads these words of a Logout.
MEANINGFUL_WORDS = re.compile(f"(^logout confirmed|{SPEAKS_OF_TIME.pattern})".encode(), re.IGNORECASE)
CANADIAN_PROVINCE = re.compile(rb"CA,[A-Za-z]{2}")
# CME's ExecID is like 84929:M:121847TN0004520. A part that has other letters may hold a name.
EXEC_ID_PART = re.compile(rb"[^\x00-/:-@\[-`{-\x7f]+")
TRADE_NUMBER = re.compile(rb"(TN\d{1,18})?\Z")
SEGMENT_DIGITS = 2
SESSION_SIZE = 3
REMEMBERED = 1 << 16


class Anonymity:
    """Replaces the names in messages, each always by the same stand-in."""

    def __init__(self, catalog: Catalog) -> None:
        self._stand_ins = StandIns()
        self._text: Rewrite = lru_cache(REMEMBERED)(self._stand_ins.text)
        self._by_name: dict[str, Rewrite | None] = {
            **dict.fromkeys(INSTRUMENT_TEXTS.split()),
            **{name: self._unless(form) for form, names in EXPECTED_FORMS.items() for name in names.split()},
            **dict.fromkeys(COMP_IDS.split(), lru_cache(REMEMBERED)(self._comp_id)),
            **dict.fromkeys(LOCATIONS, lru_cache(REMEMBERED)(self._location)),
            **dict.fromkeys(FREE_TEXTS, self._free_text),
            **dict.fromkeys(("ExecID", "ExecRefID"), self._exec_id),
        }
        self._code = self._unless(SHORT_CODE)
        self._rewrites = [self._rewrite_of(field) for field in catalog.fields]
        self._is_rewritten = np.array([rewrite is not None for rewrite in self._rewrites])
        self.unexplained = 0

    def _rewrite_of(self, field: Field) -> Rewrite | None:
        if field.kind is Kind.UNSIGNED and field.name in NAMING_NUMBERS:
            return self._number
        if field.kind not in (Kind.CHARS, Kind.FIX_TEXT, Kind.BINARY, Kind.VARIABLE) or field.size == 1:
            return None
        if field.name in self._by_name:
            return self._by_name[field.name]
        if field.codes:
            known = {code.encode() for code in field.codes}
            return lambda value: value if value in known else self._code(value)
        return self._text

    def rewrite(self, draft: Draft) -> None:
        chosen = draft.has_value & self._is_rewritten[draft.field] & ~_segments(draft)
        data, rewrites = draft.batch.data, self._rewrites
        cells = (draft.field[chosen].tolist(), draft.start[chosen].tolist(), draft.length[chosen].tolist())
        for field, start, length in zip(*cells, strict=True):
            if rewrite := rewrites[field]:
                data[start : start + length] = rewrite(bytes(data[start : start + length]))
        self.unexplained += draft.unexplained

    def _unless(self, form: bytes) -> Rewrite:
        is_expected = re.compile(form).fullmatch
        return lambda value: value if is_expected(value) else self._text(value)

    def _number(self, value: bytes) -> bytes:
        return self._stand_ins.number(int.from_bytes(value, "little")).to_bytes(len(value), "little")

    def _comp_id(self, value: bytes) -> bytes:
        """Its Session ID and firm get the stand-ins that they have in iLink 3."""
        end = len(value) - (len(value) > WITHOUT_LETTER)
        return b"".join(map(self._text, (value[:SESSION_SIZE], value[SESSION_SIZE:end], value[end:])))

    def _location(self, value: bytes) -> bytes:
        """Only a location that breaks the rule for Canada still begins with CA."""
        country = b"XA" if CANADIAN_PROVINCE.fullmatch(value) else value[:2]
        return value if value == b"CME" else self._text(country) + self._text(value[2:])

    def _free_text(self, value: bytes) -> bytes:
        parts = MEANINGFUL_WORDS.split(value)
        return b"".join([part if place % 2 else self._text(part) for place, part in enumerate(parts)])

    def _exec_id(self, value: bytes) -> bytes:
        """It keeps the market segment at its start and the trade number at its end."""

        def rewritten(part: re.Match[bytes]) -> bytes:
            head, trade_number = TRADE_NUMBER.split(part[0], maxsplit=1)[:2]
            if len(part[0]) == 1 or not head or head.isdigit():
                return part[0]
            kept = SEGMENT_DIGITS if part.start() == 0 and head[:SEGMENT_DIGITS].isdigit() else 0
            return head[:kept] + self._text(head[kept:]) + (trade_number or b"")

        return EXEC_ID_PART.sub(rewritten, value)


def _segments(draft: Draft) -> Mask:
    """Tell which cells are CME's own SubID, which is its market segment. The customer's is an operator."""
    message = 2 * draft.row + draft.is_inner
    is_segment = np.zeros(len(message), np.bool_)
    for party in ("Sender", "Target"):
        of_cme = message[draft.named(f"{party}CompID") & (draft.key == text_key("CME"))]
        is_segment |= draft.named(f"{party}SubID") & np.isin(message, of_cme)
    is_short: Mask = draft.length <= SEGMENT_DIGITS
    return is_segment & is_short
