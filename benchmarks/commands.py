"""The commands that are measured, each with its check."""

from benchmarks import checks
from benchmarks.measure import Work
from testkit.bulk.model import BLOCK_BUYS

LOOK_UP = Work("{ilinkdissect} {capture} --order-id {truth.midday.order_id} -T jsonl", checks.midday_order)
ALL_DAY = Work("{ilinkdissect} {capture} --clordid {truth.all_day.clordid} -T jsonl", checks.all_day_order)
REUSED = Work("{ilinkdissect} {capture} --clordid {truth.reused.clordid} -T jsonl", checks.reused_clordid)
FILTER = Work(f"{{ilinkdissect}} {{capture}} -Y '{BLOCK_BUYS}' -T jsonl", checks.block_buys)
ORDERS = Work("{ilinkdissect} orders {capture} -T csv", checks.orders)
POSITIONS = Work("{ilinkdissect} positions {capture} --by account,operator -T jsonl", checks.positions)
QUOTES = Work("{ilinkdissect} quotes {capture} -T jsonl", checks.quotes)
FINDINGS = Work("{ilinkdissect} findings {capture} -T jsonl", checks.findings)
EXPLAIN = Work("{ilinkdissect} explain {capture} -T jsonl", checks.incidents)
JSONL = Work("{ilinkdissect} {capture} -T jsonl", checks.every_message)
PARQUET = Work("{ilinkdissect} {capture} -T parquet -o {output}", checks.parquet_rows)
RECONCILE = Work("{ilinkdissect} reconcile {capture} --with {books}", checks.every_fill_matched)
