"""The table of findings."""

from collections.abc import Callable, Sequence
from functools import cached_property, lru_cache

import numpy as np

from ilinkdissect.analysis.findings.finding import NO_MESSAGE
from ilinkdissect.analysis.findings.owners import Owners
from ilinkdissect.analysis.findings.registry import FINDING_KINDS
from ilinkdissect.analysis.findings.table import ANY_ORIGIN, Findings
from ilinkdissect.analysis.findings.topics import feeds
from ilinkdissect.analysis.orders.columns import OrderCol
from ilinkdissect.analysis.orders.orders import Orders
from ilinkdissect.model.arrays import Ints, Mask, distinct, matches
from ilinkdissect.model.findings import SEVERITIES
from ilinkdissect.model.table import Column, Table
from ilinkdissect.native.constants import NONE
from ilinkdissect.results.columns import Chosen, Source, coded, integers, order_ids, time_texts


def pointers(orders: Orders, findings: Findings) -> tuple[Ints, Ints]:
    """Return the messages that findings point at, and for each the finding's place.

    A finding without a message of its own points at those that end in its packet.
    """
    messages = findings.column("message")
    places, at_packets = np.flatnonzero(messages != NO_MESSAGE), np.flatnonzero(messages == NO_MESSAGE)
    if not len(at_packets):
        return messages, places
    ordinals, wanted = orders.analysis.index["ordinal"], findings.column("ordinal")[at_packets]
    ending = np.flatnonzero(np.isin(ordinals, wanted))
    ending = ending[np.argsort(ordinals[ending], kind="stable")]
    pointed_at, of_packets = matches(ordinals[ending].astype(np.int64), ending, wanted)
    return np.append(messages[places], pointed_at), np.append(places, at_packets[of_packets])


def pointed_at(orders: Orders, findings: Findings) -> list[list[int]]:
    """Return the messages that each finding points at."""
    found: list[list[int]] = [[] for _ in range(len(findings))]
    for message, place in np.stack(pointers(orders, findings), axis=1).tolist():
        found[place].append(message)
    return found


def marked_messages(orders: Orders, findings: Findings) -> dict[str, Ints]:
    """Return, by code, the messages that the filter `finding == code` selects."""
    messages, places = pointers(orders, findings)
    codes = findings.column("code")
    return {
        findings.codes[code]: distinct(messages[codes[places] == code]) for code in distinct(codes).tolist()
    }


def marked_packets(findings: Findings) -> dict[str, Ints]:
    """Return, by code, the ordinals of the market data packets that findings are at."""
    of_feeds = findings.take(findings.has_code(*feeds.TOPIC.kinds))
    return {code: own.column("ordinal") for code, own in of_feeds.by_code().items()}


def is_chosen(orders: Orders, findings: Findings, chosen: Chosen) -> Mask:
    """Tell which findings a selection chooses."""

    def having(places: Ints) -> Mask:
        return np.bincount(places, minlength=len(findings)) > 0

    found: Mask = np.ones(len(findings), np.bool_)
    if chosen.times:
        times = findings.column("time")
        found = (times >= chosen.times[0]) & (times <= chosen.times[1])
    elif chosen.messages is not None:
        messages, places = pointers(orders, findings)
        found = having(places[chosen.messages[messages]])
    if chosen.orders is not None:
        messages = findings.column("message")
        owners, places = Owners(orders, messages).of(messages)
        found &= having(places[chosen.orders[owners]])
    return found


class OrderNames:
    """The IDs of the orders of findings, as a list for each finding."""

    def __init__(self, orders: Orders, findings: Findings) -> None:
        self._orders = orders
        self._findings = findings
        self._between = lru_cache(1)(self._owners_between)

    @cached_property
    def _owners(self) -> Owners:
        return Owners(self._orders, self._findings.column("message"))

    def _owners_between(self, start: int | None, stop: int | None) -> tuple[Ints, Ints, int]:
        messages = self._findings.take(slice(start, stop)).column("message")
        return *self._owners.of(messages), len(messages)

    def _lists(self, part: slice, names_of: Callable[[Ints], Sequence[str | None]]) -> list[list[str]]:
        owners, places, count = self._between(part.start, part.stop)
        names = names_of(owners)
        if len(places) == count and np.all(places[1:] > places[:-1]):  # As a rule, each has one order.
            return [[name] if name else [] for name in names]
        found: list[list[str]] = [[] for _ in range(count)]
        for place, name in zip(places.tolist(), names, strict=True):
            if name:
                found[place].append(name)
        return [list(dict.fromkeys(own)) if len(own) > 1 else own for own in found]

    def order_ids(self, part: slice) -> list[list[str]]:
        def spelled(owners: Ints) -> Sequence[str | None]:
            keys = self._orders.table[:, OrderCol.ORDER_ID][owners]
            return order_ids(self._orders.analysis, lambda _: keys).values(slice(None))

        return self._lists(part, spelled)

    def clordids(self, part: slice) -> list[list[str]]:
        """Return the latest ClOrdID of each finding's orders."""
        names = self._orders.names
        return self._lists(part, lambda owners: [chain[-1] if chain else None for chain in names.of(owners)])


def findings_table(orders: Orders, findings: Findings, chosen: Chosen) -> Table:
    analysis = orders.analysis
    findings = findings.take(is_chosen(orders, findings, chosen))
    by_connection, names = analysis.session_ids()[0], OrderNames(orders, findings)

    def of(name: str) -> Source:
        return lambda part: findings.take(part).column(name)

    def null_below(source: Source, lowest: int) -> Column:
        return integers(lambda part: np.where(source(part) >= lowest, source(part), NONE))

    columns = {
        "code": coded("text", of("code"), findings.codes.__getitem__),
        "severity": coded("text", of("severity"), SEVERITIES.__getitem__),
        "file": coded("text", of("file"), lambda file: analysis.reading.inputs[file].name),
        "packet": null_below(of("number"), 1),
        "time": Column("time", lambda part: time_texts(of("time")(part)), of("time")),
        "text": Column("text", lambda part: findings.take(part).texts()),
        "session": null_below(lambda part: by_connection[of("connection")(part)], 0),
        "order_ids": Column("list", names.order_ids),
        "clordids": Column("list", names.clordids),
        "origin": coded("text", of("origin"), ANY_ORIGIN.__getitem__),
        "cause": Column("text", lambda part: [gist or None for gist in findings.take(part).gists()]),
        "count": integers(of("repeats")),
        "advice": coded("text", of("code"), lambda code: FINDING_KINDS[findings.codes[code]].advice),
    }

    def messages_of(row: int) -> list[int]:
        return chosen.indexes(pointers(orders, findings.take(slice(row, row + 1)))[0])

    return Table(len(findings), columns, messages_of)
