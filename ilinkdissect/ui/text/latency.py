"""The distribution of response times."""

from bisect import bisect_left
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence

from ilinkdissect.model.table import Record, Table
from ilinkdissect.model.values import divide_up, duration_text, plural
from ilinkdissect.ui.text.terminal import Terminal

PERMILLES = {">Median": 500, ">90%": 900, ">99%": 990, ">99.9%": 999}
EDGES = [step * 10**power for power in range(3, 19) for step in (1, 2, 5)]  # 1 µs, 2 µs, 5 µs...
BAR_WIDTH = 40
WORST = 5
SPARKS = "▁▂▃▄▅▆▇█"
ROW_HEADERS = ("Time", "Packets", "Session", "Request", "OrderID", ">To CME", ">Inside", ">From CME")
PARTS = {
    "to_exchange_ns": "To CME",
    "in_exchange_ns": "Inside CME",
    "from_exchange_ns": "From CME",
}
OTHER_PARTS = {"before_wire_ns": "Before the wire", "network_ns": "There and back"}


def _sorted(table: Table, key: str) -> list[int]:
    return sorted(time for time in table.column(key) if time is not None)


def percentile(ordered: Sequence[int], permille: int) -> int:
    """By nearest rank, so it is always a time that was measured."""
    return ordered[max(0, divide_up(len(ordered) * permille, 1000) - 1)]


def statistics(ordered: Sequence[int]) -> list[str]:
    times = [ordered[0], *(percentile(ordered, permille) for permille in PERMILLES.values()), ordered[-1]]
    return [f"{len(ordered):,}", *map(duration_text, times)]


def histogram(ordered: Sequence[int]) -> list[tuple[int, int]]:
    """Return each bucket's upper edge, which it excludes, and its count. Empty ends are left off."""
    below = [bisect_left(ordered, edge) for edge in EDGES]
    buckets = [(edge, count - before) for edge, count, before in zip(EDGES, below, [0, *below], strict=False)]
    used = [place for place, (_, count) in enumerate(buckets) if count]
    return buckets[used[0] : used[-1] + 1] if used else []


def by_group(table: Table) -> dict[tuple[int, str], list[int]]:
    """Return the sorted times of each session and request type."""
    found = defaultdict(list)
    for session, request, time in zip(*map(table.column, ("session", "request", "nanoseconds")), strict=True):
        found[session, request].append(time)
    return {key: sorted(found[key]) for key in sorted(found)}


def spark(count: int, most: int, empty: str) -> str:
    """Return one cell of a sparkline. It is rounded up, so that one among millions still shows."""
    return SPARKS[divide_up(len(SPARKS) * count, most) - 1] if count else empty


def _sparks(ordered: list[int], edges: list[int]) -> str:
    counts = dict(histogram(ordered))
    most = max(counts.values(), default=1)
    return "".join(spark(counts.get(edge, 0), most, "·") for edge in edges)


def bars(terminal: Terminal, buckets: Sequence[tuple[int, int]]) -> Iterable[str]:
    most = max((count for _, count in buckets), default=1)
    rows = [
        (duration_text(edge), f"{count:,}", "█" * divide_up(BAR_WIDTH * count, most))
        for edge, count in buckets
    ]
    return terminal.grid((">Under", ">Count", ""), rows)


def cells(terminal: Terminal, row: Record, places: int = 9) -> list[str]:
    return [
        duration_text(row["nanoseconds"]),
        terminal.clock(row["time"], places),
        f"{row['packet']} -> {row['response_packet']}",
        terminal.session(row["session"]),
        row["request"],
        row["order_id"] or "-",
        *("" if row[key] is None else duration_text(row[key]) for key in PARTS),
        "answered in a replay" if row["replayed"] else "",
    ]


def latency_text(terminal: Terminal, table: Table) -> Iterator[str]:
    if not len(table):
        yield "No request in the capture has a response"
        return
    terminal.describe(table)
    times = table.column("nanoseconds")
    ordered = sorted(times)
    buckets = histogram(ordered)
    edges = [edge for edge, _ in buckets]
    headers = (">Count", ">Min", *PERMILLES, ">Max")
    rows = [
        [terminal.session(session), request, *statistics(own), _sparks(own, edges)]
        for (session, request), own in by_group(table).items()
    ]
    yield from terminal.grid(
        ("Session", "Request", *headers, "Histogram"), [*rows, ["all", "", *statistics(ordered), ""]]
    )
    yield ""
    yield from bars(terminal, buckets)
    yield ""
    floor = ordered[-WORST:][0]
    places = sorted(
        (place for place, time in enumerate(times) if time >= floor), key=lambda place: -times[place]
    )[:WORST]
    worst = [cells(terminal, row) for place in places for row in table.records(place, place + 1)]
    yield from terminal.grid((">Slowest", *ROW_HEADERS, ""), worst)
    yield ""
    parts = {name: _sorted(table, key) for key, name in PARTS.items()}
    known = {name: _sorted(table, key) for key, name in OTHER_PARTS.items()} | parts
    rows = [[name, *statistics(own)] for name, own in known.items() if own]
    yield from terminal.grid(("Where the time went", *headers), rows)
    if unsplit := len(times) - len(parts[PARTS["to_exchange_ns"]]):
        words = "CME's timestamps are missing or on another clock, so the ways to and from CME are unknown"
        yield from terminal.wrapped(f"For {plural(unsplit, 'request')}, {words}.", 0, "dim")
    if ordered[0] < 0:
        yield terminal.paint(
            "Some responses are timed before their requests, so two clocks differ.", "yellow"
        )
