"""Compare a command's output with what the generator knows, so that a fast wrong answer fails."""

import csv
import io
import json
from collections import Counter
from collections.abc import Callable
from pathlib import Path
from typing import IO

from testkit.bulk.model import Probe, Truth
from testkit.market.bulk_model import MarketTruth
from testkit.quoter.bulk_day import QuotingTruth

# A check reads a command's standard output. The path is the file that it was given for `-o`, if any.
Check = Callable[[IO[bytes], Truth, Path], None]
ORIGINS = {"order-rejected": "client", "trade-bust": "exchange"}  # of the incidents that are generated


class WrongAnswer(Exception):
    pass


def expect(what: str, found: object, wanted: object) -> None:
    if found != wanted:
        raise WrongAnswer(f"{what}: {found}, not {wanted}")


def midday_order(output: IO[bytes], truth: Truth, _: Path) -> None:
    _one_order(output, truth.midday)


def all_day_order(output: IO[bytes], truth: Truth, _: Path) -> None:
    _one_order(output, truth.all_day)


def _one_order(output: IO[bytes], probe: Probe) -> None:
    order_ids = Counter(json.loads(line)["fields"].get("OrderID") for line in output)
    # Only the NewOrderSingle is without the OrderID.
    expect("messages by OrderID", dict(order_ids), {None: 1, str(probe.order_id): probe.messages - 1})


def reused_clordid(output: IO[bytes], truth: Truth, _: Path) -> None:
    clordids = Counter(json.loads(line)["fields"].get("ClOrdID") for line in output)
    expect("messages by ClOrdID", dict(clordids), {truth.reused.clordid: truth.reused.messages})


def block_buys(output: IO[bytes], truth: Truth, _: Path) -> None:
    expect("messages", sum(1 for _ in output), truth.block_buys)


def every_message(output: IO[bytes], truth: Truth, _: Path) -> None:
    order_id = f'"{truth.midday.order_id}"'.encode()
    lines = with_order_id = 0
    for line in output:
        lines += 1
        if order_id in line:
            with_order_id += json.loads(line)["fields"].get("OrderID") == str(truth.midday.order_id)
    expect("messages", lines, truth.messages)
    expect("messages with the midday OrderID", with_order_id, truth.midday.messages - 1)


def parquet_rows(output: IO[bytes], truth: Truth, written: Path) -> None:
    import pyarrow.parquet

    output.read()  # The file is whole once the command has ended.
    expect("rows", pyarrow.parquet.read_metadata(written).num_rows, truth.messages)


def every_packet(output: IO[bytes], truth: Truth, written: Path) -> None:
    """Another library adds up the TCP payloads of the file that `-w` wrote."""
    import dpkt

    output.read()
    with written.open("rb") as file:
        frames = (frame for _, frame in dpkt.pcapng.Reader(file))
        payload = sum(int.from_bytes(frame[16:18]) - 20 - 4 * (frame[46] >> 4) for frame in frames)
    expect("payload bytes", payload, truth.payload_bytes)


def long_order_report(output: IO[bytes], truth: Truth, _: Path) -> None:
    page, probe = output.read().decode(), truth.all_day
    expect("the order's heading", f"<h3>Order {probe.order_id} " in page, True)
    expect("the steps left out", f"Left out: {probe.messages - 24:,} steps" in page, True)


def orders(output: IO[bytes], truth: Truth, _: Path) -> None:
    csv.field_size_limit(1 << 30)  # One cell may list a hundred thousand ClOrdIDs.
    order_ids, statuses, filled_qty = set(), Counter[str](), 0
    for row in csv.DictReader(io.TextIOWrapper(output, encoding="utf-8", newline="")):
        order_ids.add(row["order_id"])
        statuses[row["status"]] += 1
        filled_qty += int(row["filled_qty"])
    expect("OrderIDs", len(order_ids - {""}), truth.order_ids)
    if not truth.lost_packets:
        expect("statuses", dict(statuses), truth.statuses)
        expect("filled quantity", filled_qty, truth.filled_qty)


def positions(output: IO[bytes], truth: Truth, _: Path) -> None:
    found = [json.loads(line) for line in output]
    expect("traded quantity", sum(each["bought"] + each["sold"] for each in found), truth.filled_qty)
    expect(
        "positions without an operator or a P&L",
        sum(None in (each["operator"], each["pnl"]) for each in found),
        0,
    )


def quotes(output: IO[bytes], truth: Truth, _: Path) -> None:
    assert isinstance(truth, QuotingTruth)
    _records("quoted side", output, truth.quotes)


def books(output: IO[bytes], truth: Truth, _: Path) -> None:
    assert isinstance(truth, MarketTruth)
    _records("level", output, truth.levels)


def _records(what: str, output: IO[bytes], records: list[dict]) -> None:
    found = [json.loads(line) for line in output]
    expect(f"{what}s", len(found), len(records))
    for record, wanted in zip(found, records, strict=True):
        expect(what, {key: record[key] for key in wanted}, wanted)


def midday_markets(output: IO[bytes], truth: Truth, _: Path) -> None:
    assert isinstance(truth, MarketTruth)
    found = [event["market"] for line in output for event in json.loads(line)["events"]]
    expect("the markets that the order met", found, truth.midday_markets)


def findings(output: IO[bytes], truth: Truth, _: Path) -> None:
    found = [json.loads(line) for line in output]
    if truth.lost_packets:
        expect("any tcp-gap", any(each["code"] == "tcp-gap" for each in found), True)
        found = [
            each
            for each in found
            if each["code"] in truth.findings or each["origin"] in ("client", "exchange")
        ]
    expect(
        "findings",
        dict(Counter(each["code"] for each in found if each["severity"] != "info")),
        truth.findings,
    )


def incidents(output: IO[bytes], truth: Truth, _: Path) -> None:
    """A day's late cancels all lose fairly, and its other findings make incidents."""
    found = Counter((each["cause"], each["origin"]) for each in map(json.loads, output))
    if truth.lost_packets:  # What the capture lost may look like trouble, but never like somebody's.
        found = Counter({kind: count for kind, count in found.items() if kind[1] is not None})
    trouble = {code: count for code, count in truth.findings.items() if code in ORIGINS}
    expect("causes and origins", set(found), {(code, ORIGINS[code]) for code in trouble})
    expect("more incidents than findings", found.total() > sum(trouble.values()), False)


def payload_bytes(output: IO[bytes], truth: Truth, _: Path) -> None:
    expect("TCP payload bytes", sum(int(line) for line in output), truth.payload_bytes)


def every_fill_matched(output: IO[bytes], truth: Truth, _: Path) -> None:
    """No difference is no proof by itself, so there must also be a matched row for each filled order."""
    verdict, against = output.read().decode().splitlines()
    expect("the verdict", verdict, "No differences.")
    matched = int(against.rpartition(": ")[2].removesuffix(" rows matched.").replace(",", ""))
    expect("enough rows matched", matched >= truth.statuses["filled"], True)
