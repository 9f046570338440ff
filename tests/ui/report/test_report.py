import hashlib
import re
import shutil
import subprocess
import sys
from html.parser import HTMLParser
from pathlib import Path

import pytest

from ilinkdissect import Selection, __version__
from ilinkdissect.engine.opening import open_capture
from ilinkdissect.engine.rates import message_rates
from testkit.encoder import fix

INCIDENT = "captures/incident.pcap"
MARKUP = "</pre><script>document.title='x'</script><img src=x onerror=alert(1)>{{7*7}}"
CHROMIUM = shutil.which("chromium") or shutil.which("google-chrome")


class Page(HTMLParser):
    """The text of each section, and every tag and attribute in use."""

    def __init__(self, html):
        super().__init__()
        self.html, self.tags, self.attributes, self._texts, self._section = html, [], set(), {}, None
        self.feed(html)

    def handle_starttag(self, tag, attrs):
        self.tags.append(tag)
        self.attributes |= {name for name, value in attrs if not (name == "href" and value.startswith("#"))}
        self._section = dict(attrs)["id"] if tag == "section" else self._section

    def handle_data(self, data):
        self._texts.setdefault(self._section, []).append(data)

    def __getitem__(self, section):
        return " ".join(" ".join(self._texts[section]).split())


def run(*arguments, given=b""):
    command = [sys.executable, "-m", "ilinkdissect", "report", *map(str, arguments)]
    return subprocess.run(command, input=given, capture_output=True, check=False)


def report(*arguments, given=b""):
    done = run(*arguments, "-o", "-", given=given)
    assert done.returncode == 0, done.stderr
    return Page(done.stdout.decode())


def rejected_orders(names, text="no"):
    """Return a log in which each order is rejected."""
    lines = []
    for number, name in enumerate(names, 1):
        order = [(11, name), (38, 1), (44, "5"), (54, 1)]
        header = [(34, number), (52, "20240304-14:30:01.000")]
        lines.append(fix("D", [*header, (49, "ABC123N"), (56, "CME"), *order]))
        lines.append(fix("8", [*header, (49, "CME"), (56, "ABC123N"), *order, (39, 8), (150, 8), (58, text)]))
    return b"\n".join(lines)


@pytest.fixture(scope="module")
def incident():
    return report(INCIDENT, "--instruments", "captures/instruments.csv")


def test_it_opens_with_what_happened(incident):
    for words in (
        "from 2026-03-02 14:30:00 to 14:32:15 (UTC)",
        "3 sessions",
        "One side fell silent origin not shown 14:31:25, session 0 ABC/64",
        "The session was ended by CME: Keep-alive lapsed",
        "CME cancelled 2 orders on disconnect",
    ):
        assert words in incident["summary"]


def test_what_the_capture_missed_is_told_apart_and_blamed_on_nobody(incident):
    wrong, _, missed = incident["summary"].partition("The recording has flaws of its own")
    assert "not in the capture" not in wrong
    assert "a fill that is not in the capture" in missed
    assert "no fault of the client or of CME" in missed
    assert "tcp-gap" in incident["missed"]
    assert "includes 3 whose reports are not in the capture" in incident["positions"]


def test_a_loss_in_the_recording_is_no_trouble_of_the_traffic():
    summary = report(INCIDENT, "-Y", "finding == missing-fill")["summary"]

    assert "No incident was found in this part of the traffic" in summary
    assert "a fill that is not in the capture" in summary


def test_it_has_plots_and_the_affected_orders_with_their_trees(incident):
    assert incident.tags.count("figure") == 4
    assert "Order 6400000000045" in incident["orders"]
    assert "Order without an OrderID buy 5 ESH6 @ 610200 (6102)" in incident["orders"]
    assert "9537 Location" in incident["orders"]


def test_it_records_its_sources(incident):
    for name in (INCIDENT, "captures/instruments.csv"):
        assert hashlib.sha256(Path(name).read_bytes()).hexdigest() in incident["sources"]
    assert f"ilinkdissect {__version__}" in incident["sources"]
    assert (
        f"ilinkdissect report {INCIDENT} --instruments captures/instruments.csv -o -" in incident["sources"]
    )


