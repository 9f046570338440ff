"""Captures whose shape could make the work quadratic."""

from benchmarks.commands import ALL_DAY, FINDINGS, LOOK_UP, ORDERS, REUSED
from benchmarks.datasets import Dataset
from benchmarks.rows import Row, TimeGrowth
from testkit.bulk.model import Shape

# Each shape, with the look-up that is hardest on it.
SHAPES = {
    "100,000 replaces": (Dataset("replaced", Shape(1000, all_day_replaces=100_000)), ALL_DAY),
    "one ClOrdID": (Dataset("reused", Shape(40_000, sessions=1, live_orders=1, one_clordid=True)), REUSED),
    "1,000 sessions": (Dataset("sessions", Shape(80_000, sessions=1000)), LOOK_UP),
    "market data": (Dataset("market-data", Shape(20_000, market_data=20)), LOOK_UP),
    "1% loss": (Dataset("lossy", Shape(80_000, loss_percent=1)), LOOK_UP),
}

ROWS: list[Row] = [
    TimeGrowth(f"shape, {shape}: {job}", work, dataset)
    for shape, (dataset, look_up) in SHAPES.items()
    for job, work in {"look-up": look_up, "orders": ORDERS, "findings": FINDINGS}.items()
]
