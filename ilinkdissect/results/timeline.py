"""An order's life in plain words."""

from collections.abc import Mapping

import numpy as np

from ilinkdissect.analysis.findings.orders import amendment_text
from ilinkdissect.analysis.lookup.window import Lookup
from ilinkdissect.analysis.losses import Losses
from ilinkdissect.analysis.orders import columns as a
from ilinkdissect.analysis.sessions import CLIENT, CME
from ilinkdissect.decode import columns as d
from ilinkdissect.decode.envelope import DIRECTIONS
from ilinkdissect.decode.events import LEVELS
from ilinkdissect.decode.summary import Facts, instrument_of, shown_price, trade_words
from ilinkdissect.model.arrays import distinct, groups
from ilinkdissect.model.instruments import Instrument
from ilinkdissect.model.table import Record
from ilinkdissect.native import constants as n
from ilinkdissect.results.columns import time_texts
from ilinkdissect.store.batch import capture_order
from ilinkdissect.wire import columns as w

# Kind -> the event's name, and its words.
WORDS = {
    d.NEW: ("new", "Sent new order {clordid}: {trade}{duration}"),
    d.CROSS: ("new", "Sent as one side of a cross"),
    d.REPLACE: ("replace", "Asked to replace: {changes}"),
    d.CANCEL: ("cancel", "Asked to cancel"),
    d.STATUS_REQUEST: ("status-request", "Asked for its status"),
    d.MASS_CANCEL: ("mass-cancel", "Asked for a mass cancel"),
    d.MASS_STATUS: ("status-request", "Asked for the status of many orders"),
    d.ACCEPTED: ("accepted", "Accepted as order {order_id}{adjusted}"),
    d.REJECTED: ("rejected", "Rejected{reason}"),
    d.MODIFIED: ("replaced", "Replaced: {changes}{left}"),
    d.CANCELLED: ("cancelled", "Cancelled{reason}"),
    d.ELIMINATED: ("eliminated", "Eliminated: it expired, or could not rest on the book"),
    d.FILL: ("fill", "Filled: {trade}{left}"),
    d.BUST: ("bust", "{amendment}"),
    d.CORRECTION: ("correction", "{amendment}"),
    d.STATUS: ("status", "Status: {status}{left}{reason}"),
    d.CANCEL_REJECTED: ("cancel-rejected", "Cancel refused{reason}"),
    d.REPLACE_REJECTED: ("replace-rejected", "Replace refused{reason}"),
    d.PENDING_CANCEL: ("pending", "Cancel pending"),
    d.PENDING_REPLACE: ("pending", "Replace pending"),
    d.MASS_REPORT: ("cancelled", "Cancelled by a mass cancel"),
    d.BUSINESS_REJECT: ("business-reject", "Request refused{reason}"),
    d.NOT_APPLIED: ("not-applied", "CME did not apply the request: its sequence number was too high"),
}
LEG = ("leg", "Leg filled: {trade}")
TRIGGERED = ("triggered", "Stop triggered{adjusted}")
ACCEPTED_AGAIN = ("triggered", "Accepted again{adjusted}")
TERMS = {
    "Price": "price",
    "OrderQty": "quantity",
    "StopPx": "stop",
    "ClOrdID": "ClOrdID",
    "TimeInForce": "duration",
}
SETS_TERMS = (d.NEW, d.ACCEPTED, d.MODIFIED)

Step = list[int]  # X_ columns


