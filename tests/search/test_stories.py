"""Cases that random cuts seldom reach, with the answer worked out by hand."""

from collections import Counter
from pathlib import Path

import pytest

from ilinkdissect import Selection
from ilinkdissect.analysis.lookup import window as lookup
from ilinkdissect.analysis.lookup.columns import SAMPLES_OF_A_TYPE
from ilinkdissect.search import shortlist, workers
from ilinkdissect.search.search import Search
from testkit.ilink3 import Ilink3Session
from testkit.network import MILLISECOND, SECOND, Tape
from testkit.trading import BUY, ES_MARCH
from tests.search.cutting import LAYOUTS, payload_of, with_payload, write, write_cut
from tests.search.running import ROOT

HOUR = 3600 * SECOND


@pytest.fixture(autouse=True)
def no_window(monkeypatch):
    """These files are tiny, and would otherwise all lie within the look-up's window."""
    monkeypatch.setattr(lookup, "WINDOW", 0)


class Story:
    def __init__(self, folder):
        self.folder, self.tape, self.cuts = folder, Tape(pure_acks=False), []
        self.session = Ilink3Session(self.tape)
        self.session.logon()

    def rotate(self, pause=HOUR):
        self.cuts.append(len(self.tape.packets))
        self.tape.wait(pause)

    def place(self, clordid):
        return self.session.place(clordid, ES_MARCH, BUY, 10, "601200")

    def other_files(self, count):
        for _ in range(count):
            self.rotate()
            self.place(f"OTHER-{len(self.cuts)}")
        self.rotate()

    def search(self, **selection):
        write_cut(self.folder, self.tape.packets, self.cuts)
        return hits(self.folder, **selection)


def hits(folder, **selection):
    search = Search([str(folder)], Selection(**selection))
    search.run(jobs=1)
    found = [(Path(message.file).stem, message.name) for block in search.blocks() for message in block]
    return found, search.warnings()


@pytest.fixture
def story(tmp_path):
    return Story(tmp_path)


def test_most_files_are_read_once_and_only_those_with_hits_again(story, monkeypatch):
    story.other_files(4)
    order = story.place("A")
    story.other_files(4)
    story.session.fill(order, 10)
    story.other_files(4)
    story.place("B")
    by_workers, at_the_end = Counter(), []
    run_task, read_part = workers.run_task, shortlist.read_part
    monkeypatch.setattr(
        workers, "run_task", lambda task: by_workers.update(list(task.files)) or run_task(task)
    )
    monkeypatch.setattr(
        shortlist, "read_part", lambda *given: at_the_end.extend(given[1]) or read_part(*given)
    )

    found, warnings = story.search(order_ids=[order.order_id])

    assert found == [
        ("ring5", "NewOrderSingle"),
        ("ring5", "ExecutionReportNew"),
        ("ring10", "ExecutionReportTradeOutright"),
    ]
    assert (by_workers, at_the_end) == (Counter(range(16)), [5, 10])
    assert warnings == []  # The files that were passed over are no gap.


def test_a_late_clordid_leads_back_to_the_orders_first_day(story):
    order = story.place("A")
    story.other_files(30)
    story.session.accept(story.session.replace(order, price="601225", clordid="B"))

    found, _ = story.search(clordids=["B"])

    assert [file for file, _ in found] == ["ring0", "ring0", "ring31", "ring31"]


def test_an_order_whose_beginning_is_among_the_samples_still_has_its_middle(story):
    order, other = story.place("A"), story.place("OTHER")
    story.rotate()
    for replaced in [*[other] * SAMPLES_OF_A_TYPE, order]:
        story.session.accept(story.session.replace(replaced, price="601225"))
    story.other_files(1)
    story.session.accept(story.session.replace(order, price="601250", clordid="B"))

    found, _ = story.search(clordids=["B"])

    assert [file for file, _ in found] == ["ring0", "ring0", "ring1", "ring1", "ring3", "ring3"]


