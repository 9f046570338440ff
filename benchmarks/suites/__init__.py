"""The rows of the table. To add some, write a module with a list called ROWS, and name it here."""

from benchmarks.rows import Row
from benchmarks.suites import baselines, evidence, market, quotes, search, shapes, speed, viewer

ROWS: list[Row] = [
    *speed.ROWS,
    *shapes.ROWS,
    *quotes.ROWS,
    *market.ROWS,
    *evidence.ROWS,
    *search.ROWS,
    *viewer.ROWS,
    *baselines.ROWS,
]
