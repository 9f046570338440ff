"""Fill the template. Wherever a limit leaves something out, the page says so."""

import shlex
from functools import partial

from jinja2 import Environment, PackageLoader, StrictUndefined
from markupsafe import Markup

from ilinkdissect import __version__
from ilinkdissect.analysis.findings.registry import FINDING_KINDS
from ilinkdissect.model.table import Record
from ilinkdissect.model.values import duration_text, plural, visible
from ilinkdissect.ui.report import opening, plots
from ilinkdissect.ui.report.clock import Clock
from ilinkdissect.ui.report.contents import Contents
from ilinkdissect.ui.report.histories import Ends, ends
from ilinkdissect.ui.report.order_prices import LOOKS
from ilinkdissect.ui.report.positions import position_table
from ilinkdissect.ui.report.price_plot import price_plot
from ilinkdissect.ui.report.secrecy import Secrecy
from ilinkdissect.ui.text.findings import evidence
from ilinkdissect.ui.text.incidents import FAULTS
from ilinkdissect.ui.text.latency import PERMILLES, by_group, statistics
from ilinkdissect.ui.text.market import market_words
from ilinkdissect.ui.text.orders import elapsed_text, instrument_name, outcome, provenance_sentence, terms
from ilinkdissect.ui.text.quotes import QuotePair, ReasonNotes, quote_pairs, quote_terms, totals
from ilinkdissect.ui.text.sessions import recovery
from ilinkdissect.ui.text.terminal import session_name

MAX_FOLDS = 60
MAX_SESSIONS = 16
MAX_SESSION_EVENTS = 24
MAX_LATENCY_ROWS = 24
MAX_QUOTES = 100  # instruments
MAX_QUOTE_REASONS = 30
MAX_TEXT = 4000  # characters; a FIX value can have a million
ROUTINE_QUOTES = ("working", "cancelled")
TROUBLE = ("refused", "reset", "gap", "lapse", "failover")
ORIGINS = {"client": "the client", "exchange": "CME", "network": "the network", "capture": "the recording"}


def _finalise(secrecy: Secrecy | None, value: object) -> object:
    """Autoescape deals with markup, and this with characters that hide or reorder text."""
    if isinstance(value, Markup):
        return value
    text = "" if value is None else str(value)
    text = secrecy.struck(text) if secrecy else text
    if len(text) > MAX_TEXT:
        return f"{visible(text[:MAX_TEXT])} [{len(text) - MAX_TEXT:,} more characters]"
    return visible(text)


def _environment(secrecy: Secrecy | None) -> Environment:
    environment = Environment(
        loader=PackageLoader(__package__, "."),
        autoescape=True,
        undefined=StrictUndefined,
        finalize=partial(_finalise, secrecy),
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters |= {
        "count": "{:,}".format, "plural": plural, "duration": duration_text, "evidence": evidence,
        "instrument_name": instrument_name, "outcome": outcome, "terms": terms, "recovery": recovery,
        "statistics": statistics, "session_name": session_name, "provenance": provenance_sentence,
        "elapsed": elapsed_text, "quote_terms": quote_terms, "quote_totals": totals,
        "market_words": market_words, "price_plot": price_plot,
    }  # fmt: skip
    return environment


def _shown_sessions(contents: Contents) -> list[Record]:
    """If not all fit, those with findings are chosen first."""
    troubled = {session for fold in contents.folds for session in fold.sessions}
    chosen = sorted(contents.sessions, key=lambda session: session["id"] not in troubled)[:MAX_SESSIONS]
    return sorted(chosen, key=lambda session: session["id"])


def _session_events(session: Record) -> Ends[Record]:
    """In a long list, the routine events are the first to go."""
    events = session["events"]
    if len(events) > MAX_SESSION_EVENTS:
        events = [event for event in events if event["event"] in plots.MARKS] or events
    return ends(events, MAX_SESSION_EVENTS)


def _shown_quotes(pairs: list[QuotePair]) -> list[QuotePair]:
    """If not all fit, those that traded, were rejected or are in doubt are chosen first."""

    def is_routine(place: int) -> bool:
        return all(side["status"] in ROUTINE_QUOTES for side in pairs[place].sides)

    return [pairs[place] for place in sorted(sorted(range(len(pairs)), key=is_routine)[:MAX_QUOTES])]


def render(contents: Contents, command: list[str]) -> str:
    clock = Clock(contents.zone, contents.info)
    sessions = _shown_sessions(contents)
    axis = contents.rates and plots.TimeAxis(contents.rates, clock)
    waits = sorted(contents.latency.column("nanoseconds"))
    groups = list(by_group(contents.latency).items())
    incidents, other_events = opening.incidents(contents, clock)
    quotes = quote_pairs(contents.quotes)
    template = _environment(contents.secrecy).get_template("page.jinja")
    return template.render(
        report=contents,
        clock=clock,
        version=__version__,
        command=map(shlex.quote, command),
        kinds=FINDING_KINDS,
        origins=ORIGINS,
        scope=opening.scope(contents, clock, waits),
        outcomes=list(opening.outcomes(contents)),
        incidents=incidents,
        numbered=list(enumerate(contents.histories, 1)),
        faults=FAULTS,
        other_events=other_events,
        losses=opening.losses(contents),
        max_folds=MAX_FOLDS,
        sessions=sessions,
        session_events=_session_events,
        trouble=TROUBLE,
        waits=waits,
        latency_groups=groups[:MAX_LATENCY_ROWS],
        more_groups=len(groups[MAX_LATENCY_ROWS:]),
        percentiles=[name.lstrip(">") for name in PERMILLES],
        positions=position_table(contents),
        quotes=quotes,
        shown_quotes=_shown_quotes(quotes),
        quote_notes=ReasonNotes(quotes),
        max_reasons=MAX_QUOTE_REASONS,
        frame=plots,
        looks=LOOKS,
        session_plot=axis
        and sessions
        and plots.session_plot(sessions, contents.labels, axis, [each.incident for each in incidents]),
        rate_plot=axis and contents.rates and plots.rate_plot(contents.rates, axis),
        latency_plot=axis and waits and plots.latency_plot(contents.latency, axis),
        histogram_plot=plots.histogram_plot(waits),
    )
