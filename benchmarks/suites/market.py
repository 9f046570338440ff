"""A day of market data, with order flow among it."""

from benchmarks import checks
from benchmarks.commands import LOOK_UP
from benchmarks.datasets import Dataset
from benchmarks.measure import Work
from benchmarks.rows import Row, Speed
from testkit.market.bulk_model import MarketShape

MARKET_DAY = Dataset("market-day", MarketShape(5_000_000))
TIMELINE = Work(
    "{ilinkdissect} orders {capture} --order-id {truth.midday.order_id} --market -T jsonl",
    checks.midday_markets,
)
BOOKS = Work("{ilinkdissect} book {capture} -T jsonl", checks.books)

ROWS: list[Row] = [
    Speed("market: an order's timeline with --market", TIMELINE, MARKET_DAY, 3, megabyte_limit=300),
    Speed("market: book", BOOKS, MARKET_DAY, 4),
    Speed("market: --order-id without --market", LOOK_UP, MARKET_DAY, 1.5, megabyte_limit=300),
]
