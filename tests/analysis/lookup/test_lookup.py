"""A look-up keeps only a window of the capture, and reads again when an order reaches behind it."""

import pytest

import ilinkdissect
from ilinkdissect import Selection
from ilinkdissect.analysis.lookup import window as lookup
from ilinkdissect.engine.sources import Files
from ilinkdissect.sources import merge, reader
from testkit.exchange_model import ExchangeModel
from testkit.trading import BUY, ES_MARCH


@pytest.fixture
def readings(monkeypatch):
    """Shrink chunks and the window to a few packets, and count the readings."""
    monkeypatch.setattr(lookup, "WINDOW", 60_000)
    monkeypatch.setattr(merge, "read_chunks", lambda *given: reader.read_chunks(*given[:3], 1024))
    count, read = [], Files.read_unmasked
    monkeypatch.setattr(Files, "read_unmasked", lambda *given: count.append(1) or read(*given))
    return count


def packets(path, **selection):
    return [message.packet for message in ilinkdissect.Capture(path).messages(Selection(**selection))]


def noise(session, count):
    for number in range(count):
        session.accept(session.cancel(session.place(f"N{number}", ES_MARCH, BUY, 1, "100")))


def life(session, order):
    return [each.packet for each in session.sent if order in each.orders]


def test_an_order_within_the_window_takes_one_reading(tape, session, tmp_path, readings):
    noise(session, 20)
    order = session.place("A", ES_MARCH, BUY, 5, "100")
    noise(session, 20)
    session.business_reject(session.cancel(order), 8, "Throttled")

    assert packets(tape.write(tmp_path / "day.pcap"), order_ids=[order.order_id]) == life(session, order)
    assert len(readings) == 1


def test_a_late_clordid_leads_back_to_the_start_of_the_day(tape, session, tmp_path, readings):
    order = session.place("DAWN", ES_MARCH, BUY, 5, "100")
    for clordid in ("NOON", "DUSK"):
        noise(session, 20)
        session.accept(session.replace(order, clordid))

    assert packets(tape.write(tmp_path / "day.pcap"), clordids=["DUSK"]) == life(session, order)
    assert len(readings) == 2


@pytest.mark.parametrize("dialect", ["ilink3", "ilink2"])
@pytest.mark.parametrize("seed", range(2))
def test_any_order_is_found_whole_through_a_small_window(tmp_path, readings, dialect, seed):
    model = ExchangeModel(seed, dialect)
    path = model.tape.write(tmp_path / "day.pcap")

    for entry in [entry for entry in model.book if entry.order.order_id][::2]:
        assert sorted(packets(path, order_ids=[entry.order.order_id])) == model.packets_of([entry])
