"""The rows of the table. To add some, write a module with a list called ROWS, and name it here."""

from benchmarks.rows import Row
from benchmarks.suites import (
    bad_days,
    baselines,
    evidence,
    market,
    outputs,
    quotes,
    search,
    shapes,
    speed,
    viewer,
)

ROWS: list[Row] = [
    *speed.ROWS,
    *outputs.ROWS,
    *shapes.ROWS,
    *bad_days.ROWS,
    *quotes.ROWS,
    *market.ROWS,
    *evidence.ROWS,
    *search.ROWS,
    *viewer.ROWS,
    *baselines.ROWS,
]
