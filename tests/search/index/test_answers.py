"""With an index in any state, a search gives what one process gives, and opens only the files that matter."""

import os
import random
import shutil
import zlib
from pathlib import Path

import pytest

from ilinkdissect import Capture, Selection, build_index
from ilinkdissect.analysis.lookup import window as lookup
from ilinkdissect.search.index import folder as index_folder
from ilinkdissect.search.index.folder import ArchiveIndex
from ilinkdissect.search.search import Search
from ilinkdissect.sources.inputs import FileReader, Input
from ilinkdissect.wire.containers.container import CorruptError
from testkit import raw
from tests.decode import spoilt_logons
from tests.search.cutting import (
    LAYOUTS,
    disturbed,
    payload_of,
    rotate,
    slowed,
    split,
    with_payload,
    write_cut,
)
from tests.search.running import ROOT
from tests.search.test_clocks import logged
from tests.search.test_equality import model_of, records, selections
from tests.search.test_stories import HOUR, Story
from tests.wire.containers.test_faulty_taps import metamako

ROUNDS = int(os.environ.get("MODEL_SEEDS", "1"))
STATES = ("present", "partial", "stale", "corrupt")


@pytest.fixture(autouse=True)
def no_window(monkeypatch):
    """These files are tiny, and would otherwise all lie within the look-up's window."""
    monkeypatch.setattr(lookup, "WINDOW", 0)


@pytest.fixture
def captures(tmp_path):
    return tmp_path / "captures"


@pytest.fixture
def story(captures):
    return Story(captures)


@pytest.fixture
def opened(monkeypatch):
    """The names of the captures that have been opened."""
    names, open_input = set(), Input.open
    monkeypatch.setattr(Input, "open", lambda file: names.add(Path(file.name).stem) or open_input(file))
    return names


def index(captures, **options):
    return build_index(captures, folder=captures.with_name("index"), jobs=1, **options)


def entries(captures):
    return sorted(captures.with_name("index").glob("*/*"))


def searched(captures, selection, **options):
    known = ArchiveIndex(str(captures.with_name("index")), options.get("schema"))
    search = Search([str(captures)], selection, known, **options)
    search.run(jobs=1)
    return search


def hits(captures, selection, **options):
    blocks = searched(captures, selection, **options).blocks()
    return [(Path(message.file).stem, message.name) for block in blocks for message in block]


def indexed(story, opened):
    write_cut(story.folder, story.tape.packets, story.cuts)
    index(story.folder)
    opened.clear()
    return story.folder


def corrupt(path, chance, others):
    data = path.read_bytes()
    at = chance.randrange(len(data))
    flipped = data[:at] + bytes([data[at] ^ 1 << chance.randrange(8)]) + data[at + 1 :]
    zeroed = data[:at] + bytes(len(data) - at)
    path.write_bytes(chance.choice([flipped, zeroed, data[:at], b"", chance.choice(others)]))


@pytest.mark.parametrize("turn", range(ROUNDS))
@pytest.mark.parametrize("state", STATES)
@pytest.mark.parametrize("dialect", ["ilink3", "ilink2"])
def test_an_index_in_any_state_changes_no_answer(captures, monkeypatch, dialect, state, turn):
    chance = random.Random(f"{dialect} {state} {turn}")
    layout = list(LAYOUTS)[(STATES.index(state) + turn + (dialect == "ilink2")) % len(LAYOUTS)]
    if chance.random() < 0.3:  # Few bytes are read without workers, and without a first look-up.
        monkeypatch.undo()
    model = model_of(turn % 3, dialect)
    packets = disturbed(slowed(split(model.tape.packets, chance, 0.3), chance, 0.04), chance, 0.03)
    rings = LAYOUTS[layout](packets, chance)

    def cut(number):
        shutil.rmtree(captures / f"tap{number}", ignore_errors=True)
        rotate(captures / f"tap{number}", rings[number], chance, chance.choice([5, 12]))

    for number in range(len(rings)):
        cut(number)
    index(captures)
    if state == "stale":
        cut(0)
    made = {path: path.read_bytes() for path in entries(captures)}
    start, end = sorted(time for time, _ in chance.sample(packets, 2))
    timed = [Selection(start=start, end=end), Selection(filter="Side == Buy", start=end)]

    plain = Search([str(captures)], Selection([1]))
    plain.run(jobs=1)

    for selection in [*selections(model, chance)[:4], *timed]:
        for path, data in made.items():  # A search mends the index, so each begins with the old one.
            path.write_bytes(data)
            if state == "partial" and chance.random() < 0.5:
                path.unlink()
            if state == "corrupt" and chance.random() < 0.7:
                corrupt(path, chance, list(made.values()))
        found = searched(captures, selection)

        assert records(found.blocks()) == records(Capture(captures).blocks(selection)), selection
        assert (found.warnings(), found.problems) == (plain.warnings(), {})


