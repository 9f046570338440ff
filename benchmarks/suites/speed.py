"""The everyday jobs, on the busy capture."""

from benchmarks.commands import (
    ALL_DAY,
    EXPLAIN,
    FILTER,
    FINDINGS,
    JSONL,
    LOOK_UP,
    ORDERS,
    PARQUET,
    POSITIONS,
    RECONCILE,
)
from benchmarks.datasets import BUSY, FIX, TINY
from benchmarks.measure import Work
from benchmarks.rows import MemoryAgainst, Row, Speed

ROWS: list[Row] = [
    Speed("busy: --order-id", LOOK_UP, BUSY, 1.5, megabyte_limit=300),
    Speed("busy: a selective -Y", FILTER, BUSY, 1.5),
    Speed("busy: --clordid of an all-day order", ALL_DAY, BUSY, 3),
    Speed("busy: orders -T csv", ORDERS, BUSY, 8, megabyte_limit=1000),
    Speed("busy: positions --by account,operator", POSITIONS, BUSY, 10, megabyte_limit=650),
    Speed("busy: findings", FINDINGS, BUSY, 8),
    Speed("busy: explain", EXPLAIN, BUSY, 10, megabyte_limit=650),
    Speed("busy: reconcile --with all its fills", RECONCILE, BUSY, 10, megabyte_limit=650),
    Speed("busy: everything as jsonl", JSONL, BUSY, 20),
    Speed("busy: everything as parquet", PARQUET, BUSY, 20),
    MemoryAgainst("busy: memory of a look-up, to a tenth", LOOK_UP, BUSY, BUSY.scaled(1 / 10), 1.5),
    Speed("pcapng: --order-id", LOOK_UP, BUSY.stored_as("pcapng"), 1.5),
    Speed("gzip: --order-id", LOOK_UP, BUSY.stored_as("pcap.gz"), 1.5),
    Speed("zstd: --order-id", LOOK_UP, BUSY.stored_as("pcap.zst"), 1.5),
    Speed("FIX: --order-id", LOOK_UP, FIX, 4),
    Speed("tiny: --order-id", LOOK_UP, TINY, 1.5, baseline=Work("tshark -v")),
]
