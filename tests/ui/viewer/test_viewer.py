"""The viewer, driven by keys. Expected values are from the stories in captures/README.md."""

import asyncio
import json
import os
import tempfile
import time
from contextlib import asynccontextmanager
from pathlib import Path

import pytest
from scapy.utils import RawPcapNgReader
from textual import events

from ilinkdissect import Selection
from ilinkdissect.engine.opening import open_capture
from ilinkdissect.store import spill
from ilinkdissect.ui.viewer.app import Viewer
from ilinkdissect.ui.viewer.backend.browser import Browser
from ilinkdissect.ui.viewer.backend.tasks import TaskPool, Urgency
from testkit.ilink3 import Ilink3Session
from testkit.network import Tape
from testkit.trading import BUY, ES_MARCH
from tests.ui.text.test_dates_and_labels import MESSAGES as TWO_DAYS

INCIDENT = Path(__file__).parents[3] / "captures" / "incident.pcap"
ORDER = "6400000000042"
PATIENCE = 60  # seconds; only a failure takes so long


class User:
    def __init__(self, pilot):
        self.pilot, self.app = pilot, pilot.app

    @property
    def screen(self):
        return "\n".join(strip.text for strip in self.app.screen._compositor.render_strips())

    @property
    def line(self):
        return self.app.messages.list.line

    async def press(self, *keys):
        await self.pilot.press(*keys)

    async def answer(self, key, text):
        await self.press(key)
        self.app.post_message(events.Paste(text))
        await self.press("enter")

    async def until(self, holds, wanted="what was waited for"):
        deadline = time.monotonic() + PATIENCE
        while time.monotonic() < deadline:
            if holds():
                return
            await asyncio.sleep(0.02)
        pytest.fail(f"{wanted} is not in\n{self.screen}")

    async def sees(self, *words):
        await self.until(lambda: all(word in self.screen for word in words), words)

    async def field(self, name):
        await self.press("tab")
        fields = self.app.messages.fields
        place = next(place for place in range(fields.count) if f" {name} " in fields.row(place).plain)
        await self.press("g", *"j" * place)


@asynccontextmanager
async def viewing(path=INCIDENT, selection=None, size=(160, 50), ready="Findings (", **options):
    browser = Browser(open_capture(path, **options))
    try:
        async with Viewer(browser, selection or Selection()).run_test(size=size) as pilot:
            user = User(pilot)
            await user.sees(ready)
            yield user
    finally:
        browser.close()


def one_order(clordid="A1"):
    tape = Tape()
    session = Ilink3Session(tape)
    session.logon()
    return tape, session, session.place(clordid, ES_MARCH, BUY, 10, "601200")


async def test_a_field_lights_its_bytes_and_a_byte_chooses_its_field():
    async with viewing(selection=Selection(ORDER), ready="Sent new order") as user:
        await user.field("OrderQty")
        await user.press("y")
        assert user.app.clipboard == "20"
        await user.press("tab", "y")
        assert user.app.clipboard == "14 00 00 00"
        await user.press(*"l" * 8)
        await user.sees("tag 54", "1 Buy", "2 Sell")
        await user.press("g", "h", "h")  # A byte of a closed branch opens it.
        await user.sees("SchemaID")


async def test_a_poll_that_falls_due_while_the_viewer_closes_does_nothing():
    async with viewing() as user:
        drawn = []
        user.app.keys.show = drawn.append
    user.app.poll()
    assert drawn == []


async def test_a_fault_and_its_rule_are_shown():
    async with viewing(selection=Selection((), "NQ-0009"), size=(80, 24), ready="NQ-0009 (no") as user:
        await user.sees("FAULT", "error required-field")
        await user.press("tab", "i")
        await user.sees("tag 9537", "empty but required", "Rule:")


async def test_a_filter_is_checked_completed_and_remembered():
    async with viewing() as user:
        await user.press("/", *"Sid==", "enter")
        await user.sees("✗")
        await user.press("ctrl+u", *"Si", "tab", *"==Se", "tab")
        await user.sees("Filter: Side==Sell", "✓")
        await user.press("enter")
        await user.answer("/", "name == BusinessReject")
        await user.sees("5 of 280 messages")
        await user.press("/", "up")
        await user.sees("Filter: Side==Sell")