def test_a_reused_clordid_does_not_draw_in_the_other_order(story):
    first = story.place("SAME")
    story.other_files(2)
    story.session.fill(first, 10)
    story.other_files(2)
    second = story.place("SAME")

    found, _ = story.search(order_ids=[second.order_id])

    assert found == [("ring6", "NewOrderSingle"), ("ring6", "ExecutionReportNew")]


def test_a_business_reject_is_joined_to_a_request_many_files_before(story):
    order = story.place("A")
    request = story.session.cancel(order)
    story.other_files(3)
    story.session.business_reject(request, 100, "No")

    found, _ = story.search(order_ids=[order.order_id])

    assert found[2:] == [("ring0", "OrderCancelRequest"), ("ring4", "BusinessReject")]


@pytest.mark.parametrize("cuts", [(1,), (30,), (3, 9), (20, 40, 60)])
def test_the_only_match_is_split_between_files(story, cuts):
    story.other_files(1)
    story.place("SPLIT")
    (time, request), answer = story.tape.packets[-2:]
    ends = zip((0, *cuts), (*cuts, len(payload_of(request))), strict=True)
    first = len(story.tape.packets) - 2
    story.tape.packets[first:] = [
        *((time + start, with_payload(request, start, end)) for start, end in ends),
        answer,
    ]
    story.cuts += range(first + 1, first + len(cuts) + 2)

    found = story.search(filter='name == NewOrderSingle && ClOrdID == "SPLIT"')

    assert found == ([(f"ring{2 + len(cuts)}", "NewOrderSingle")], [])


def test_a_missing_file_is_a_gap(story):
    order = story.place("A")
    story.other_files(3)
    story.place("B")
    write_cut(story.folder, story.tape.packets, story.cuts)[2].unlink()

    _, warnings = hits(story.folder, order_ids=[order.order_id])

    assert warnings == ["the captures are damaged (tcp-gap x2), so this may be partial"]


def test_what_one_tap_lost_and_another_has_is_no_gap(story):
    order = story.place("A")
    story.place("B")
    packets = story.tape.packets
    write(story.folder / "a.pcap", packets[:-4] + packets[-3:])
    write(story.folder / "b.pcap", [(time + 50, frame) for time, frame in packets])

    assert hits(story.folder, order_ids=[order.order_id]) == (
        [("b", "NewOrderSingle"), ("a", "ExecutionReportNew")],
        [],
    )


def test_a_tap_whose_clock_shows_the_request_after_its_answer(story):
    story.tape.wait(SECOND)
    order = story.place("A")
    requests, answers = LAYOUTS["a tap each way"](story.tape.packets, None)
    write(story.folder / "out.pcap", [(time + 5 * MILLISECOND, frame) for time, frame in requests])
    write(story.folder / "in.pcap", answers)

    found, _ = hits(story.folder, order_ids=[order.order_id])

    assert found == [("out", "NewOrderSingle"), ("in", "ExecutionReportNew")]


def test_a_time_of_day_is_on_the_archives_first_day_in_every_file(story):
    story.tape.wait(HOUR)
    story.place("MONDAY")
    story.rotate(24 * HOUR)
    story.place("TUESDAY")

    assert story.search(start="15:00", end="16:00")[0] == [
        ("ring0", "NewOrderSingle"),
        ("ring0", "ExecutionReportNew"),
    ]
    assert story.search(filter='time > "16:00"')[0] == [
        ("ring1", "NewOrderSingle"),
        ("ring1", "ExecutionReportNew"),
    ]


def test_rotated_fix_logs_are_searched_too(tmp_path):
    lines = (ROOT / "captures/ilink2.log").read_bytes().splitlines(keepends=True)
    for number, line in enumerate(lines):
        (tmp_path / f"{number}.log").write_bytes(line)

    found, _ = hits(tmp_path, order_ids=[6400000000302])

    assert [int(file) for file, _ in found] == [
        n for n, line in enumerate(lines) if b"=FIX-0004" in line or b"=FIX-0005" in line
    ]
    assert len(found) == 4
