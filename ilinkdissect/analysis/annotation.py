"""Tell a message's tree what only the analysis knows."""

from bisect import bisect_left, bisect_right
from collections.abc import Sequence

from ilinkdissect.analysis import layout as a
from ilinkdissect.analysis.capture_findings import notice_text
from ilinkdissect.analysis.investigation import Investigation
from ilinkdissect.analysis.order_findings import amendment_text
from ilinkdissect.dialects.envelope import kinds
from ilinkdissect.dialects.rules import RuleChecker
from ilinkdissect.dialects.tree import VENUES, Context
from ilinkdissect.model.fields import Rule
from ilinkdissect.store.batch import Batch
from ilinkdissect.wire import layout as w
from ilinkdissect.wire.notices import Notice

FRAMING_FAULTS = ("bad-checksum", "bad-length")


class Annotator:
    def __init__(self, investigation: Investigation, rules: Sequence[Rule]) -> None:
        self.investigation = investigation
        self.checker = RuleChecker(investigation.decoder, rules)
        self._faults: dict[tuple[int, int], list[Notice]] = {}  # by stream and position
        self._notices_read = 0

    def context(self, batch: Batch, message: int) -> Context:
        """`batch` holds the one message, and `message` is its place in the investigation."""
        investigation = self.investigation
        stream, position = batch.messages[0, [w.M_STREAM, w.M_POSITION]].tolist()
        venue, why = investigation.venue(stream >> 1)
        context = Context(
            venue,
            self.checker.by_kind.get(int(kinds(batch)[0]), ()),
            [rule for rule, _ in self.checker.broken(batch)],
            investigation.options.instruments,
        )
        if batch.messages[0, w.M_PROTOCOL] != w.OTHER_FIX:
            context.remarks.append(f"venue {VENUES[venue] if venue else 'unknown'}: {why}")
        notes = investigation.book.notes.array()[1:]
        first, end = (bisect(notes[:, a.N_MESSAGE], message) for bisect in (bisect_left, bisect_right))
        for note in notes[first:end].tolist():
            if note[a.N_CODE] in (a.AMENDED_FILL, a.AMENDED_AGAIN):
                context.remarks.append(amendment_text(investigation, note))
            elif note[a.N_CODE] == a.DUPLICATE:
                context.remarks.append("Seen before, and counted once")
        notices = investigation.reading.notices.all
        for notice in notices[self._notices_read :]:
            if notice.code in FRAMING_FAULTS:
                self._faults.setdefault((notice.stream, notice.position), []).append(notice)
        self._notices_read = len(notices)
        context.faults += [notice_text(notice) for notice in self._faults.get((stream, position), ())]
        return context
