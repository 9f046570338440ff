"""`quotes` as text. Expected values are from the market maker's story in captures/README.md."""

from tests.decode.traffic import run

SAMPLE = ("captures/market-maker.pcap", "--instruments", "captures/options.csv")


def test_an_instrument_has_one_line_and_each_reason_is_given_once():
    lines = run("quotes", *SAMPLE, "--at", "14:31:00.230").stdout.splitlines()
    spaced = [" ".join(line.split()) for line in lines]

    (call,) = (line for line in spaced if line.startswith("EWH6 C6000"))
    assert call.startswith("EWH6 C6000 20 @ 9750 (97.5) cancelled [1] 20 @ 9850 (98.5) filled 14:30:57")
    assert "[1] 7 sides: pulled by CME: mass quote protection was triggered" in spaced
    assert spaced[-1] == "14 sides in 7 instruments: 7 cancelled, 4 working, 3 filled"
    assert max(map(len, lines)) <= 100


def test_a_quote_that_traded_shows_what_is_left():
    assert "18 of 20 @ 6700" in run("quotes", *SAMPLE, "--at", "14:30:25", "--status", "working").stdout


def test_a_capture_without_quotes_says_so():
    assert run("quotes", "captures/futures.pcap").stdout == "No quotes\n"
