"""The result of analysing a capture, and the part of it that a selection chooses."""

from collections.abc import Callable
from functools import cached_property
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from ilinkdissect.analysis.lookup.window import Lookup, order_keys, wire_text
from ilinkdissect.analysis.orders.columns import RequestCol
from ilinkdissect.analysis.orders.orders import Orders
from ilinkdissect.analysis.pipeline import Analysis
from ilinkdissect.engine.decoders import Decoders
from ilinkdissect.engine.matching import order_texts
from ilinkdissect.model.arrays import Ints, Mask
from ilinkdissect.model.selection import Selection
from ilinkdissect.results.columns import Chosen

if TYPE_CHECKING:
    from ilinkdissect.analysis.findings.finding import Evidence
    from ilinkdissect.analysis.findings.table import Findings
    from ilinkdissect.analysis.incidents.joining import Day
    from ilinkdissect.query.evaluate import Analysed
    from ilinkdissect.results.annotation import Annotator
    from ilinkdissect.results.order_keys import OrderKeys


class AnalysedCapture:
    """A finished analysis: its sessions and orders, and the findings and remarks, which are made on demand.

    Findings and remarks need an analysis that ran with the checks.
    """

    def __init__(self, analysis: Analysis, orders: Orders, decoders: Decoders) -> None:
        self.analysis = analysis
        self.orders = orders
        self.decoders = decoders
        self.reading = analysis.reading
        self.index = analysis.index
        self.size = analysis.index.count  # how many messages were analysed

    @property
    def has_checks(self) -> bool:
        return self.analysis.options.rules is not None

    @cached_property
    def evidence(self) -> "Evidence":
        from ilinkdissect.analysis.findings.finding import Evidence

        return Evidence(self.orders)

    @cached_property
    def findings(self) -> "Findings":
        from ilinkdissect.analysis.findings.gather import findings

        return findings(self.evidence)

    @cached_property
    def day(self) -> "Day":
        """The findings, joined into incidents."""
        from ilinkdissect.analysis.incidents.joining import explain

        return explain(self.evidence, self.findings)

    @cached_property
    def annotator(self) -> "Annotator":
        from ilinkdissect.results.annotation import Annotator

        return Annotator(self.analysis, self.decoders.rules)

    @cached_property
    def filter_columns(self) -> "Analysed":
        """What a filter on `session.id`, `finding` or an `order.` name tests."""
        from ilinkdissect.query.evaluate import Analysed
        from ilinkdissect.results.findings import marked_messages, marked_packets

        if not self.has_checks:
            return Analysed(self.session_ids(), {}, self.order_keys.column)
        marked = marked_messages(self.orders, self.findings)
        return Analysed(self.session_ids(), marked, self.order_keys.column, marked_packets(self.findings))

    @cached_property
    def order_keys(self) -> "OrderKeys":
        from ilinkdissect.results.order_keys import OrderKeys

        return OrderKeys(self.orders)

    @cached_property
    def labels(self) -> dict[int, str]:
        """The sessions' labels, by their public IDs."""
        return self.analysis.session_labels()

    def session_ids(self) -> Ints:
        """Return the public ID of each connection's session."""
        return self.analysis.session_ids()[0]

    def named_orders(self, selection: Selection) -> Mask:
        clordids = [wire_text(clordid) for clordid in selection.clordids]
        return self.orders.named(order_keys(order_texts(selection)), clordids)

    def counterpart(self, message: int) -> int | None:
        """Return a request's first response, or the request that a message was first to answer."""
        requests = self.analysis.tables.requests.array()[1:]
        for ours, theirs in (
            (RequestCol.MESSAGE, RequestCol.RESPONSE),
            (RequestCol.RESPONSE, RequestCol.MESSAGE),
        ):
            others = requests[:, theirs][requests[:, ours] == message]
            if np.any(others >= 0):
                return int(others[others >= 0].min())
        return None


class Scope(NamedTuple):
    """What a table is made from: an analysis, and the orders and messages in it that were selected."""

    analysed: AnalysedCapture
    chosen: Chosen
    lookup: Lookup | None = None  # if only the named orders were analysed
    whole: Callable[[], AnalysedCapture] | None = None  # then the whole analysis, if the source allows one

    @property
    def orders(self) -> Orders:
        return self.analysed.orders

    @property
    def has_matched(self) -> bool:
        """Tell whether the selection matched anything, even if that gives a table no rows."""
        return all(mask is None or mask.any() for mask in (self.chosen.orders, self.chosen.messages))
