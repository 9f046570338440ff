"""The benchmarks judge answers by what their generator says it wrote, so that must be true."""

import io
import json
import struct
from collections import defaultdict

import dpkt
import pytest

from benchmarks import checks
from benchmarks.datasets import Dataset, prepare
from testkit.bulk.model import Shape
from testkit.encoder import layouts
from testkit.quoter.bulk_day import QuotingShape


def segments(path):
    with path.open("rb") as file:
        transports = [dpkt.ethernet.Ethernet(frame).data.data for _, frame in dpkt.pcap.Reader(file)]
    return [each for each in transports if isinstance(each, dpkt.tcp.TCP) and each.data]


def number_in(frame, name):
    layout = layouts()[struct.unpack_from("<H", frame, 6)[0]]
    if name not in layout.names:
        return None
    offset, field = layout.locate(name)
    return struct.unpack_from("<" + field.code, frame, offset)[0]


@pytest.mark.parametrize(
    "shape",
    [
        Shape(200),
        Shape(200, dialect="ilink2"),
        Shape(200, loss_percent=5),
        Shape(50, market_data=2),
        QuotingShape(300, strikes=20),
    ],
    ids=["ilink3", "ilink2", "lossy", "market-data", "quoting"],
)
def test_the_counts_are_those_of_the_file(tmp_path, shape):
    path, truth = prepare(Dataset("day", shape), tmp_path)

    payloads = [segment.data for segment in segments(path)]

    assert (len(payloads), sum(map(len, payloads))) == (truth.messages, truth.payload_bytes)


def test_a_day_numbers_its_messages_without_a_gap_and_fills_what_it_says(tmp_path):
    path, truth = prepare(Dataset("day", Shape(300)), tmp_path)
    numbers, filled_qty = defaultdict(list), 0

    for segment in segments(path):
        assert struct.unpack_from("<H", segment.data) == (len(segment.data),)
        filled_qty += number_in(segment.data, "LastQty") or 0
        if seq := number_in(segment.data, "SeqNum"):
            numbers[segment.sport].append(seq)

    assert len(numbers) == 16
    assert all(each == list(range(1, len(each) + 1)) for each in numbers.values())
    assert filled_qty == truth.filled_qty


def test_a_look_up_that_misses_the_new_order_is_a_wrong_answer(tmp_path):
    _, truth = prepare(Dataset("day", Shape(10)), tmp_path)
    reports = [{"OrderID": str(truth.midday.order_id)}] * (truth.midday.messages - 1)

    def check(messages):
        lines = "".join(json.dumps({"fields": fields}) + "\n" for fields in messages)
        checks.midday_order(io.BytesIO(lines.encode()), truth, tmp_path)

    check([{}, *reports])
    with pytest.raises(checks.WrongAnswer):
        check(reports)


@pytest.mark.parametrize("entries", [1, 15])
def test_a_quoting_day_has_as_many_mass_quotes_whatever_their_length(tmp_path, entries):
    shape = QuotingShape(500, fewest_entries=entries, most_entries=entries, strikes=30)
    path, truth = prepare(Dataset("day", shape), tmp_path)

    frames = [segment.data for segment in segments(path)]
    mass_quotes = [frame for frame in frames if struct.unpack_from("<H", frame, 6) == (517,)]

    # The two headers, the root block, the group's header, and the entries.
    assert [len(frame) for frame in mass_quotes] == [12 + 123 + 3 + 38 * entries] * 500
    assert sum(number_in(frame, "LastQty") or 0 for frame in frames) == truth.filled_qty