def test_only_the_files_with_the_orders_ids_are_opened(story, opened):
    story.other_files(4)
    order = story.place("A")
    story.other_files(4)
    story.session.accept(story.session.replace(order, price="601225", clordid="B"))
    story.other_files(4)
    story.place("C")

    found = hits(indexed(story, opened), Selection(clordids=["B"]))

    assert [file for file, _ in found] == ["ring5", "ring5", "ring10", "ring10"]
    assert opened == {"ring5", "ring10"}


def test_an_id_that_no_file_holds_opens_none(story, opened):
    story.other_files(4)
    story.place("A")

    assert (hits(indexed(story, opened), Selection([1234])), opened) == ([], set())


@pytest.mark.parametrize("text", [None, "OrderQty == 10"])
def test_only_the_files_of_those_times_are_opened(story, opened, text):
    story.other_files(4)
    story.place("A")
    time = story.tape.packets[-2][0]
    story.other_files(4)
    story.place("B")

    found = hits(indexed(story, opened), Selection(filter=text, start=time, end=time))

    assert (found, opened) == ([("ring5", "NewOrderSingle")], {"ring5"})


def test_a_split_message_is_found_and_its_files_are_not_opened_for_another(story, opened):
    other = story.place("OTHER")
    story.other_files(1)
    story.place("SPLIT")
    (time, request), _ = story.tape.packets[-2:]
    halves = with_payload(request, 0, 60), with_payload(request, 60, len(payload_of(request)))
    story.tape.packets[-2:] = [(time + n, half) for n, half in enumerate(halves)]
    story.cuts.append(len(story.tape.packets) - 1)
    captures = indexed(story, opened)

    assert (len(hits(captures, Selection([other.order_id]))), opened) == (2, {"ring0"})
    assert hits(captures, Selection(clordids=["SPLIT"])) == [("ring3", "NewOrderSingle")]


def test_a_file_that_has_gone_is_still_a_gap_and_loses_its_entry(story, opened):
    order = story.place("A")
    story.other_files(3)
    story.place("B")
    captures = indexed(story, opened)
    (captures / "ring2.pcap").unlink()

    warnings = searched(captures, Selection([order.order_id])).warnings()

    assert warnings == ["the captures are damaged (tcp-gap x2), so this may be partial"]
    assert (index(captures).read, len(entries(captures))) == (0, 4)


def test_a_file_that_changed_is_read_again_though_its_size_and_time_were_kept(story, opened):
    story.other_files(1)
    story.place("OLD")
    path = indexed(story, opened) / "ring2.pcap"
    status = path.stat()
    path.write_bytes(path.read_bytes().replace(b"OLD", b"NEW"))
    os.utime(path, ns=(status.st_atime_ns, status.st_mtime_ns))

    assert len(hits(story.folder, Selection(clordids=["NEW"]))) == 2
    assert index(story.folder).read == 0  # The search made its entry again.


def test_indexing_again_reads_only_what_is_new_damaged_or_of_another_version(story, opened, monkeypatch):
    story.other_files(3)
    story.place("A")
    captures = indexed(story, opened)
    last = captures / "ring4.pcap"

    assert (index(captures).read, opened) == (0, set())
    last.rename(last.with_stem("renamed"))
    assert (index(captures).read, opened) == (1, {"renamed"})
    for path in entries(captures)[:2]:
        path.write_bytes(path.read_bytes()[:-1])
    assert index(captures).read == 2
    monkeypatch.setattr(index_folder, "VERSION", "later")
    assert (index(captures).read, len(entries(captures))) == (5, 5)


def test_a_fault_of_the_storage_is_not_remembered(story, monkeypatch):
    story.place("A")
    write_cut(story.folder, story.tape.packets, [])
    readinto = FileReader.readinto

    def failing(reader, target):
        if reader.file.tell() >= 600:
            raise CorruptError("it could not be read (input/output error)")
        return readinto(reader, target[:600])

    with monkeypatch.context() as patch:
        patch.setattr(FileReader, "readinto", failing)
        assert len(index(story.folder).problems) == 1

    assert len(hits(story.folder, Selection(clordids=["A"]))) == 2


