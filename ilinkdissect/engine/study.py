"""An analysis that is finished, and what is worked out from it on demand."""

from collections.abc import Sequence
from functools import cached_property
from typing import TYPE_CHECKING

from ilinkdissect.analysis.findings.finding import Finding
from ilinkdissect.analysis.findings.gather import findings
from ilinkdissect.analysis.orders.orders import Orders
from ilinkdissect.analysis.pipeline import Analysis
from ilinkdissect.model.fields import Rule
from ilinkdissect.results.annotation import Annotator
from ilinkdissect.results.findings import marked_messages

if TYPE_CHECKING:
    from ilinkdissect.query.evaluate import Analysed


class Study:
    def __init__(self, analysis: Analysis, rules: Sequence[Rule]) -> None:
        self.analysis, self.rules = analysis, rules
        self.orders = Orders(analysis)

    @cached_property
    def findings(self) -> list[Finding]:
        """A message that was recorded twice has its findings once, at the copy that counts."""
        found, recordings = findings(self.orders), self.analysis.sessions.recordings
        if not recordings.copies:
            return found
        is_repeat = recordings.is_repeat(self.analysis.index.count)
        return [finding for finding in found if finding.message < 0 or not is_repeat[finding.message]]

    @cached_property
    def annotator(self) -> Annotator:
        return Annotator(self.analysis, self.rules)

    @cached_property
    def analysed(self) -> "Analysed":
        from ilinkdissect.query.evaluate import Analysed

        return Analysed(self.analysis.session_ids()[0], marked_messages(self.orders, self.findings))