def test_a_pipe_is_hashed_too():
    log = rejected_orders(["A"])
    assert hashlib.sha256(log).hexdigest() in report("-", given=log)["sources"]


def test_a_selected_order_is_the_only_one_and_its_outcome_opens_the_page():
    page = report(INCIDENT, "--order-id", "6400000000052", "--tz", "America/Chicago")
    assert "08:30:00" in page["summary"]
    assert re.search(r"limited to OrderID 6400000000052\..* Cancelled: ", page["summary"])
    assert re.findall(r"Order (\d+)", page["orders"]) == ["6400000000052"]
    assert "tcp-gap" not in page["findings"]
    assert "tcp-gap" in page["missed"]


def test_at_winds_the_orders_back():
    assert "Working." in report(INCIDENT, "--order-id", "6400000000052", "--at", "14:31:00")["summary"]


def test_a_quiet_stretch_is_said_to_be_quiet():
    assert "No incident was found" in report(INCIDENT, "--to", "14:30:10")["summary"]


def test_a_capture_without_messages_still_gives_a_page():
    page = report("-", given=Path(INCIDENT).read_bytes()[:24])
    assert "holds no iLink or FIX messages" in page["summary"]
    assert "No incident" not in page["summary"]


def test_it_stays_small_and_says_what_it_left_out():
    page = report("-", given=rejected_orders([f"N{number}" for number in range(3000)], "x" * 500))
    assert "2,999 more like it" in page["summary"]
    assert "Left out: 2,980 more orders" in page["orders"]
    assert len(page.html) < 300_000


def test_credentials_are_masked_unless_asked_for():
    log = rejected_orders(["A"]).replace(b"\x0138=1", b"\x01554=hunter2\x0138=1")
    assert "hunter2" not in report("-", given=log).html
    assert "hunter2" in report("-", "--show-secrets", given=log).html


def test_nothing_is_written_for_an_empty_selection_or_over_an_input(tmp_path):
    assert run(INCIDENT, "--order-id", "7", "-o", tmp_path / "r.html").returncode == 1
    assert not list(tmp_path.iterdir())
    (tmp_path / "a.log").write_bytes(log := rejected_orders(["A"]))
    assert run(tmp_path / "a.log", "-o", tmp_path / "a.log").returncode == 2
    assert (tmp_path / "a.log").read_bytes() == log


def test_rates_count_each_direction(tmp_path):
    (tmp_path / "a.log").write_bytes(
        rejected_orders("ABC") + fix("0", [(49, "CME"), (56, "ABC123N"), (52, "20240304-14:30:03.500")])
    )
    rates = message_rates(open_capture(tmp_path / "a.log"), Selection(), 3)
    assert rates == (1709562601 * 10**9, 10**9, [3, 0, 0], [3, 0, 1])


def assert_inert(page):
    assert not {"script", "img", "link", "iframe"} & set(page.tags)
    assert not {"src", "href", "onerror"} & page.attributes
    assert f"ClOrdID {MARKUP}" in page["orders"]
    assert f"{MARKUP}\\x1b[2J" in page["findings"]


def test_markup_on_the_wire_stays_text():
    assert_inert(report("-", given=rejected_orders([MARKUP], MARKUP + "\x1b[2J")))


@pytest.mark.skipif(not CHROMIUM, reason="needs Chromium")
def test_a_browser_agrees(tmp_path):
    run("-", "-o", tmp_path / "r.html", given=rejected_orders([MARKUP], MARKUP + "\x1b[2J"))
    options = ["--headless", "--no-sandbox", f"--user-data-dir={tmp_path}/profile", "--dump-dom"]
    done = subprocess.run(
        [CHROMIUM, *options, (tmp_path / "r.html").as_uri()], capture_output=True, check=True
    )
    assert_inert(Page(done.stdout.decode()))
    assert b"<title>iLink incident report" in done.stdout
