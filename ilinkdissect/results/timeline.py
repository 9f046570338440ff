"""An order's life in plain words."""

from collections.abc import Callable, Mapping
from functools import cached_property
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from ilinkdissect.analysis.lookup.window import Lookup
from ilinkdissect.analysis.losses import Losses
from ilinkdissect.analysis.orders.amendments import amendment_text
from ilinkdissect.analysis.orders.columns import OrderCol, OrderStatus, StepCol
from ilinkdissect.analysis.orders.notes import Amendment, Note, UnseenQuantity
from ilinkdissect.analysis.orders.orders import Orders
from ilinkdissect.analysis.sessions import CLIENT, CME
from ilinkdissect.decode.columns import EventKind, FillKind
from ilinkdissect.decode.envelope import DIRECTIONS
from ilinkdissect.decode.facts import EVERY_FACT, FactReader, Facts
from ilinkdissect.decode.trade_words import instrument_of, on_behalf_words, shown_price, trade_words
from ilinkdissect.model.arrays import Ints, distinct, groups
from ilinkdissect.model.instruments import Instrument
from ilinkdissect.model.table import Record
from ilinkdissect.native.constants import NONE
from ilinkdissect.results.columns import time_texts
from ilinkdissect.schema.dialects import role_of
from ilinkdissect.schema.roles import Role
from ilinkdissect.store.batch import capture_order
from ilinkdissect.wire.columns import LATEST, MessageCol

if TYPE_CHECKING:
    from ilinkdissect.analysis.timing.verdicts import Timing
    from ilinkdissect.results.market_timeline import MarketTimelines
    from ilinkdissect.results.quote_timeline import QuoteTimelines

# Kind -> the event's name, and its words.
WORDS = {
    EventKind.NEW: ("new", "Sent new order {clordid}: {trade}{duration}{display}"),
    EventKind.CROSS: ("new", "Sent as one side of a cross"),
    EventKind.REPLACE: ("replace", "Asked to replace: {changes}"),
    EventKind.CANCEL: ("cancel", "Asked to cancel{behalf}"),
    EventKind.STATUS_REQUEST: ("status-request", "Asked for its status"),
    EventKind.MASS_CANCEL: ("mass-cancel", "Asked for a mass cancel{behalf}"),
    EventKind.MASS_STATUS: ("status-request", "Asked for the status of many orders"),
    EventKind.ACCEPTED: ("accepted", "Accepted as order {order_id}{adjusted}"),
    EventKind.REJECTED: ("rejected", "Rejected{reason}"),
    EventKind.MODIFIED: ("replaced", "Replaced: {changes}{left}"),
    EventKind.CANCELLED: ("cancelled", "Cancelled{behalf}{reason}"),
    EventKind.ELIMINATED: ("eliminated", "Eliminated: it expired, or could not rest on the book"),
    EventKind.FILL: ("fill", "Filled: {trade}{left}"),
    EventKind.BUST: ("bust", "{amendment}"),
    EventKind.CORRECTION: ("correction", "{amendment}"),
    EventKind.STATUS: ("status", "Status: {status}{left}{reason}"),
    EventKind.CANCEL_REJECTED: ("cancel-rejected", "Cancel refused{reason}"),
    EventKind.REPLACE_REJECTED: ("replace-rejected", "Replace refused{reason}"),
    EventKind.PENDING_CANCEL: ("pending", "Cancel pending{behalf}"),
    EventKind.PENDING_REPLACE: ("pending", "Replace pending"),
    EventKind.MASS_REPORT: ("cancelled", "Cancelled by a mass cancel{behalf}"),
    EventKind.BUSINESS_REJECT: ("business-reject", "Request refused{reason}"),
    EventKind.NOT_APPLIED: ("not-applied", "CME did not apply the request: its sequence number was too high"),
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
    "DisplayQty": "display quantity",
}
DISPLAY_FIELDS = ("DisplayQty", "MaxShow")  # iLink 3's name for an iceberg's visible part, and iLink 2's
RACE_REFUSALS = (EventKind.CANCEL_REJECTED, EventKind.REPLACE_REJECTED)
SETS_TERMS = (EventKind.NEW, EventKind.ACCEPTED, EventKind.MODIFIED)

Step = list[int]  # a row with the columns of StepCol


class Told(NamedTuple):
    """What a timeline says of one message."""

    direction: int
    name: str
    text: str
    leaves: int = NONE  # the order's open quantity after it