class Timelines:
    def __init__(self, lookup: Lookup) -> None:
        self.lookup, self.investigation = lookup, lookup.investigation
        self.messages, owners = lookup.orders.links()
        self.by_order, self.losses = groups(owners), Losses(self.investigation)
        book, resolved = self.investigation.book, lookup.orders.resolved
        self.steps = {
            (step[a.X_MESSAGE], resolved[step[a.X_ORDER]]): step for step in book.steps.array().tolist()
        }
        self.notes = {(note[a.N_MESSAGE], note[a.N_CODE]): note for note in book.notes.array()[1:].tolist()}

    def events(self, order: int) -> list[Record]:
        if order not in self.by_order:  # Its only request was answered under another OrderID.
            return []
        investigation, index = self.investigation, self.investigation.index
        messages = distinct(self.messages[self.by_order[order]])
        messages = messages[capture_order(index["ordinal"][messages], index["stream"][messages])]
        batch, times = self.lookup.batch.view(messages), index["time"][messages]
        columns = (
            messages.tolist(),
            investigation.facts.read(batch),
            time_texts(times),
            np.diff(times).tolist(),
        )
        terms, events = Facts(), []
        steps = _as_captured([self.steps.get((message, order)) for message in columns[0]])
        for place, (message, facts, time) in enumerate(zip(*columns[:3], strict=True)):
            name, text = self._words(order, message, steps[place], facts, terms)
            events.append({
                "file": investigation.reading.inputs[index["file"][message]].name,
                "packet": int(index.packet_numbers(message)),
                "time": time,
                "nanoseconds": columns[3][place - 1] if place else None,
                "direction": DIRECTIONS[batch.messages[place, w.M_DIRECTION]],
                "event": name,
                "text": text,
            })  # fmt: skip
        return events

    def may_lack(self, order: int) -> bool:
        """Tell whether the capture lost bytes of the order's session while it lived."""
        row, times = self.lookup.orders.table[order].tolist(), self.investigation.index["time"]
        start = int(times[row[a.O_FIRST]]) + 1
        end = int(times[row[a.O_ENDED_BY]]) if row[a.O_STATUS] >= a.FILLED else w.LATEST
        return any(self.losses.between(row[a.O_SESSION], sender, start, end) for sender in (CLIENT, CME))

    def _words(
        self, order: int, message: int, step: Step | None, facts: Facts, terms: Facts
    ) -> tuple[str, str]:
        """Return the event's name and text. `terms` holds what was last accepted, and is kept up to date."""
        kind = int(self.investigation.index["kind"][message])
        is_repeat = bool(step and step[a.X_IS_REPEAT])
        is_copy = bool(step[a.X_IS_COPY]) if step else facts.is_copy
        # What a newer report has overtaken is told as it stands, and not as a change.
        is_late = bool(step and step[a.X_IS_LATE])
        is_past = is_repeat or is_late
        leaves = n.NONE if step is None or is_repeat else step[a.X_LEAVES]
        if is_past and kind == d.MODIFIED:
            leaves = n.NONE
        name, words = WORDS[kind]
        if kind == d.FILL and self._is_leg(message, facts):
            name, words = LEG
        elif kind == d.ACCEPTED and "OrderID" in terms and not is_past:
            name, words = TRIGGERED if "StopPx" in terms else ACCEPTED_AGAIN
        phrases = _phrases(
            facts, Facts() if is_past else terms, leaves, self.investigation.options.instruments
        )
        amendment = self._amendment(message) or f"{name.title()}: {phrases['trade']}"
        text = words.format(**phrases, amendment=amendment) + self._hole(order, message)
        if kind == d.REPLACE and "OFMOverride" in facts and "LastQty" in terms:
            text += "; fills so far count" if facts.is_true("OFMOverride") else "; fills so far don't count"
        # A replace counts from its own session even if its copy came first, since that may have seemed late.
        is_confirmed = kind == d.MODIFIED and not (
            is_copy or is_late or self.investigation.index["flagged"][message]
        )
        if not is_past or is_confirmed or (kind == d.FILL and not is_repeat):
            _remember(terms, kind, facts)
        return "repeat" if is_repeat else name, text + self._marks(message, is_copy, is_repeat)

    def _is_leg(self, message: int, facts: Facts) -> bool:
        template = int(self.lookup.batch.messages[message, w.M_TEMPLATE])
        return LEVELS.get(template) == d.LEG or facts.number("MultiLegReportingType") == d.LEG

    def _amendment(self, message: int) -> str:
        note = self.notes.get((message, a.AMENDED_FILL)) or self.notes.get((message, a.AMENDED_AGAIN))
        return amendment_text(self.investigation, note) if note else ""

    def _hole(self, order: int, message: int) -> str:
        first, later = (
            self.notes[message, code][a.N_AMOUNT] if (message, code) in self.notes else 0
            for code in (a.FIRST_HOLE, a.HOLE)
        )
        text = ""
        if first and self.lookup.orders.began_before(np.array([order]))[0]:
            text = f". CumQty shows {first} filled before its first report in the capture"
        else:
            later += first
        return (
            f"{text}. CumQty shows {later} more filled, in reports that the capture lacks" if later else text
        )

    def _marks(self, message: int, is_copy: bool, is_repeat: bool) -> str:
        marks = []
        if is_copy:
            marks.append("Drop Copy")
        elif self.investigation.index["flagged"][message]:
            marks.append("replay")
        if is_repeat:
            marks.append("seen before")
        return f" [{', '.join(marks)}]" if marks else ""