async def test_keys_that_are_typed_ahead_reach_the_right_place():
    async with viewing() as user:
        for key in ["slash", *ORDER, "enter", "2"]:
            user.app.post_message(events.Key(key, key if len(key) == 1 else None))
        await user.sees("58 orders")
        await user.press("1")
        await user.sees("9 of 280")


@pytest.mark.parametrize("name", [ORDER, "ALGO-0042-R1\n"])
async def test_a_pasted_id_follows_its_order(name):
    async with viewing(size=(80, 24)) as user:
        user.app.post_message(events.Paste(name))
        await user.press("enter")
        await user.sees("9 of 280", "Cancel on disconnect", "Filled 8", f"Accepted as order {ORDER}")


async def test_a_reject_without_ids_leads_to_its_order_and_back():
    async with viewing() as user:
        await user.press("n")
        place = user.line, user.app.messages.list.top
        assert user.line.name == "BusinessReject"
        await user.press("f")
        await user.sees(f"Order {ORDER}", "9 of 280")
        await user.press("r")
        await user.sees("OrderCancelReplaceRequest  Asked to replace: quantity 20 -> 200000")
        await user.press("r")
        await user.sees("error business-reject")
        await user.press("g", "escape")
        assert (user.line, user.app.messages.list.top) == place


async def test_a_field_becomes_a_column_or_a_filter():
    async with viewing(selection=Selection(ORDER), ready="Sent new order") as user:
        await user.field("ClOrdID")
        await user.press("c", "=")
        await user.sees('ClOrdID == "ALGO-0042"', "2 of 280", "ClOrdID      Summary")


async def test_a_filter_can_name_a_key_of_the_order():
    async with viewing() as user:
        assert user.app.browser.complete("order.status == rej").words == ["rejected"]
        await user.answer("/", "order.status == rejected && ClOrdID == ALGO-0043")
        await user.sees("2 of 280")


async def test_going_to_places_and_showing_times(monkeypatch):
    monkeypatch.setenv("TZ", "America/Chicago")
    async with viewing() as user:
        await user.answer(":", "14:30:20")
        assert "ALGO-0043" in user.line.summary
        await user.press("t")
        await user.sees("08:30:20.000", "2026-03-02T08:30:20.")  # in the list, and in the tree
        await user.press("T")
        await user.sees("+0.000000000")
        await user.answer(":", "4")
        assert (user.line.packet, user.line.name) == (4, "Negotiate")


@pytest.mark.parametrize(
    ("tab", "listed", "opened"),
    [
        ("2", "58 orders", "Sent new order ALGO-0001"),
        ("3", "20 fills", "1 of 280"),
        ("4", "3 sessions", "Session 0 ABC"),
        ("5", "OrderQty 200000", "error business-reject"),
        ("6", "48.2 ms", "2 of 280"),
    ],
)
async def test_a_row_of_any_tab_leads_to_its_messages_and_back(tab, listed, opened):
    async with viewing() as user:
        await user.press(tab)
        await user.sees(listed)
        await user.press("enter")
        await user.sees(opened, "Fields")
        await user.press("escape")
        await user.sees(listed, "Enter Open")


async def test_a_filter_limits_the_tabs():
    async with viewing(selection=Selection(filter="ip.addr == 10.1.0.6")) as user:
        await user.press("2")
        await user.sees(" 3 orders", "6400000000045")


async def test_what_is_listed_or_marked_is_exported_in_any_format(tmp_path):
    async with viewing(selection=Selection(ORDER), ready="Sent new order") as user:
        for suffix in ("pcapng", "csv", "parquet", "fix", "txt", "tree"):
            await user.answer("e", str(tmp_path / f"a.{suffix}"))
            await user.sees("Wrote 9 messages")
        await user.press("m", "m", "M")
        await user.answer("e", str(tmp_path / "a.jsonl"))
        await user.sees("Wrote 2 marked messages")
        await user.press("Y")
        assert "ALGO-0042" in user.app.clipboard
        await user.press("3")
        await user.sees("20 fills")
        await user.answer("e", str(tmp_path / "fills.csv"))
        await user.sees("Wrote 20 fills")
    lines = {path.name: path.read_bytes().splitlines() for path in tmp_path.iterdir()}
    assert [len(lines[name]) for name in ("a.csv", "a.fix", "a.txt", "fills.csv")] == [10, 9, 9, 21]
    assert [json.loads(line)["name"] for line in lines["a.jsonl"]] == ["NewOrderSingle", "ExecutionReportNew"]
    with RawPcapNgReader(str(tmp_path / "a.pcapng")) as packets:
        assert len(list(packets)) == 9


