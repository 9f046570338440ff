"""What `quotes` says of a capture agrees with the book of the exchange that made it."""

from collections import Counter
from functools import cache
from random import Random

import pytest

import ilinkdissect
from ilinkdissect.sources import merge, reader
from testkit import raw
from testkit.quoter.dialects import DIALECTS
from testkit.quoter.random_day import OPTIONS, RandomQuoting
from testkit.trading import BUY, SELL

SEEDS = range(3)
MOMENTS = 30
LOSS_RATE = 0.05
SIDES = {BUY: "buy", SELL: "sell"}

each_day = pytest.mark.parametrize(("dialect", "seed"), [(name, seed) for name in DIALECTS for seed in SEEDS])
with_groups_or_without = pytest.mark.parametrize("has_groups", [True, False], ids=["groups", "no-groups"])


@cache
def day_of(seed, dialect, pure_acks=True):
    return RandomQuoting(seed, dialect, pure_acks=pure_acks)


def opened(packets, folder, has_groups=True):
    (folder / "day.pcap").write_bytes(raw.pcap(packets))
    rows = [f"{each.security_id},{each.symbol},{each.group}\n" for each in OPTIONS]
    (folder / "options.csv").write_text("".join(["security_id,symbol,group\n", *rows]))
    return ilinkdissect.Capture(
        folder / "day.pcap", instruments=folder / "options.csv" if has_groups else None
    )


def with_losses(day, seed):
    losable = day.losable_packets()
    lost = set(Random(seed).sample(losable, round(len(losable) * LOSS_RATE)))
    return [packet for number, packet in enumerate(day.tape.packets, 1) if number not in lost], sorted(lost)


def book_at(day, time):
    return {
        (desk.session.name, instrument.security_id, SIDES[side]): quoted
        for desk in day.desks
        for (instrument, side), quoted in desk.book.at(time).items()
    }


def keyed(capture, records):
    names = {session["id"]: session["name"] for session in capture.sessions()}
    return [((names[each["session"]], each["security_id"], each["side"]), each) for each in records]


def quotes_at(capture, time):
    return dict(keyed(capture, capture.quotes(at=time).records()))


def terms_of(quoted):
    return {
        "price": str(quoted.price),
        "qty": quoted.qty,
        "leaves_qty": quoted.leaves_qty,
        "quote_id": str(quoted.quote_id),
        "entry_id": str(quoted.entry_id),
        "set_id": quoted.set_id,
    }


def disagreements(records, book, knows_groups):
    for key, quoted in book.items():
        record = records[key]
        readings = quoted.readings if knows_groups else quoted.readings | quoted.ungrouped_readings
        if record["status"] not in readings:
            yield key, record["status"], sorted(readings)
        elif record["status"] == "working":
            wanted = terms_of(quoted)
            if not quoted.is_surely_working:
                del wanted["quote_id"]  # Only a fill showed that it rests, and a fill has no QuoteID.
            if (found := {name: record[name] for name in wanted}) != wanted:
                yield key, found, wanted


def dead_but_called_working(records, book):
    working = [key for key, record in records.items() if record["status"] == "working"]
    return [key for key in working if key not in book or not book[key].is_live]


def test_the_days_hold_every_kind_of_move():
    for dialect in DIALECTS:
        made = sum((day_of(seed, dialect).made for seed in SEEDS), Counter())

        assert set(made) >= {move.__name__ for move in day_of(0, dialect).weights}


@each_day
@with_groups_or_without
def test_quotes_agree_with_the_book_whenever_nothing_is_in_flight(tmp_path, dialect, seed, has_groups):
    day = day_of(seed, dialect)
    capture = opened(day.tape.packets, tmp_path, has_groups)

    for time, move in sorted([*Random(seed).sample(day.pauses, MOMENTS), day.pauses[-1]]):
        records, book = quotes_at(capture, time), book_at(day, time)

        assert set(records) == set(book), f"after {move}, at {time}"
        # Every iLink 2 entry names its group.
        assert list(disagreements(records, book, has_groups or day.is_fix)) == [], f"after {move}, at {time}"