def _as_captured(steps: list[Step | None]) -> list[Step | None]:
    """Retell an order's steps in capture order.

    Behind a gap in TCP, a session's reports wait, and reach the engine after copies that were captured later.
    """
    retold = [step and step.copy() for step in steps]
    own: dict[tuple[int, int], Step] = {}  # by kind and ExecID
    newest = None
    for step in filter(None, retold):
        if not step[a.X_IS_COPY]:
            newest = own[step[a.X_KIND], step[a.X_EXEC]] = step
        elif newest and newest[a.X_MESSAGE] > step[a.X_MESSAGE]:
            step[a.X_IS_LATE] = step[a.X_TRANSACT] <= newest[a.X_TRANSACT]
            source = own.get((step[a.X_KIND], step[a.X_EXEC]))
            if source and source[a.X_IS_REPEAT] and not step[a.X_IS_REPEAT]:
                source[a.X_IS_REPEAT], source[a.X_IS_LATE], source[a.X_LEAVES] = (
                    False,
                    False,
                    step[a.X_LEAVES],
                )
                step[a.X_IS_REPEAT] = True
    return retold


def _phrases(
    facts: Facts, terms: Facts, leaves: int, instruments: Mapping[int, Instrument]
) -> dict[str, str]:
    """Return what fills the blanks of WORDS. With no terms to compare, a message's own are told in full."""
    trade = trade_words(facts, instruments)
    changes = _changes(terms, facts, instruments) if terms else trade
    return {
        "clordid": facts.get("ClOrdID", ""),
        "order_id": facts.get("OrderID", "without an ID"),
        "trade": trade,
        "duration": _after(", ", facts.meanings.get("TimeInForce", "").lower()),
        "changes": changes or "no change to price or quantity",
        "adjusted": _after(": ", changes),
        "reason": _after(": ", facts.reason()),
        "status": facts.meanings.get("OrdStatus", "unknown").lower(),
        "left": "" if leaves == n.NONE else f"; {leaves} left",
    }


def _after(separator: str, text: str) -> str:
    return separator + text if text else ""


def _remember(terms: Facts, kind: int, facts: Facts) -> None:
    if kind in SETS_TERMS:
        terms.update((name, facts[name]) for name in (*TERMS, "OrderID") if name in facts)
        terms.meanings.update(facts.meanings)
    elif kind == d.FILL and terms:
        terms["LastQty"] = facts.get("LastQty", "0")


def _changes(old: Facts, new: Facts, instruments: Mapping[int, Instrument]) -> str:
    instrument = instrument_of(new, instruments)

    def shown(facts: Facts, name: str) -> str:
        if name not in facts:
            return "none"
        return (
            shown_price(facts, name, instrument)
            if name in ("Price", "StopPx")
            else facts.meanings.get(name, facts[name])
        )

    changed = [name for name in TERMS if name in new and new[name] != old.get(name)]
    return ", ".join(f"{TERMS[name]} {shown(old, name)} -> {shown(new, name)}" for name in changed)
