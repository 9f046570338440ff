"""Each way of printing messages against JSON lines, and a log with remarks against a plain one."""

import csv
import io
import re
from dataclasses import dataclass
from pathlib import Path
from typing import IO

from benchmarks.checks import expect
from benchmarks.commands import JSONL, LOOK_UP
from benchmarks.datasets import Dataset
from benchmarks.measure import Bench, Work
from benchmarks.rows import Result, Row
from testkit.bulk.model import Shape, Truth

ILINK3 = Dataset("busy", Shape(100_000))  # Each has about 600,000 messages.
ILINK2 = Dataset("fix", Shape(100_000, dialect="ilink2"))
TREES_SCALE = 1 / 20


@dataclass(frozen=True)
class LineCounts:
    """Checks that text has one line for each message, and one for each that has the midday OrderID."""

    message: bytes
    order_id: bytes  # with %d for the midday OrderID

    def __call__(self, output: IO[bytes], truth: Truth, _: Path) -> None:
        message, order_id = re.compile(self.message), re.compile(self.order_id % truth.midday.order_id)
        messages = with_order_id = 0
        for line in output:
            messages += bool(message.match(line))
            with_order_id += bool(order_id.search(line))
        _expect_counts(messages, with_order_id, truth)


def csv_rows(output: IO[bytes], truth: Truth, _: Path) -> None:
    rows = csv.DictReader(io.TextIOWrapper(output, encoding="utf-8", newline=""))
    found = [row["OrderID"] == str(truth.midday.order_id) for row in rows]
    _expect_counts(len(found), sum(found), truth)


def _expect_counts(messages: int, with_order_id: int, truth: Truth) -> None:
    expect("messages", messages, truth.messages)
    expect("messages with the midday OrderID", with_order_id, truth.midday.messages - 1)


CSV = Work("{ilinkdissect} {capture} -T csv", csv_rows)
TEXT = Work("{ilinkdissect} {capture} -T text", LineCounts(rb" *\d+  \d{4}-.* CME  \w+", rb"  order %d\b"))
TAG_VALUE = Work("{ilinkdissect} {capture} -T fix", LineCounts(rb"(8=FIX.*\|)?35=\w+\|", rb"\|37=%d\|"))
TREES = Work("{ilinkdissect} {capture} -V", LineCounts(rb"iLink [23]  \w+", rb" 37 OrderID +%d "))


@dataclass(frozen=True)
class PerMessage:
    """Time for a message, against that of another command or capture."""

    name: str
    ours: tuple[Work, Dataset]
    theirs: tuple[Work, Dataset]
    against: str
    limit: float

    def run(self, bench: Bench) -> Result:
        ours, theirs = bench.compare(self.ours, self.theirs)
        ratio = ours.ratio_to(theirs) * theirs.messages / ours.messages
        return Result(ours, f"{self.against}: {theirs.median:.2f} s", ratio, self.limit)


def _rows(dialect: str, day: Dataset) -> list[Row]:
    contenders = {
        "-T csv": (CSV, day, 1.5),
        "-T text": (TEXT, day, 2),
        "-T fix": (TAG_VALUE, day, 2),
        "-V, a message": (TREES, day.scaled(TREES_SCALE), 100),
    }
    return [
        PerMessage(f"outputs: {dialect} {name}", (work, dataset), (JSONL, day), "-T jsonl", limit)
        for name, (work, dataset, limit) in contenders.items()
    ]


ROWS: list[Row] = [
    *_rows("iLink 3", ILINK3),
    *_rows("iLink 2", ILINK2),
    PerMessage(
        "outputs: --order-id in a log with remarks",
        (LOOK_UP, ILINK2.stored_as("remarks.log")),
        (LOOK_UP, ILINK2.stored_as("log")),
        "without remarks",
        1.5,
    ),
]
