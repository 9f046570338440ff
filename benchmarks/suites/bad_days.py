"""Days that went wrong, each against a calm day of as many messages."""

from benchmarks.commands import EXPLAIN, FINDINGS, LOOK_UP, ORDERS
from benchmarks.datasets import BUSY, Dataset
from benchmarks.measure import Work
from benchmarks.rows import MemoryForEachMessage, Row, Speed, TimeAgainst
from testkit.bad_days import BadShape
from testkit.bulk.model import Shape

LIMIT = 3
MESSAGES_AN_ORDER = 6


def _calm(messages: int) -> Dataset:
    return Dataset("calm", Shape(messages // MESSAGES_AN_ORDER))


def _bad(trouble: str, messages: int, sessions: int = 8) -> tuple[Dataset, Dataset]:
    return Dataset(trouble, BadShape(trouble, messages, sessions)), _calm(messages)


WHOLE = {"findings": FINDINGS, "explain": EXPLAIN}
BOTH = WHOLE | {"look-up": LOOK_UP}
# Each day with its calm one, and the jobs that are timed on both.
DAYS: dict[str, tuple[tuple[Dataset, Dataset], dict[str, Work]]] = {
    "all rejects": (_bad("rejects", 600_000), WHOLE),
    "all heartbeats": (_bad("heartbeats", 600_000, sessions=250), WHOLE),
    "replays": (_bad("replays", 600_000), WHOLE),
    "10% lost": ((Dataset("tenth-lost", Shape(111_000, loss_percent=10)), _calm(600_000)), BOTH),
    "8,000 logons": (_bad("logons", 64_000, sessions=1), BOTH),
    "100,000 fills": (_bad("busts", 110_000, sessions=1), BOTH),
}
MILLION = Dataset("throttles", BadShape("throttles", 1_000_000))

ROWS: list[Row] = [
    *(
        TimeAgainst(f"bad day, {day}: {job}", work, bad, calm, LIMIT)
        for day, ((bad, calm), jobs) in DAYS.items()
        for job, work in jobs.items()
    ),
    Speed("bad day: a million findings", FINDINGS, MILLION, None, megabyte_limit=500),
    MemoryForEachMessage("busy: bytes a message of orders", ORDERS, BUSY, 150),
]
