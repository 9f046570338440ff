"""Ask a capture everything that the report shows."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from datetime import tzinfo

from ilinkdissect.api.capture import Capture
from ilinkdissect.engine.moments import ending_by
from ilinkdissect.engine.provenance import Digest, digests
from ilinkdissect.engine.rates import Rates, message_rates
from ilinkdissect.model.findings import FINDING_KINDS
from ilinkdissect.model.selection import Selection
from ilinkdissect.model.table import Record, Table, context_of
from ilinkdissect.ui.report.histories import History, affected_orders, histories, selected_orders
from ilinkdissect.ui.text.findings import Fold, folded
from ilinkdissect.ui.text.orders import Instruments

RATE_INTERVALS = 300


@dataclass
class Contents:
    selection: Selection
    at: str | None
    zone: tzinfo
    instruments: Instruments
    info: Record  # Its counts of messages are the selection's.
    folds: list[Fold]
    missed: list[Fold]  # what the whole capture lacks, whatever is selected
    sessions: list[Record]
    rates: Rates | None
    latency: Table
    positions: Table
    order_count: int
    fill_count: int
    histories: list[History]
    candidates: int  # orders that were selected or affected, with or without a history
    digests: list[Digest]
    warnings: list[str]
    labels: Mapping[int, str]  # of the sessions
    has_two_clocks: bool

    @property
    def selects_orders(self) -> bool:
        return self.selection.names_orders or bool(self.selection.filter)

    @property
    def is_limited(self) -> bool:
        return self.selection != Selection() or self.at is not None

    @property
    def is_log(self) -> bool:
        return any((file["format"] or "").startswith("FIX log") for file in self.info["files"])


def is_missed(fold: Fold) -> bool:
    return FINDING_KINDS[fold.first["code"]].is_damage or fold.first["origin"] == "capture"


def gather(capture: Capture, selection: Selection, at: str | None, side_files: Iterable[str]) -> Contents:
    findings = capture.findings()  # Asked first, it leaves an analysis that answers the rest too.
    folds = everything = folded(findings)
    until = ending_by(capture, selection, at)
    if until != Selection():
        findings = capture.findings(until)
        folds = folded(findings)
    orders = capture.orders(selection, at=at)
    is_selected = selection.names_orders or selection.filter
    keys, candidates = (selected_orders(orders), len(orders)) if is_selected else affected_orders(findings)
    (info,) = capture.info(until)
    context = context_of(findings)
    return Contents(
        selection=selection,
        at=at,
        zone=capture.zone,
        instruments=capture.instruments,
        info=info,
        folds=folds,
        missed=list(filter(is_missed, everything)),
        sessions=list(capture.sessions(until)),
        rates=message_rates(capture, until, RATE_INTERVALS),
        latency=capture.latency(until),
        positions=capture.positions(selection, at=at),
        order_count=len(orders),
        fill_count=len(capture.fills(selection, at=at)),
        histories=histories(capture, keys, at),
        candidates=candidates,
        digests=digests(capture, side_files),
        warnings=[text for text in capture.warnings() if "ilinkdissect findings" not in text],
        labels=context.labels if context else {},
        has_two_clocks=capture.has_two_clocks,
    )
