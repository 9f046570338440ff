"""--where, its hints, money and --tz, as a user of the command line meets them."""

import json
import re

import pytest

from tests.cli.test_commands import INCIDENT, ROOT, run

AFTERNOON = ROOT / "captures/bad-afternoon.pcap.gz"
UTC_TIME = re.compile(r"\d\.\d{9}Z|\b14:3\d:\d\d\.\d{6}")


@pytest.mark.parametrize(
    ("arguments", "status"),
    [
        (["fills", "--where", "qty > 999"], 0),
        (["fills", "--order-id", "6400000000042", "--where", "qty > 999"], 0),
        (["positions", "--order-id", "6400000000042", "--where", "qty > 999"], 0),
        (["fills", "--order-id", "1", "--where", "qty > 0"], 1),
        (["findings", "--fail-on", "error", "--where", "severity != error"], 0),
        (["findings", "--fail-on", "error", "--where", "code == throttled"], 1),
        (["findings", "--fail-on", "error", "--where", "code == throtled"], 2),
    ],
)
def test_where_leaves_the_exit_status_to_the_rest(arguments, status):
    assert run(*arguments, INCIDENT).returncode == status


def test_an_emptied_table_is_not_called_a_quiet_day():
    assert run("findings", INCIDENT, "--where", "packet == 0").stdout.startswith("Nothing passes --where")


@pytest.mark.parametrize(
    ("arguments", "hints"),
    [
        (["positions", "-Y", "Side == Buy"], 1),
        (["positions", "--from", "14:30:20"], 1),
        (["fills", "-Y", "Account == ALGO7001"], 1),
        (["latency", "-Y", "tag.5392"], 1),
        (["fills", "-Y", "operator == X"], 1),
        (["messages", "--where", "qty > 1"], 1),
        (["fills", "-Y", "Side == Buy"], 0),
        (["fills", "-Y", "order.account == ALGO7001"], 0),
    ],
)
def test_one_line_points_to_where_if_that_was_probably_meant(arguments, hints):
    lines = run(*arguments, INCIDENT, "-T", "csv").stderr.splitlines()

    assert sum("--where" in line for line in lines) == hints


def test_a_table_says_when_a_selection_chose_rows_and_not_sums():
    assert "adds up all of its trades" in run("positions", INCIDENT, "--order-id", "6400000000042").stdout
    assert "adds up all of its trades" not in run("positions", INCIDENT).stdout


def test_the_field_tables_take_where():
    found = run("fields", "514", "--where", "name == orderqty", "-T", "jsonl").stdout

    assert [json.loads(line)["tag"] for line in found.splitlines()] == [38]


@pytest.mark.parametrize(
    ("instruments", "shown"),
    [
        ("id,symbol,factor,Point Value,currency\n42140878,ESH6,0.01,50,usd\n", "+2,000.00 USD"),
        ("35=d|48=42140878|55=ESH6|15=USD|969=25.0|9787=0.01|1146=12.5|\n", "+2,000.00 USD"),
        ("35=d|48=42140878|55=ESH6|969=25.0|9787=0.01|1146=0|\n", " +40\n"),
        ("id,symbol,factor,point_value\n42140878,ESH6,0.01,fifty\n", " +40\n"),
    ],
)
def test_profit_is_money_where_a_point_has_a_value(tmp_path, instruments, shown):
    """The good-till order's 40 lots are marked one point up, and a point of ES is worth 50."""
    (tmp_path / "instruments").write_text(instruments)
    replayed = "--where", "order_id == 6400000001046 && source == replay"
    mark = int(run("fills", AFTERNOON, *replayed, "-e", "price").stdout) + 100

    found = run(
        "positions", AFTERNOON, *replayed, "--instruments", tmp_path / "instruments", "--mark", f"esh6={mark}"
    )

    assert shown in found.stdout
    assert ("point value 'fifty'" in found.stderr) == ("fifty" in instruments)


def test_a_pipe_has_the_order_names_from_its_first_message():
    data = (ROOT / "captures/incident.pcap").read_bytes().decode("latin-1")

    piped = run("-", "-Y", "ClOrdID == ALGO-0042", "-e", "order.status", input=data, encoding="latin-1")

    assert set(piped.stdout.split()) == {"cancelled"}


def test_search_refuses_the_order_names():
    found = run("search", INCIDENT, "-Y", "order.account == X")

    assert (found.returncode, "can't use order.account" in found.stderr) == (2, True)


@pytest.mark.parametrize(
    "arguments",
    [
        ["messages", "-V", "--order-id", "6400000000042"],
        ["messages", "-e", "time", "-e", "TransactTime"],
        ["orders", "--order-id", "6400000000042", "-e", "time", "-e", "events"],
        ["fills", "-e", "transact_time"],
        ["findings"],
        ["sessions"],
    ],
    ids=" ".join,
)
def test_text_has_every_time_in_the_zone(arguments):
    shown = run(*arguments, INCIDENT, "--tz", "America/Chicago").stdout

    assert "08:30:" in shown
    assert UTC_TIME.findall(shown) == []


def test_records_stay_in_utc_and_wire_text_stays_as_it_is():
    stamp = "2026-03-02T14:30:00.000000000Z"
    pasted = "decode", f"8=FIX.4.2|35=0|52=20260302-14:30:00|58={stamp}|", "--tz", "+01:00"

    assert run(*pasted, "-e", "SendingTime", "-e", "Text").stdout.split() == [
        "2026-03-02T15:30:00.000000000+01:00",
        stamp,
    ]
    assert run(*pasted, "-e", "SendingTime", "-T", "csv").stdout.split() == ["SendingTime", stamp]
    assert re.search(rf"Text +{stamp}", run(*pasted).stdout)