@each_day
@with_groups_or_without
def test_a_dead_quote_is_never_called_working_between_two_packets(tmp_path, dialect, seed, has_groups):
    day = day_of(seed, dialect)
    capture = opened(day.tape.packets, tmp_path, has_groups)

    for time, _ in sorted(Random(seed).sample(day.tape.packets, MOMENTS)):
        assert dead_but_called_working(quotes_at(capture, time), book_at(day, time)) == [], f"at {time}"


@each_day
@pytest.mark.parametrize("pure_acks", [True, False], ids=["acks", "no-acks"])
def test_with_packets_lost_a_dead_quote_is_never_called_working(tmp_path, dialect, seed, pure_acks):
    """Without the client's bare ACKs, only a later packet shows that one of CME's is missing."""
    day = day_of(seed, dialect, pure_acks)
    packets, lost = with_losses(day, seed)
    capture = opened(packets, tmp_path)
    pauses = [time for time, _ in day.pauses]
    after_losses = [min(each for each in pauses if each > day.tape.packets[n - 1][0]) for n in lost]
    working = 0

    for time in sorted({*after_losses, *Random(seed).sample(pauses, MOMENTS // 2)}):
        records, book = quotes_at(capture, time), book_at(day, time)
        working += sum(record["status"] == "working" for record in records.values())

        assert dead_but_called_working(records, book) == [], f"at {time}, without packets {lost}"
        for key, record in records.items():
            if record["status"] == "working":
                found = (record["price"], record["leaves_qty"])
                assert found == (str(book[key].price), book[key].leaves_qty), (
                    f"{key} at {time}, without {lost}"
                )
    assert working > MOMENTS, "a loss should cost only the quotes that it may have touched"


@pytest.mark.parametrize("dialect", DIALECTS)
@pytest.mark.parametrize("is_lossy", [False, True], ids=["whole", "lossy"])
@pytest.mark.parametrize("chunk_size", [100, 5000])
def test_the_chunk_size_changes_nothing(tmp_path, monkeypatch, dialect, is_lossy, chunk_size):
    day = day_of(0, dialect)
    packets = with_losses(day, 0)[0] if is_lossy else day.tape.packets
    midday, _ = day.pauses[len(day.pauses) // 2]

    def answers():
        capture = opened(packets, tmp_path, has_groups=False)
        tables = [capture.quotes(), capture.quotes(at=midday), capture.orders(), capture.findings()]
        return [table.records() for table in [*tables, capture.latency()]]

    in_one_chunk = answers()
    monkeypatch.setattr(merge, "read_chunks", lambda *given: reader.read_chunks(*given[:3], chunk_size))

    assert answers() == in_one_chunk


@each_day
def test_no_order_outlives_its_quote(tmp_path, dialect, seed):
    day = day_of(seed, dialect)
    capture = opened(day.tape.packets, tmp_path)
    after_trades = [pause for pause in day.pauses if pause[1] == "trade"][:5]
    seen_working = 0

    for time, move in sorted([*Random(seed).sample(day.pauses, MOMENTS // 2), *after_trades]):
        orders, quotes, book = capture.orders(at=time).records(), quotes_at(capture, time), book_at(day, time)
        working = [(key, order) for key, order in keyed(capture, orders) if order["status"] == "working"]
        seen_working += len(working)

        assert all(order["is_quote"] for order in orders)
        assert len(dict(working)) == len(working), f"two orders for one quote after {move}, at {time}"
        for key, _ in working:
            assert (quotes[key]["status"], book[key].is_live) == ("working", True), (
                f"{key} after {move}, at {time}"
            )
    assert seen_working


@each_day
def test_quote_fills_add_up_whatever_a_refresh_does_to_cum_qty(tmp_path, dialect, seed):
    day = day_of(seed, dialect)
    capture = opened(day.tape.packets, tmp_path)

    positions = capture.positions().records()

    assert [sum(each[key] for each in positions) for key in ("bought", "sold", "unseen_qty")] == [
        *(sum(desk.traded_qty[side] for desk in day.desks) for side in (BUY, SELL)),
        0,
    ]
