"""Ask a capture everything that the report shows."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from datetime import tzinfo
from functools import partial
from typing import NamedTuple

from ilinkdissect.analysis.findings.registry import FINDING_KINDS
from ilinkdissect.engine.engine import Engine
from ilinkdissect.engine.long_orders import is_long
from ilinkdissect.engine.provenance import FileHash, file_hashes
from ilinkdissect.engine.rates import Rates, message_rates
from ilinkdissect.engine.tables import Answer, ask
from ilinkdissect.model.selection import Selection
from ilinkdissect.model.table import Record, Table, context_of
from ilinkdissect.ui.report.featured import Featured, incident_orders, selected_orders
from ilinkdissect.ui.report.histories import OrderHistory, histories
from ilinkdissect.ui.report.secrecy import Secrecy
from ilinkdissect.ui.text.findings import Fold, folded
from ilinkdissect.ui.text.incidents import Ranked, ranked
from ilinkdissect.ui.text.orders import Instruments
from ilinkdissect.ui.text.terminal import nanoseconds

RATE_INTERVALS = 300
MAX_INCIDENTS = 10


@dataclass
class Contents:
    """Everything that the report's page is made from."""

    selection: Selection
    at: str | None
    zone: tzinfo
    instruments: Instruments
    info: Record  # Its counts of messages are the selection's.
    incidents: Table
    weightiest: list[Ranked]  # the incidents that the page tells
    folds: list[Fold]
    missed: list[Fold]  # what the whole capture lacks, whatever is selected
    sessions: list[Record]
    rates: Rates | None
    latency: Table
    positions: Table | None  # by account
    quotes: list[Record]
    order_count: int
    fill_count: int
    histories: list[OrderHistory]
    candidates: int  # orders that were selected or are of an incident, with or without a history
    digests: list[FileHash]
    warnings: list[str]  # for the page, which has its own account of any damage
    all_warnings: list[str]  # for standard error
    labels: Mapping[int, str]  # of the sessions
    has_two_clocks: bool
    secrecy: Secrecy | None  # with --redact

    @property
    def selects_orders(self) -> bool:
        return self.selection.names_orders or bool(self.selection.filter or self.secrecy)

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


class OrderChoice(NamedTuple):
    """What is kept of the selection's table of orders, which may hold on to a look-up of many messages."""

    total: int
    featured: Featured | None
    secrecy: Secrecy | None
    caveat: str | None


def _chosen(engine: Engine, selection: Selection, answer: Answer, redacts: bool) -> OrderChoice:
    if redacts:
        secrecy = Secrecy(engine, selection, answer.table)
        return OrderChoice(secrecy.featured().candidates, secrecy.featured(), secrecy, answer.warnings.caveat)
    featured = selected_orders(answer.table) if selection.names_orders or selection.filter else None
    return OrderChoice(len(answer.table), featured, None, answer.warnings.caveat)


def _positions(engine: Engine, selection: Selection, at: str | None, secrecy: Secrecy | None) -> Table | None:
    if secrecy is None:
        return ask(engine, "positions", selection, at, by="account").table
    where = secrecy.own_trades()
    return ask(engine, "positions", selection, at, where, by="account").table if where else None


def gather(
    engine: Engine, selection: Selection, at: str | None, side_files: Iterable[str], redacts: bool = False
) -> Contents:
    whole = ask(engine, "findings", Selection())  # Asked first, it leaves an analysis that answers the rest.
    of_selection = partial(ask, engine, looks_up=not is_long(engine, selection))
    findings = whole.table
    folds = everything = folded(findings)
    until = engine.ending_by(selection, at)
    if until != Selection():
        findings = ask(engine, "findings", until).table
        folds = folded(findings)
    missed = list(filter(is_missed, everything))
    incidents = ask(engine, "explain", until).table
    weightiest = ranked(incidents, MAX_INCIDENTS)[:MAX_INCIDENTS]
    order_count, featured, secrecy, first_caveat = _chosen(
        engine, selection, of_selection("orders", selection, at), redacts
    )
    featured = featured or incident_orders(incidents, weightiest, findings)
    if secrecy:
        folds, missed = list(map(secrecy.fold, folds)), list(map(secrecy.fold, missed))
    (info,) = of_selection("info", until).table
    context = context_of(findings)
    told, caveat = histories(
        engine, featured, at, secrecy.redaction if secrecy else None, _times_covered(info)
    )
    warnings = whole.warnings._replace(caveat=caveat or first_caveat)
    # To ask may take another pass. An instrument's last quote may be any order's.
    has_quotes = engine.analysed().analysis.quotes is not None and not secrecy
    return Contents(
        selection=selection,
        at=at,
        zone=engine.zone,
        instruments=engine.instruments,
        info=info,
        incidents=incidents,
        weightiest=weightiest,
        folds=folds,
        missed=missed,
        sessions=list(ask(engine, "sessions", until).table),
        rates=message_rates(engine, until, RATE_INTERVALS),
        latency=of_selection("latency", until).table,
        positions=_positions(engine, selection, at, secrecy),
        quotes=list(of_selection("quotes", selection, at).table) if has_quotes else [],
        order_count=order_count,
        fill_count=len(of_selection("fills", selection, at).table),
        histories=list(map(secrecy.history, told)) if secrecy else told,
        candidates=featured.candidates,
        digests=file_hashes(engine.source.inputs, side_files),
        warnings=warnings.lines(damage=False),
        all_warnings=[*(secrecy.redaction.notes() if secrecy else ()), *warnings.lines()],
        labels=context.labels if context else {},
        has_two_clocks=engine.has_two_clocks,
        secrecy=secrecy,
    )
