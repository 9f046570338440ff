"""What a refused logon's own bytes tell of why CME refused it: its signature, and its timestamp."""

import re
from bisect import bisect_left
from collections.abc import Iterator
from statistics import median_low
from typing import NamedTuple

from ilinkdissect.analysis.cme_clock import YEAR_2000, clock_leads
from ilinkdissect.analysis.findings.finding import Evidence
from ilinkdissect.analysis.findings.picked import Picked
from ilinkdissect.analysis.sessions import CLIENT, Entry
from ilinkdissect.analysis.sessions.model import LOGON_REQUESTS
from ilinkdissect.analysis.signatures import (
    SignatureVerdict,
    SignedLogon,
    check_signature,
    fix_logon,
    sbe_logon,
)
from ilinkdissect.model.values import BILLION, duration_text
from ilinkdissect.schema.dialects import ILINK3
from ilinkdissect.schema.roles import Role

BAD_TIMESTAMP = {Role.NEGOTIATE_REJECTED: 3, Role.ESTABLISH_REJECTED: 3, Role.TERMINATE: 14}  # ErrorCodes
SPEAKS_OF_TIME = re.compile(r"sending ?time|timestamp|tag ?52\b", re.IGNORECASE)  # FIX has only words.
UNITS = {"seconds": BILLION, "milliseconds": 10**6, "microseconds": 10**3}
PLAUSIBLE = 86_400 * BILLION  # A timestamp that comes so near in another unit is in that unit.
LOOK_BACK = 8  # session messages in which a signature that was used before is looked for
AGREEMENT = BILLION // 2  # Clocks that are closer explain no refusal.
CME_CLOCK, CAPTURE_CLOCK = "CME's clock", "the capture's clock"


class LogonBytes(NamedTuple):
    """A logon, or the Logout that may refuse one."""

    timestamp: int  # by its sender's clock
    wire: bytes  # It holds credentials, and must never be shown.


def read_logons(picked: Picked) -> Iterator[tuple[int, LogonBytes]]:
    stamps = map(max, picked["RequestTimestamp"].tolist(), picked["SendingTime"].tolist())
    return zip(picked.messages.tolist(), map(LogonBytes, stamps, picked.batch.wires()), strict=True)


def refuses_timestamp(refusal: Entry) -> bool:
    if refusal.role == Role.LOGOUT:
        return bool(SPEAKS_OF_TIME.search(refusal.facts.get("Text", "")))
    return refusal.facts.number("ErrorCodes") == BAD_TIMESTAMP.get(refusal.role, -1)


def _clock_lead(evidence: Evidence) -> int | None:
    leads = clock_leads(evidence.orders).values()
    return median_low(leads) if leads else None


def _offset_text(offset: int, clock: str) -> str:
    return f"{duration_text(abs(offset))} {'ahead of' if offset > 0 else 'behind'} {clock}"


def clock_text(evidence: Evidence, refusal: Entry, logons: dict[int, LogonBytes]) -> str | None:
    """Say how far the client's clock was off, and by which clock that is known."""
    request = refusal.request
    if request is None or request.place.message not in logons:
        return None
    stamp, sent = logons[request.place.message].timestamp, request.place.stamp.time
    name = "SendingTime" if request.role == Role.LOGON else "RequestTimestamp"
    if stamp < YEAR_2000:
        for unit, size in UNITS.items():
            if abs(stamp * size - sent) < PLAUSIBLE:
                return f"its {name} is in {unit}, and CME wants nanoseconds"
        return f"its {name} is no time"
    if refusal.role == Role.LOGOUT and (theirs := logons[refusal.place.message].timestamp) > YEAR_2000:
        return f"its {name} was {_offset_text(stamp - theirs, 'that of the refusal, which CME stamped')}"
    if sent < YEAR_2000:
        return None
    lead = evidence.once(_clock_lead)
    if lead is not None:
        return f"its {name} was {_offset_text(stamp - sent + lead, CME_CLOCK)}"
    if abs(stamp - sent) < AGREEMENT:
        return f"its {name} agrees with the capture's clock, so both may be off; no message shows CME's clock"
    return f"its {name} was {_offset_text(stamp - sent, CAPTURE_CLOCK)}; no message shows CME's own"


def _signed(evidence: Evidence, request: Entry, logons: dict[int, LogonBytes]) -> SignedLogon | None:
    if request.place.message not in logons:
        return None
    wire = logons[request.place.message].wire
    if request.role == Role.LOGON:
        return fix_logon(wire)
    template = evidence.analysis.decoder.catalog.templates.get(ILINK3.type_codes(request.role)[0])
    return template and sbe_logon(wire, template, request.role)


def signature_verdict(
    evidence: Evidence, request: Entry | None, logons: dict[int, LogonBytes]
) -> SignatureVerdict | None:
    """Return None if there are no keys, or no signature to check."""
    keys = evidence.analysis.options.secret_keys
    logon = _signed(evidence, request, logons) if keys and request else None
    return check_signature(logon, keys) if logon else None


def wrong_signature_text(
    evidence: Evidence, request: Entry, verdict: SignatureVerdict, logons: dict[int, LogonBytes]
) -> str:
    """Return what follows "No key makes the signature"."""
    if verdict.mistakes:
        key = f" (the key is that on line {verdict.line})" if verdict.line else ""
        return f": {' and '.join(verdict.mistakes)}{key}"
    log = evidence.session(request.place.message).log
    own = _signed(evidence, request, logons)
    end = bisect_left(log, request.place.message, key=lambda entry: entry.place.message)
    earlier = [each for each in log[max(0, end - LOOK_BACK) : end] if each.sender == CLIENT]
    for entry in reversed(earlier):
        other = _signed(evidence, entry, logons) if entry.role in LOGON_REQUESTS else None
        if own and other and own.signature == other.signature and own.values != other.values:
            return f": it repeats that of packet {entry.place.stamp.number}, though what it signs has changed"
    text = ", and no known mistake fits: the client has another key than the file, or signs other values"
    if request.role == Role.LOGON:
        text += ". How iLink 2 joins the values is not confirmed, so the usual ways were tried"
    return text
