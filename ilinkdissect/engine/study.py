"""An investigation that is finished, and what is worked out from it on demand."""

from collections.abc import Sequence
from functools import cached_property
from typing import TYPE_CHECKING

from ilinkdissect.analysis.findings.finding import Finding
from ilinkdissect.analysis.findings.gather import findings
from ilinkdissect.analysis.orders.orders import Orders
from ilinkdissect.analysis.pipeline import Investigation
from ilinkdissect.model.fields import Rule
from ilinkdissect.results.annotation import Annotator
from ilinkdissect.results.findings import marked_messages

if TYPE_CHECKING:
    from ilinkdissect.query.evaluate import Analysed


class Study:
    def __init__(self, investigation: Investigation, rules: Sequence[Rule]) -> None:
        self.investigation, self.rules = investigation, rules
        self.orders = Orders(investigation)

    @cached_property
    def findings(self) -> list[Finding]:
        """A message that was recorded twice has its findings once, at the copy that counts."""
        found, recordings = findings(self.orders), self.investigation.sessions.recordings
        if not recordings.copies:
            return found
        is_repeat = recordings.is_repeat(self.investigation.index.count)
        return [finding for finding in found if finding.message < 0 or not is_repeat[finding.message]]

    @cached_property
    def annotator(self) -> Annotator:
        return Annotator(self.investigation, self.rules)

    @cached_property
    def analysed(self) -> "Analysed":
        from ilinkdissect.query.evaluate import Analysed

        return Analysed(self.investigation.session_ids()[0], marked_messages(self.orders, self.findings))
