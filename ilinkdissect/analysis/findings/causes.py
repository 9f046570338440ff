"""Name the likely cause when CME answers that a message is undecodable, which it does without saying why."""

from bisect import bisect_left, bisect_right
from typing import NamedTuple

import numpy as np

from ilinkdissect.analysis.findings.finding import Evidence
from ilinkdissect.analysis.findings.outcomes import Outcomes
from ilinkdissect.analysis.findings.undecodable import CAUSE, MESSAGE, SEQ, STREAM, VALUE, WIDTH, Undecodable
from ilinkdissect.analysis.orders.notes import Refusal
from ilinkdissect.decode.catalog import Catalog
from ilinkdissect.decode.sbe.misfits import CUT_SHORT, UNKNOWN_TEMPLATE, WRONG_VERSION
from ilinkdissect.model.arrays import Ints, groups
from ilinkdissect.model.fields import Kind
from ilinkdissect.model.tree import Outcome
from ilinkdissect.model.values import plural
from ilinkdissect.native.constants import BILLION
from ilinkdissect.wire.stream_numbers import peer_of

HEADER_CAUSES = {
    UNKNOWN_TEMPLATE: "template {}, which is no request that the schema knows",
    WRONG_VERSION: "schema version {}, which this gateway may not take",
    CUT_SHORT: "a short block or frame: with a BlockLength of {}, it lacks fields that its version needs",
}
UNFRAMED = "a wrong schema ID, encoding type or length: no iLink 3 frame fits {} there"
RECENT = BILLION  # CME refuses a message within so many nanoseconds of getting it.


class Cause(NamedTuple):
    """The likely reason why CME could not decode a message."""

    packet: int  # the number of the packet at fault
    fault: str  # empty if none shows


def likely_causes(evidence: Evidence) -> dict[int, Cause]:
    """Return a cause for each BusinessReject that calls a message undecodable, by the reject's message."""
    checks = evidence.analysis.checks
    if checks is None or not checks.suspects.undecodable.rejects:
        return {}
    undecodable = checks.suspects.undecodable
    refusals = evidence.orders.notes.messages_of(Refusal).tolist()
    rejects = [message for message in refusals if message in undecodable.rejects]
    return Blame(evidence, undecodable).causes(rejects)


class Blame:
    """Finds the message behind each reject, among the client's misfits."""

    def __init__(self, evidence: Evidence, undecodable: Undecodable) -> None:
        self._index = evidence.index
        self._catalog = evidence.analysis.decoder.catalog
        self._numbers = undecodable.rejects
        misfits = undecodable.misfits.array()
        misfits = misfits[np.argsort(misfits[:, MESSAGE], kind="stable")]
        outcomes = Outcomes(evidence.analysis).of(misfits[:, MESSAGE])
        self._accepted = set(misfits[outcomes == Outcome.ACCEPTED, MESSAGE].tolist())
        self._misfits = {stream: misfits[rows] for stream, rows in groups(misfits[:, STREAM]).items()}
        notices = evidence.analysis.reading.notices.all
        self._unframed = [notice for notice in notices if notice.code == "unframed-bytes"]
        self._blamed: set[int] = set()

    def causes(self, rejects: list[int]) -> dict[int, Cause]:
        """Return the cause of each reject.

        CME answers in turn, so the last reject is for the last bad message, and so on backwards. Rejects that
        give a number choose first.
        """
        in_turn = sorted(rejects, key=lambda reject: (self._numbers[reject] <= 0, -reject))
        return {reject: self._cause(reject) for reject in in_turn}

    def _cause(self, reject: int) -> Cause:
        stream = peer_of(int(self._index["stream"][reject]))
        now = self._index.stamp(reject)
        misfits = self._misfits.get(stream, np.zeros((0, WIDTH), np.int64))
        message = self._refused(misfits, reject)
        stamp = self._index.stamp(message) if message >= 0 else None
        if stamp is None or self._numbers[reject] <= 0:
            for notice in reversed(self._unframed):
                is_recent = notice.stamp.ordinal < now.ordinal and now.time - notice.stamp.time <= RECENT
                if notice.stream == stream and is_recent and (stamp is None or stamp < notice.stamp):
                    fault = notice.detail or UNFRAMED.format(plural(notice.size, "byte"))
                    return Cause(notice.stamp.number, fault)
        if stamp is None:
            return Cause(0, "")
        self._blamed.add(message)
        start = bisect_left(misfits[:, MESSAGE], message)
        end = bisect_right(misfits[:, MESSAGE], message)
        faults = misfits[start:end, [CAUSE, VALUE]].tolist()
        return Cause(stamp.number, ", or ".join(_words(self._catalog, *fault) for fault in faults))

    def _refused(self, misfits: Ints, reject: int) -> int:
        """Return the misfit that a reject names, or else the last one shortly before it, or -1."""
        times = self._index["time"]
        number = self._numbers[reject]
        earlier = misfits[: bisect_left(misfits[:, MESSAGE], reject)]
        if number > 0:
            named = earlier[earlier[:, SEQ] == number, MESSAGE]
            return int(named[-1]) if len(named) else -1
        # The client's very last message is blamed even if it seems accepted: a second try may bear its IDs.
        last = int(earlier[-1, MESSAGE]) if len(earlier) else -1
        if last >= 0 and last not in self._blamed and self._is_last_before(last, reject):
            return last
        for message in map(int, earlier[::-1, MESSAGE]):
            if times[reject] - times[message] > RECENT:
                break
            if message not in self._blamed and message not in self._accepted:
                return message
        return -1

    def _is_last_before(self, message: int, reject: int) -> bool:
        streams = self._index["stream"]
        return not np.any(streams[message + 1 : reject] == streams[message])


def _words(catalog: Catalog, cause: int, value: int) -> str:
    if cause in HEADER_CAUSES:
        return HEADER_CAUSES[cause].format(value)
    field = catalog.fields[cause]
    name = f"{field.name} (tag {field.tag})"
    if field.kind is Kind.CHARS and value == ord("0") and not field.required:
        return f"an ASCII 0 (0x30) in {name}, where a null character is the byte 0x00"
    is_letter = field.kind is Kind.CHARS and ord(" ") <= value <= ord("~")
    spelt = repr(chr(value)) if is_letter else str(value)
    return f"the value {spelt} (0x{value:02X}) in {name}, which is outside the schema's enum"
