"""Ask a capture everything that the report shows."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from datetime import tzinfo

from ilinkdissect.analysis.findings.registry import FINDING_KINDS
from ilinkdissect.engine.engine import Engine
from ilinkdissect.engine.provenance import FileHash, file_hashes
from ilinkdissect.engine.rates import Rates, message_rates
from ilinkdissect.engine.tables import ask
from ilinkdissect.model.selection import Selection
from ilinkdissect.model.table import Record, Table, context_of
from ilinkdissect.ui.report.histories import OrderHistory, affected_orders, histories, selected_orders
from ilinkdissect.ui.text.findings import Fold, folded
from ilinkdissect.ui.text.orders import Instruments
from ilinkdissect.ui.text.terminal import nanoseconds

RATE_INTERVALS = 300


@dataclass
class Contents:
    """Everything that the report's page is made from."""

    selection: Selection
    at: str | None
    zone: tzinfo
    instruments: Instruments
    info: Record  # Its counts of messages are the selection's.
    incidents: Table
    folds: list[Fold]
    missed: list[Fold]  # what the whole capture lacks, whatever is selected
    sessions: list[Record]
    rates: Rates | None
    latency: Table
    positions: Table
    quotes: list[Record]
    order_count: int
    fill_count: int
    histories: list[OrderHistory]
    candidates: int  # orders that were selected or affected, with or without a history
    digests: list[FileHash]
    warnings: list[str]  # for the page, which has its own account of any damage
    all_warnings: list[str]  # for standard error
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


def _times_covered(info: Record) -> range:
    first, last = info["first_time"], info["last_time"]
    return range(nanoseconds(first), nanoseconds(last) + 1) if first and last else range(0)


def gather(engine: Engine, selection: Selection, at: str | None, side_files: Iterable[str]) -> Contents:
    whole = ask(engine, "findings", Selection())  # Asked first, it leaves an analysis that answers the rest.
    findings = whole.table
    folds = everything = folded(findings)
    until = engine.ending_by(selection, at)
    if until != Selection():
        findings = ask(engine, "findings", until).table
        folds = folded(findings)
    selected = ask(engine, "orders", selection, at)
    orders = selected.table
    is_selected = selection.names_orders or selection.filter
    keys, candidates = (selected_orders(orders), len(orders)) if is_selected else affected_orders(findings)
    (info,) = ask(engine, "info", until).table
    context = context_of(findings)
    told, caveat = histories(engine, keys, at, _times_covered(info))
    warnings = whole.warnings._replace(caveat=caveat or selected.warnings.caveat)
    has_quotes = engine.analysed().analysis.quotes is not None  # To ask may take another pass.
    return Contents(
        selection=selection,
        at=at,
        zone=engine.zone,
        instruments=engine.instruments,
        info=info,
        incidents=ask(engine, "explain", until).table,
        folds=folds,
        missed=list(filter(is_missed, everything)),
        sessions=list(ask(engine, "sessions", until).table),
        rates=message_rates(engine, until, RATE_INTERVALS),
        latency=ask(engine, "latency", until).table,
        positions=ask(engine, "positions", selection, at).table,
        quotes=list(ask(engine, "quotes", selection, at).table) if has_quotes else [],
        order_count=len(orders),
        fill_count=len(ask(engine, "fills", selection, at).table),
        histories=told,
        candidates=candidates,
        digests=file_hashes(engine.source.inputs, side_files),
        warnings=warnings.lines(damage=False),
        all_warnings=warnings.lines(),
        labels=context.labels if context else {},
        has_two_clocks=engine.has_two_clocks,
    )
