"""Checks on single messages, made while their batch is at hand. Findings are worded from them later."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from ilinkdissect.analysis.findings.answers import Answers
from ilinkdissect.analysis.findings.undecodable import Undecodable
from ilinkdissect.decode.columns import EventCol, EventKind
from ilinkdissect.decode.decoder import Decoder
from ilinkdissect.decode.events import NO, Events
from ilinkdissect.decode.rules import RuleChecker
from ilinkdissect.model.arrays import Ints
from ilinkdissect.model.fields import Rule
from ilinkdissect.model.time_units import COARSE_UNITS
from ilinkdissect.native.constants import NONE
from ilinkdissect.store.batch import Batch
from ilinkdissect.wire.columns import Direction, MessageCol, ProtocolId

QUOTE_REJECTED = 5


@dataclass
class MassReport:
    total: int
    message: int = 0  # its latest fragment
    is_ended: bool = False
    listed: dict[int, int] = field(default_factory=dict)  # by first OrderID, so that a repeat counts once


class Checks:
    def __init__(self, decoder: Decoder, rules: Sequence[Rule]) -> None:
        self.confirmed = [rule for rule in rules if rule.confirmed]
        self.rules = RuleChecker(decoder, self.confirmed)
        # Rule for rule, the suspects: requests that break it, whatever their venue and CME's answer.
        self.broken: list[list[Ints]] = [[] for _ in self.confirmed]
        self.instruments: dict[int, int] = {}  # by message: the SecurityID of a suspect that is of no order
        self.answers, self.undecodable = Answers(decoder), Undecodable(decoder)
        # A finding's code and detail -> messages.
        self.marked: dict[tuple[str, str], list[Ints]] = defaultdict(list)
        self.mass_reports: dict[tuple[int, int], MassReport] = {}

    def feed(self, batch: Batch, found: Events, first: int, epochs: Ints) -> None:
        events, kinds = found.messages, found.messages[:, EventCol.KIND]
        self._find_suspects(batch, found, first)
        self._mark("short-block", "", first + np.array(found.short_rows, np.int64))
        self._mark("split-message", "", first + np.flatnonzero(events[:, EventCol.SPLIT] >= 0))
        is_delayed = (events[:, EventCol.DELAY] > 0) & (events[:, EventCol.SPLIT] < 0)
        self._mark("delayed-request", "", first + np.flatnonzero(is_delayed))
        is_refused = (kinds == EventKind.OTHER_REPORT) & (events[:, EventCol.VARIANT] == QUOTE_REJECTED)
        self._mark("quote-rejected", "", first + np.flatnonzero(is_refused))
        for name, slot in (
            ("TransactTime", EventCol.TRANSACT_TIME),
            ("SendingTimeEpoch", EventCol.SENDING_TIME),
        ):
            rows = np.flatnonzero((events[:, slot] > 0) & (events[:, slot] < 5 * COARSE_UNITS[0][0]))
            rows = rows[batch.messages[rows, MessageCol.PROTOCOL] == ProtocolId.ILINK3]
            for low, unit, _ in COARSE_UNITS if len(rows) else ():
                is_coarse = (events[rows, slot] >= low) & (events[rows, slot] < 5 * low)
                self._mark("timestamp-unit", f"{name} is in {unit}", first + rows[is_coarse])
        for row in np.flatnonzero(
            (kinds == EventKind.MASS_REPORT) & (events[:, EventCol.COPIED_TYPE] == NONE)
        ).tolist():
            event = events[row].tolist()
            key = int(epochs[row]), event[EventCol.MASS_REQUEST_ID]
            report = self.mass_reports.setdefault(key, MassReport(event[EventCol.COUNT]))
            if report.is_ended and not event[EventCol.IS_REPLAY]:  # The ID is used again.
                self.mass_reports[key[0], ~report.message] = report
                report = self.mass_reports[key] = MassReport(event[EventCol.COUNT])
            start, end = found.entries[:, EventCol.ROW].searchsorted([row, row + 1]).tolist()
            if start < end:
                report.listed[int(found.entries[start, EventCol.ORDER_ID])] = end - start
            report.message = first + row
            report.is_ended |= event[EventCol.IS_LAST] not in (0, NO)

    def _find_suspects(self, batch: Batch, found: Events, first: int) -> None:
        events, is_suspect = found.messages, np.zeros(len(batch), np.bool_)
        is_suspect[self.undecodable.feed(batch, found, first)] = True
        for rule, rows in self.rules.broken(
            batch, batch.messages[:, MessageCol.DIRECTION] == Direction.TO_CME
        ):
            self.broken[self.confirmed.index(rule)].append(first + rows)
            is_suspect[rows] = True
        rows = np.flatnonzero(is_suspect & (events[:, EventCol.KIND] > EventKind.STATUS_REQUEST))
        self.answers.feed(batch, events, first, rows)
        rows = rows[events[rows, EventCol.SECURITY_ID] > 0]
        self.instruments.update(
            zip((first + rows).tolist(), events[rows, EventCol.SECURITY_ID].tolist(), strict=True)
        )

    def _mark(self, code: str, detail: str, messages: Ints) -> None:
        if len(messages):
            self.marked[code, detail].append(messages)
