"""Response times side by side: a row for each day, minute, session, operator or instrument."""

from collections.abc import Sequence
from datetime import tzinfo

import numpy as np

from ilinkdissect.model.arrays import Ints, groups
from ilinkdissect.model.errors import UsageError
from ilinkdissect.model.table import SLICE, ColumnType, Record, Table, columns_of, table_of
from ilinkdissect.model.values import DATE_END, FRACTION_END, MINUTE_END, divide_up, time_text
from ilinkdissect.native.constants import BILLION, NONE

MINUTE = 60 * BILLION
# What --by may name, and the keys that each gives a row.
GROUPINGS: dict[str, dict[str, ColumnType]] = {
    "day": {"day": "text"},
    "minute": {"minute": "text"},
    "session": {"session": "integer"},
    "operator": {"operator": "text"},
    "instrument": {"security_id": "integer", "symbol": "text"},
    "request": {"request": "text"},
}
PERMILLES = {"min_ns": 0, "median_ns": 500, "p90_ns": 900, "p99_ns": 990, "max_ns": 1000}
PARTS = ("before_wire_ns", "network_ns", "to_exchange_ns", "in_exchange_ns", "from_exchange_ns")


def groupings_of(by: str | Sequence[str]) -> list[str]:
    names = [name.strip().lower() for name in (by if isinstance(by, str) else ",".join(by)).split(",")]
    for name in names:
        if name not in GROUPINGS:
            raise UsageError(f"latency is by {', '.join(GROUPINGS)}, not by {name!r}")
    return list(dict.fromkeys(names))


def _numbers(table: Table, key: str) -> Ints:
    numbers = columns_of(table)[key].numbers
    assert numbers is not None
    parts = [numbers(slice(start, start + SLICE)) for start in range(0, len(table), SLICE)]
    return np.concatenate([np.zeros(0, np.int64), *parts], dtype=np.int64)


def _ranks(requests: Table, grouping: str, zone: tzinfo) -> tuple[Ints, list[Record]]:
    """Return each request's place among the values of a grouping, and those values in order."""
    if grouping in ("day", "minute"):
        minutes, places = np.unique(_numbers(requests, "time") // MINUTE, return_inverse=True)
        times = [time_text(minute * MINUTE, zone) for minute in minutes.tolist()]
        # The zone's offset tells apart the minutes that come twice when summer time ends.
        names = [
            time[:DATE_END] if grouping == "day" else time[:MINUTE_END] + time[FRACTION_END:]
            for time in times
        ]
        known = {name: rank for rank, name in enumerate(dict.fromkeys(names))}
        return np.array([known[name] for name in names], np.int64)[places], [
            {grouping: name} for name in known
        ]
    keys = list(GROUPINGS[grouping])
    _, firsts, places = np.unique(_numbers(requests, keys[0]), return_index=True, return_inverse=True)
    return places, [requests.select(keys).records(first, first + 1)[0] for first in firsts.tolist()]


def _nearest_rank(ordered: Ints, permille: int) -> int | None:
    return int(ordered[max(0, divide_up(len(ordered) * permille, 1000) - 1)]) if len(ordered) else None


def latency_groups(requests: Table, groupings: list[str], zone: tzinfo) -> Table:
    """`requests` are rows of `latency`. Replayed responses are only counted, since their line was down."""
    ranked = [_ranks(requests, grouping, zone) for grouping in groupings]
    codes = np.zeros(len(requests), np.int64)
    for ranks, values in ranked:
        codes = np.unique(codes * len(values) + ranks, return_inverse=True)[1]
    is_live = _numbers(requests, "replayed") == 0
    times = {key: _numbers(requests, key) for key in ("nanoseconds", *PARTS)}
    records = []
    for rows in groups(codes).values():
        record: Record = {
            key: value for ranks, values in ranked for key, value in values[ranks[rows[0]]].items()
        }
        live = rows[is_live[rows]]
        record |= {"count": len(live), "replayed": len(rows) - len(live)}
        ordered = np.sort(times["nanoseconds"][live])
        record |= {key: _nearest_rank(ordered, permille) for key, permille in PERMILLES.items()}
        for part in PARTS:
            own = times[part][live]
            record[f"median_{part}"] = _nearest_rank(np.sort(own[own != NONE]), 500)
        records.append(record)
    types = {key: kind for grouping in groupings for key, kind in GROUPINGS[grouping].items()}
    types |= dict.fromkeys(
        ("count", "replayed", *PERMILLES, *(f"median_{part}" for part in PARTS)), "integer"
    )
    return table_of(records, types)