class Timelines:
    """Tells the lives of the orders that a look-up found, one event for each message.

    If the look-up has stories, the public methods take the orders of the whole analysis.
    """

    def __init__(self, lookup: Lookup, whole: "Callable[[], Timing] | None" = None) -> None:
        """Only the `whole` capture shows whose delay cost a race. It is asked for if one was lost."""
        self.lookup = lookup
        self.analysis = lookup.analysis
        self.messages, owners = lookup.orders.links()
        self.by_order = groups(owners)
        self._orders: Orders = lookup.stories.orders if lookup.stories else lookup.orders
        self.losses = Losses(self._orders.analysis)
        self.reader = FactReader(self.analysis.decoder, (*EVERY_FACT, *DISPLAY_FIELDS))
        tables, resolved = self.analysis.tables, lookup.orders.resolved
        self.steps = {
            (step[StepCol.MESSAGE], resolved[step[StepCol.ORDER]]): step
            for step in tables.steps.array().tolist()
        }
        self.notes: dict[int, list[Note]] = {}  # by message
        for note in lookup.orders.notes.all():
            self.notes.setdefault(note.message, []).append(note)
        self._races = self._race_texts(whole)
        self._market = self._read_market()

    def _read_market(self) -> "MarketTimelines | None":
        """One pass over the feeds serves every chosen order. It comes first, since it brings the symbols."""
        market = self.analysis.options.market
        chosen = np.flatnonzero((self.lookup.stories or self.lookup).is_chosen).tolist()
        if market is None or not chosen:
            return None
        from ilinkdissect.results.market_timeline import MarketTimelines

        return MarketTimelines(market, self.lookup, {order: self._messages_of(order) for order in chosen})

    def _race_texts(self, whole: "Callable[[], Timing] | None") -> dict[int, str]:
        """Return what is said of each lost race of the chosen orders, by its refusal's `Message.index`."""
        if not np.isin(self.analysis.index["kind"], RACE_REFUSALS).any():
            return {}
        from ilinkdissect.analysis.timing.verdicts import Timing

        timing = Timing(self.lookup.orders)
        races = [race for race in timing.races.values() if self.lookup.is_chosen[race.order]]
        verdicts = whole().verdicts if whole and races else {}
        texts = {}
        for race in races:
            number = int(self._numbers[race.refusal])
            texts[number] = f"{timing.margin_text(race)}."
            if number in verdicts:
                texts[number] += f" {verdicts[number].text}. {verdicts[number].split}."
        return texts

    def events(self, order: int) -> list[Record]:
        return list(self.by_message(order).values())

    def by_message(self, order: int) -> dict[int, Record]:
        """Return an order's events in capture order, by `Message.index`."""
        stories = self.lookup.stories
        is_quote = stories is not None and order in stories.by_order
        told = self._own_steps(self._own_order(order), is_quote)
        if is_quote:
            told = self._with_story(order, told)
        numbers, messages = self._messages_of(order)
        analysis = self._orders.analysis
        index = analysis.index
        times = index["time"][messages]
        waits = [None, *np.diff(times).tolist()]  # since the message before
        events = {}
        for number, message, time, wait in zip(
            numbers.tolist(), messages.tolist(), time_texts(times), waits, strict=False
        ):
            events[number] = {
                "file": analysis.reading.inputs[index["file"][message]].name,
                "packet": int(index.packet_numbers(message)),
                "time": time,
                "nanoseconds": wait,
                "direction": DIRECTIONS[told[number].direction],
                "event": told[number].name,
                "text": told[number].text,
                "race": self._races.get(number),
            }
        if self._market:
            self._market.annotate(order, list(events.values()), [told[number].leaves for number in events])
        return events

    def _messages_of(self, order: int) -> tuple[Ints, Ints]:
        """Return an order's messages in capture order: their `Message.index`, and rows of its analysis."""
        stories = self.lookup.stories
        numbers = self._numbers[self.messages[self.by_order.get(self._own_order(order), [])]]
        if stories and order in stories.by_order:
            numbers = np.append(numbers, np.array(list(stories.by_order[order].steps), np.int64))
        numbers = distinct(numbers)
        messages = numbers if stories else self._numbers.searchsorted(numbers)
        index = self._orders.analysis.index
        places = capture_order(index["ordinal"][messages], index["stream"][messages])
        return numbers[places], messages[places]

    @cached_property
    def _numbers(self) -> Ints:
        """The `Message.index` of each of the look-up's messages. They rise."""
        return self.lookup.batch.messages[:, MessageCol.ID].copy()

    def _own_order(self, order: int) -> int:
        """Return an order's row in the look-up's own analysis."""
        if self.lookup.stories is None:
            return order
        first, order_id = self.lookup.stories.orders.table[order, [OrderCol.FIRST_MESSAGE, OrderCol.ORDER_ID]]
        return self._own_orders.get((int(first), int(order_id)), 0)

    @cached_property
    def _own_orders(self) -> dict[tuple[int, int], int]:
        rows = np.flatnonzero(self.lookup.is_chosen)
        table = self.lookup.orders.table[rows]
        firsts = self._numbers[table[:, OrderCol.FIRST_MESSAGE]].tolist()
        keys = zip(firsts, table[:, OrderCol.ORDER_ID].tolist(), strict=True)
        return dict(zip(keys, rows.tolist(), strict=True))

    def _own_steps(self, order: int, is_quote: bool) -> dict[int, Told]:
        """Word the messages that the order engine gave the order."""
        if order not in self.by_order:  # Its only request was answered under another OrderID.
            return {}
        index = self.analysis.index
        messages = distinct(self.messages[self.by_order[order]])
        messages = messages[capture_order(index["ordinal"][messages], index["stream"][messages])]
        batch = self.lookup.batch.view(messages)
        steps = _as_captured([self.steps.get((message, order)) for message in messages.tolist()])
        heads = batch.messages[:, [MessageCol.ID, MessageCol.DIRECTION]].tolist()
        terms = Facts()
        told = {}
        for message, (number, direction), step, facts in zip(
            messages.tolist(), heads, steps, self.reader.read(batch), strict=True
        ):
            unseen = "" if is_quote else self._unseen(order, message)  # A quote's CumQty proves nothing.
            name, text = self._words(message, step, _with_display(facts), terms, unseen)
            told[number] = Told(direction, name, text, step[StepCol.LEAVES_QTY] if step else NONE)
        return told

    @cached_property
    def _quotes(self) -> "QuoteTimelines":
        from ilinkdissect.results.quote_timeline import QuoteTimelines

        assert self.lookup.stories is not None
        return QuoteTimelines(self.lookup.stories)

    def _with_story(self, order: int, own: dict[int, Told]) -> dict[int, Told]:
        told = {number: Told(*step) for number, step in self._quotes.steps(order).items()} | own
        for number, step in own.items():
            if step.name == "fill":
                told[number] = step._replace(text=step.text + self._quotes.age(order, number))
        return told

    def may_lack(self, order: int) -> bool:
        """Tell whether the capture lost bytes of the order's session while it lived."""
        row, times = self._orders.table[order].tolist(), self._orders.analysis.index["time"]
        start = int(times[row[OrderCol.FIRST_MESSAGE]]) + 1
        end = (
            int(times[row[OrderCol.ENDED_BY]]) if row[OrderCol.STATUS] >= OrderStatus.FIRST_FINAL else LATEST
        )
        return any(self.losses.between(row[OrderCol.SESSION], sender, start, end) for sender in (CLIENT, CME))

    def _words(
        self, message: int, step: Step | None, facts: Facts, terms: Facts, unseen: str
    ) -> tuple[str, str]:
        """Return the event's name and text. `terms` holds what was last accepted, and is kept up to date."""
        kind = int(self.analysis.index["kind"][message])
        is_repeat = bool(step and step[StepCol.IS_REPEAT])
        is_copy = bool(step[StepCol.IS_COPY]) if step else facts.is_copy
        # What a newer report has overtaken is told as it stands, and not as a change.
        is_late = bool(step and step[StepCol.IS_LATE])
        is_past = is_repeat or is_late
        leaves = NONE if step is None or is_repeat else step[StepCol.LEAVES_QTY]
        if is_past and kind == EventKind.MODIFIED:
            leaves = NONE
        name, words = WORDS[kind]
        if kind == EventKind.FILL and self._is_leg(message, facts):
            name, words = LEG
        elif kind == EventKind.ACCEPTED and "OrderID" in terms and not is_past:
            name, words = TRIGGERED if "StopPx" in terms else ACCEPTED_AGAIN
        phrases = _phrases(facts, Facts() if is_past else terms, leaves, self.analysis.options.instruments)
        amendment = self._amendment(message) or f"{name.title()}: {phrases['trade']}"
        text = words.format(**phrases, amendment=amendment) + unseen
        if kind == EventKind.REPLACE and "OFMOverride" in facts and "LastQty" in terms:
            text += "; fills so far count" if facts.is_true("OFMOverride") else "; fills so far don't count"
        # A replace counts from its own session even if its copy came first, since that may have seemed late.
        is_confirmed = kind == EventKind.MODIFIED and not (
            is_copy or is_late or self.analysis.index["flagged"][message]
        )
        if not is_past or is_confirmed or (kind == EventKind.FILL and not is_repeat):
            _remember(terms, kind, facts)
        return "repeat" if is_repeat else name, text + self._marks(message, is_copy, is_repeat)

    def _is_leg(self, message: int, facts: Facts) -> bool:
        protocol, template = self.lookup.batch.messages[message, [MessageCol.PROTOCOL, MessageCol.TEMPLATE]]
        is_leg_template = role_of(int(protocol), int(template)) == Role.LEG_FILL
        return is_leg_template or facts.number("MultiLegReportingType") == FillKind.LEG

    def _amendment(self, message: int) -> str:
        for note in self.notes.get(message, ()):
            if isinstance(note, Amendment):
                return amendment_text(self.analysis, note)
        return ""

    def _unseen(self, order: int, message: int) -> str:
        """Return the sentences on what the report's CumQty proves, or nothing."""
        text = ""
        missed = 0
        for note in self.notes.get(message, ()):
            if not isinstance(note, UnseenQuantity) or not note.qty:
                continue
            if note.is_before_first_report and self.lookup.orders.began_before(np.array([order]))[0]:
                text = f". CumQty shows {note.qty} filled before its first report in the capture"
            else:
                missed += note.qty
        if missed:
            text += f". CumQty shows {missed} more filled, in reports that the capture lacks"
        return text

    def _marks(self, message: int, is_copy: bool, is_repeat: bool) -> str:
        marks = []
        if is_copy:
            marks.append("Drop Copy")
        elif self.analysis.index["flagged"][message]:
            marks.append("replay")
        if is_repeat:
            marks.append("seen before")
        return f" [{', '.join(marks)}]" if marks else ""


