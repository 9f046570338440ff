"""Choose the orders that the report follows: the selected ones, or else a few of each incident."""

from bisect import bisect_left, bisect_right
from collections import defaultdict
from itertools import chain, islice, zip_longest
from typing import NamedTuple

from ilinkdissect.model.table import Record, Table
from ilinkdissect.ui.text.incidents import Ranked

MAX_ORDERS = 20
FEWEST_OF_AN_INCIDENT = 3


class OrderKey(NamedTuple):
    """An OrderID or else, for an order that never got one, a ClOrdID in its session."""

    order_id: str | None
    session: int | None = None
    clordid: str | None = None


class Featured(NamedTuple):
    """The orders to follow, in the page's order, and of how many they were chosen."""

    incidents: dict[OrderKey, int | None]  # the number of each one's incident on the page, if it has one
    candidates: int


def key_of(order: Record) -> OrderKey:
    if order["order_id"]:
        return OrderKey(order["order_id"])
    return OrderKey(None, order["session"], "".join(order["clordids"][-1:]))


def order_keys(orders: Table, limit: int | None = None) -> list[OrderKey]:
    """Only an order without an OrderID is asked for its ClOrdIDs, of which one order may have 100,000."""
    names = orders.select(("order_id", "session", "clordids"))
    return [
        OrderKey(order_id) if order_id else key_of(names.records(row, row + 1)[0])
        for row, order_id in enumerate(orders.column("order_id", 0, limit))
    ]


def selected_orders(orders: Table) -> Featured:
    return Featured(dict.fromkeys(order_keys(orders, MAX_ORDERS)), len(orders))


def incident_orders(incidents: Table, told: list[Ranked], findings: Table) -> Featured:
    """The incidents take turns, so that a storm of rejects leaves room for a lighter one's order."""
    named = _named_by_findings(findings)
    records = incidents.select(("start", "end", "session", "codes", "order_ids")).records()

    def orders_of(incident: Record) -> list[OrderKey]:
        """Its kinds of finding take turns, from the cause on, and so do the orders that it counts."""
        kinds = []
        for code in incident["codes"]:
            own = named.get((code, incident["session"]), [])
            low = bisect_left(own, incident["start"] or "", key=lambda each: each[0])
            high = bisect_right(own, incident["end"] or "", key=lambda each: each[0])
            kinds.append([key for _, key in own[low:high]])
        kinds.append(list(map(OrderKey, incident["order_ids"])))
        return list(filter(None, chain.from_iterable(zip_longest(*kinds))))

    by_row = list(map(orders_of, records))
    share = max(FEWEST_OF_AN_INCIDENT, MAX_ORDERS // max(len(told), 1))
    turns = []
    for number, (row, alike) in enumerate(told, 1):
        own = dict.fromkeys(chain.from_iterable(by_row[each] for each in (row, *alike)))
        turns.append([(key, number) for key in islice(own, share)])
    chosen: dict[OrderKey, int] = {}
    for key, number in filter(None, chain.from_iterable(zip_longest(*turns))):
        if len(chosen) < MAX_ORDERS:
            chosen.setdefault(key, number)
    return Featured(dict(sorted(chosen.items(), key=lambda item: item[1])), len(set(chain(*by_row))))


def _named_by_findings(findings: Table) -> dict[tuple[str, int | None], list[tuple[str, OrderKey]]]:
    """Return the time and the order of each error and warning, by code and session."""
    named = defaultdict(list)
    for finding in findings.select(("code", "severity", "session", "time", "order_ids", "clordids")):
        if finding["severity"] != "info":
            unnumbered = [OrderKey(None, finding["session"], name) for name in finding["clordids"][-1:]]
            for key in list(map(OrderKey, finding["order_ids"])) or unnumbered:
                named[finding["code"], finding["session"]].append((finding["time"] or "", key))
    return {kind: sorted(own, key=lambda each: each[0]) for kind, own in named.items()}
