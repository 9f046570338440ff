"""An options market maker's day."""

from benchmarks.commands import FINDINGS, QUOTES
from benchmarks.datasets import Dataset
from benchmarks.rows import MemoryAgainst, Row, Speed
from testkit.quoter.bulk_day import QuotingShape

QUOTING = Dataset("quoting", QuotingShape(1_000_000))
# The second has 4.2 million more entries, so keeping even 16 bytes of each would add 67 MB.
SHORT = Dataset("1-entry", QuotingShape(300_000, most_entries=1))
LONG = Dataset("15-entries", QuotingShape(300_000, fewest_entries=15))

ROWS: list[Row] = [
    Speed("quoting: quotes", QUOTES, QUOTING, 8),
    Speed("quoting: findings", FINDINGS, QUOTING, 8),
    MemoryAgainst("quoting: memory of quotes, 15 entries", QUOTES, LONG, SHORT, 1.2),
    MemoryAgainst("quoting: memory of findings, 15 entries", FINDINGS, LONG, SHORT, 1.2),
]