def _with_display(facts: Facts) -> Facts:
    """Give both dialects one name for the visible quantity. An order that hides nothing may have 0."""
    for quantity in [facts.pop(name, "0") for name in DISPLAY_FIELDS]:
        if quantity != "0":
            facts["DisplayQty"] = quantity
    return facts


def _as_captured(steps: list[Step | None]) -> list[Step | None]:
    """Retell an order's steps in capture order.

    Behind a gap in TCP, a session's reports wait, and reach the engine after copies that were captured later.
    """
    retold = [None if step is None else step.copy() for step in steps]
    own: dict[tuple[int, int], Step] = {}  # by kind and ExecID
    newest = None
    for step in filter(None, retold):
        if not step[StepCol.IS_COPY]:
            newest = own[step[StepCol.KIND], step[StepCol.EXEC_ID]] = step
        elif newest and newest[StepCol.MESSAGE] > step[StepCol.MESSAGE]:
            step[StepCol.IS_LATE] = step[StepCol.TRANSACT_TIME] <= newest[StepCol.TRANSACT_TIME]
            source = own.get((step[StepCol.KIND], step[StepCol.EXEC_ID]))
            if source and source[StepCol.IS_REPEAT] and not step[StepCol.IS_REPEAT]:
                source[StepCol.IS_REPEAT] = False
                source[StepCol.IS_LATE] = False
                source[StepCol.LEAVES_QTY] = step[StepCol.LEAVES_QTY]
                step[StepCol.IS_REPEAT] = True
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
        "display": _after(", showing ", facts.get("DisplayQty", "")),
        "behalf": _after(" ", on_behalf_words(facts)),
        "changes": changes or "no change to price or quantity",
        "adjusted": _after(": ", changes),
        "reason": _after(": ", facts.reason()),
        "status": facts.meanings.get("OrdStatus", "unknown").lower(),
        "left": "" if leaves == NONE else f"; {leaves} left",
    }


def _after(separator: str, text: str) -> str:
    return separator + text if text else ""


def _remember(terms: Facts, kind: int, facts: Facts) -> None:
    if kind in SETS_TERMS:
        terms.update((name, facts[name]) for name in (*TERMS, "OrderID") if name in facts)
        terms.meanings.update(facts.meanings)
    elif kind == EventKind.FILL and terms:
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
