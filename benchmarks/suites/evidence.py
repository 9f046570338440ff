"""The files that are handed over: packets, and the report."""

from benchmarks import checks
from benchmarks.commands import JSONL
from benchmarks.datasets import BUSY
from benchmarks.measure import Work
from benchmarks.rows import Row, Speed
from benchmarks.suites.shapes import SHAPES

PACKETS = Work("{ilinkdissect} {capture} -w {output}", checks.every_packet)
REPORT = Work(
    "{ilinkdissect} report {capture} --order-id {truth.all_day.order_id} -o -", checks.long_order_report
)
REPLACED, _ = SHAPES["100,000 replaces"]

ROWS: list[Row] = [
    Speed("output: -w, against jsonl", PACKETS, BUSY.scaled(1 / 5), 3, baseline=JSONL),
    Speed("report: one order of 100,000 replaces", REPORT, REPLACED, None, megabyte_limit=250),
]
