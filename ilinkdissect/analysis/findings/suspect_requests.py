"""Keep the requests that break a rule or do not fit the schema, with what is needed to judge them later."""

from collections.abc import Sequence

import numpy as np

from ilinkdissect.analysis.findings.answers import Answers
from ilinkdissect.analysis.findings.picked import EventBatch
from ilinkdissect.analysis.findings.undecodable import Undecodable
from ilinkdissect.decode.columns import EventCol, EventKind
from ilinkdissect.decode.decoder import Decoder
from ilinkdissect.decode.rules import RuleChecker
from ilinkdissect.model.arrays import Ints, distinct
from ilinkdissect.model.fields import Rule
from ilinkdissect.wire.columns import Direction, MessageCol


class SuspectRequests:
    """A suspect is at fault only if the rule holds at its venue and CME did not accept it.

    Both can show many batches later. Findings and the trees of `-V` judge the suspects alike.
    """

    def __init__(self, decoder: Decoder, rules: Sequence[Rule]) -> None:
        self.rules = [rule for rule in rules if rule.confirmed]
        self._checker = RuleChecker(decoder, self.rules)
        self._places = {id(rule): place for place, rule in enumerate(self.rules)}  # A rule is not hashable.
        self.broken: list[list[Ints]] = [[] for _ in self.rules]  # rule for rule, the messages that break it
        self.instruments: dict[int, int] = {}  # by message: the SecurityID of a suspect that is of no order
        self.answers = Answers(decoder)
        self.undecodable = Undecodable(decoder)

    def feed(self, decoded: EventBatch) -> None:
        batch, events = decoded.batch, decoded.events
        suspects = [self.undecodable.feed(decoded)]
        is_request = batch.messages[:, MessageCol.DIRECTION] == Direction.TO_CME
        for rule, rows in self._checker.broken(batch, is_request):
            self.broken[self._places[id(rule)]].append(decoded.first + rows)
            suspects.append(rows)

        # The order engine knows the answer to a request about one order, and that order's instrument.
        # The quote engine knows the answer to a mass quote.
        rows = np.concatenate(suspects)
        kinds = events[rows, EventCol.KIND]
        rows = distinct(rows[(kinds > EventKind.STATUS_REQUEST) & (kinds != EventKind.QUOTE)])
        self.answers.feed(decoded, rows)
        rows = rows[events[rows, EventCol.SECURITY_ID] > 0]
        securities = events[rows, EventCol.SECURITY_ID].tolist()
        self.instruments.update(zip(decoded.numbers(rows), securities, strict=True))