def test_each_clock_of_a_log_has_its_own_entries(captures):
    captures.mkdir()
    (captures / "a.log").write_text(logged("20260302-08:30:02.000", "A"))
    ways = {"15:30": {}, "08:30": {"log_time": True}, "14:30": {"log_time": True, "tz": "America/Chicago"}}

    for hour, options in ways.items():
        assert index(captures, **options).read == 1
        selection = Selection(start=f"2026-03-02T{hour}:00Z", end=f"2026-03-02T{hour}:59Z")
        assert len(hits(captures, selection, **options)) == 1
    assert len(entries(captures)) == 3


def test_an_entry_by_the_captures_clock_does_not_hide_a_hardware_time(story, opened):
    story.place("A")
    time = story.tape.packets[-1][0] + 5 * HOUR
    story.tape.packets[:] = [(at, metamako(frame, at + 5 * HOUR)) for at, frame in story.tape.packets]
    captures = indexed(story, opened)

    assert hits(captures, Selection(start=time)) == []
    assert hits(captures, Selection(start=time), hardware_time=True) == [("ring0", "ExecutionReportNew")]


SCHEMA = """<sbe:messageSchema xmlns:sbe="http://www.fixprotocol.org/ns/simple/1.0" id="8" version="9">
<types/><sbe:message name="ExecutionReportNew522" id="522" blockLength="16">
<field name="OrderID" id="37" type="uint64" offset="{}"/></sbe:message></sbe:messageSchema>"""


def test_a_schema_that_is_edited_gets_new_entries(captures, tmp_path):
    captures.mkdir()
    report = (
        bytes.fromhex("1c00 feca 1000 0a02 0800 0900") + (7).to_bytes(8, "little") + (9).to_bytes(8, "little")
    )
    (captures / "a.pcap").write_bytes(
        raw.pcap(raw.timed([raw.Segment(0, 1, spoilt_logons.SEQUENCE + report)]))
    )
    schema = tmp_path / "schema.xml"

    for offset, order_id in ((0, 7), (8, 9)):
        schema.write_text(SCHEMA.format(offset))
        assert index(captures, schema=str(schema)).read == 1
        assert hits(captures, Selection([order_id]), schema=str(schema)) == [("a", "ExecutionReportNew")]


def test_market_data_is_found_in_files_whose_entries_know_nothing_of_it(captures):
    whole = Capture(ROOT / "captures/market.pcap", market=True)
    published = whole.messages(Selection(filter="protocol == mdp3"))
    selection = Selection(start=list(published)[-1].time)
    captures.mkdir()
    shutil.copy(ROOT / "captures/market.pcap", captures)
    index(captures)

    found = hits(captures, selection, market=True)

    assert [name for _, name in found] == [message.name for message in whole.messages(selection)] != []


def unpacked(entry):
    """Return the head and the messages, which are compressed one after the other."""
    head, messages = zlib.decompressobj(), zlib.decompressobj()
    return head.decompress(entry.read_bytes()[8:]) + messages.decompress(head.unused_data)


@pytest.mark.parametrize("sample", ["futures.pcap", "ilink2.pcap", "ilink2.log"])
def test_an_entry_has_the_logons_but_not_their_credentials(captures, sample):
    captures.mkdir()
    shutil.copy(ROOT / "captures" / sample, captures)
    index(captures)
    entries(captures)[0].unlink()
    searched(captures, Selection([1]), show_secrets=True)  # It makes the entry again, and must mask it too.

    (held,) = map(unpacked, entries(captures))

    assert b"InventedAccessKey" in (captures / sample).read_bytes()
    assert b"*" * 20 in held
    assert b"InventedAccessKey" not in held and b"invented-signature" not in held


@pytest.mark.parametrize(
    "spoil", [*spoilt_logons.BINARY, *spoilt_logons.TEXT], ids=lambda spoil: spoil.__name__
)
def test_an_entry_has_no_credential_that_a_spoilt_logon_put_outside_its_field(captures, spoil):
    chance = random.Random(0)
    sound = spoilt_logons.SEQUENCE if spoil in spoilt_logons.BINARY else spoilt_logons.HEARTBEAT
    segments = [raw.Segment(0, 1, sound + spoil(chance) + sound * 30, port=50001 + n) for n in range(10)]
    captures.mkdir()
    (captures / "a.pcap").write_bytes(raw.pcap(raw.timed(segments)))

    index(captures)

    (held,) = map(unpacked, entries(captures))
    assert sound in held and spoilt_logons.MARK * 4 not in held