async def test_an_export_never_replaces_the_capture(tmp_path):
    path = one_order()[0].write(tmp_path / "a.pcapng")
    before = path.read_bytes()
    async with viewing(path, ready="NewOrderSingle") as user:
        await user.answer("e", str(path))
        await user.sees("✗", "never overwritten")
    assert path.read_bytes() == before


async def test_wire_text_is_shown_and_never_obeyed(tmp_path):
    path = one_order("\x1b[2J[/b][red]x")[0].write(tmp_path / "a.pcap")
    async with viewing(path, ready=r"\x1b[2J[/b][red]x") as user:
        await user.press("G", "f")
        await user.sees(r"Sent new order \x1b[2J[/b][red]x")
        await user.field("ClOrdID")
        await user.press("y", "c", "=")
        await user.sees("2 of 6")
        await user.press("2")
        await user.sees(r"\x1b[2J[/b][red]x")
        assert "\x1b" not in user.screen + user.app.clipboard


async def test_damage_and_empty_results_are_explained():
    async with viewing(size=(80, 24)) as user:
        await user.sees("The capture is damaged (tcp-gap)", "*** (masked)")
        await user.press("f")
        await user.sees("This Negotiate is part of no order's life")
        await user.answer("/", "Pirce")
        await user.sees("No order has the OrderID or ClOrdID Pirce", "did you mean Price")
        await user.answer("/", "OrderQty == 77")
        await user.sees("No message matches: OrderQty == 77")
        await user.press("tab", "j", "l", "enter", *"fryYicmnzz", "?")
        await user.sees("Follow this message's order")


async def test_a_full_disk_is_a_message(monkeypatch):
    monkeypatch.setattr(spill, "PAGE_SIZE", 1)
    monkeypatch.setattr(tempfile, "TemporaryFile", lambda **_: Path("/dev/full").open("r+b", 0))  # noqa: SIM115
    async with viewing() as user:
        await user.sees("no space left on device", "TMPDIR", "Negotiate")


async def test_long_work_is_cancelled_and_leaves_no_file(tmp_path, monkeypatch):
    async with viewing() as user:
        monkeypatch.setattr(TaskPool, "holds_back", lambda _, task: task.urgency is Urgency.QUESTION)
        await user.answer("e", str(tmp_path / "a.csv"))
        await user.sees("Writing")
        await user.press("escape")
        await user.sees("Cancelled")
    assert not list(tmp_path.iterdir())


async def test_a_pipe_is_followed_as_it_grows(tmp_path):
    tape, session, order = one_order()
    head = tape.write(tmp_path / "a.pcap").read_bytes()
    session.fill(order, 4)
    reader, writer = os.pipe()
    os.write(writer, head)
    async with viewing(f"/dev/fd/{reader}", ready="ExecutionReportNew") as user:
        await user.press("f")
        await user.sees("Working. Nothing filled.")
        os.write(writer, tape.write(tmp_path / "a.pcap").read_bytes()[len(head) :])
        await user.sees("Filled 4", "6 left")
        await user.answer("e", str(tmp_path / "live.pcapng"))
        await user.sees("Wrote 3 messages")
    os.close(reader)
    os.close(writer)


async def test_the_mouse_chooses_rows_times_and_tabs():
    async with viewing() as user:
        await user.pilot.click("#list", (20, 3))
        assert user.line.name == "Establish"
        await user.pilot.click("#rate", (149, 0))
        assert user.line.name == "Terminate"
        await user.pilot.click("#tabs", (16, 0))
        await user.sees("58 orders")


async def test_a_capture_of_two_days_is_dated_in_the_list_the_strip_and_the_tabs(tmp_path):
    (tmp_path / "a.log").write_bytes(b"\n".join(TWO_DAYS))

    async with viewing(tmp_path / "a.log", size=(130, 30)) as user:
        await user.sees("03-03 00:00:10.000000000", " 03-02 23:59 ")
        await user.press("2")
        await user.sees("03-02 23:59:50.000000  0 ABC/64", "session 0 ABC/64")
        await user.press("6")
        await user.sees("--log-time")
