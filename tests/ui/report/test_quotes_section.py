"""The report's section on quotes. Expected values are from captures/README.md."""

from tests.ui.report.test_report import INCIDENT, Page, run


def test_the_report_shows_the_quotes_of_its_moment(tmp_path):
    run("captures/market-maker.pcap", "--instruments", "captures/options.csv", "--at", "14:31:00.230",
        "-o", tmp_path / "page.html")  # fmt: skip
    section = Page((tmp_path / "page.html").read_text())["quotes"]
    assert "14 sides in 7 instruments: 7 cancelled, 4 working, 3 filled" in section
    assert "mass quote protection" in section
    assert "EWH6 C6000 20 @ 9750 (97.5) cancelled [1] 20 @ 9850 (98.5) filled" in section


def test_without_quotes_there_is_no_section(tmp_path):
    run(INCIDENT, "-o", tmp_path / "page.html")
    assert "Quotes" not in (tmp_path / "page.html").read_text()
