"""The firm's file against the capture: what differs is listed once, and what only looks so is not."""

from datetime import UTC, datetime, timedelta

import pytest

from ilinkdissect import Capture, InputError
from testkit.ilink2 import Ilink2Session
from testkit.ilink3 import Ilink3Session
from testkit.network import SECOND, Tape
from testkit.trading import BUY, ES_CALENDAR, ES_MARCH, SELL
from tests.analysis.answers import rows
from tests.cli.test_commands import run

HEADER = "Time,Contract,B/S,Fill Qty,Fill Price,Order ID,Exec ID"
CELLS = ("time", "symbol", "side", "qty", "price", "order_id", "exec_id")
INSTRUMENTS = (
    "security_id,symbol,display_factor\n42140878,ESH6,0.01\n42140864,ESM6,0.01\n42141001,ESH6-ESM6,0.01\n"
)


class Day:
    """Fills ten seconds apart, each with its row as the firm would book it."""

    def __init__(self, dialect, folder):
        self.folder, self.tape, self.rows, self.packets = folder, Tape(), {}, {}
        session = self.session = dialect(self.tape)
        session.logon()
        order = session.place("A", ES_MARCH, BUY, 9, "601225")
        for name in ("first", "second", "third"):
            self.book(name, session.fill(order, 1), "6012.25")
        spread = session.fill(
            session.place("B", ES_CALENDAR, BUY, 2, "5000"), 2, leg_prices=("606200", "601200")
        )
        for name, fill, price in zip(
            ("spread", "leg1", "leg2"), (spread, *spread.legs), ("50", "6062", "6012"), strict=True
        ):
            self.book(name, fill, price, 0)
        busted = session.fill(session.place("C", ES_MARCH, SELL, 3, "601300"), 3)
        self.book("busted", busted, "6013")
        session.bust(busted)
        corrected = session.fill(session.place("D", ES_MARCH, SELL, 1200, "601400"), 1200)
        self.book("uncorrected", corrected, "6014")
        session.correct(corrected, "601375")
        self.book("corrected", corrected, "6013.75")
        session.logout()
        self.capture = self.tape.write(folder / "day.pcap")
        (folder / "instruments.csv").write_text(INSTRUMENTS)

    def book(self, name, fill, price, pause=10):
        time = datetime.fromtimestamp(self.tape.now // SECOND, UTC)
        side = "B" if fill.side == BUY else "S"
        self.rows[name] = [
            time,
            fill.instrument.symbol,
            side,
            fill.qty,
            price,
            fill.order.order_id,
            fill.exec_id,
        ]
        self.packets[name] = self.session.sent[-1].packet
        self.tape.wait(pause * SECOND)

    def text(self, *without, more=(), has_exec_ids=True, time="%Y-%m-%d %H:%M:%S", hours=0):
        kept = [row for name, row in self.rows.items() if name not in (*without, "busted", "uncorrected")]
        lines = [HEADER.split(",")]
        lines += [[f"{row[0] + timedelta(hours=hours):{time}}", *row[1:]] for row in (*kept, *more)]
        return "".join(",".join(map(str, cells[: 7 if has_exec_ids else 6])) + "\n" for cells in lines)

    def changed(self, name, **cells):
        return list((dict(zip(CELLS, self.rows[name], strict=True)) | cells).values())

    def reconcile(self, text, *keys, has_instruments=True, encoding="utf-8"):
        (self.folder / "books.csv").write_text(text, encoding)
        capture = Capture(
            self.capture, instruments=self.folder / "instruments.csv" if has_instruments else None
        )
        table = capture.reconcile(with_file=self.folder / "books.csv")
        self.said = " ".join(capture.warnings())
        return rows(table, "problem", *keys)


@pytest.fixture(scope="module", params=[Ilink3Session, Ilink2Session])
def day(request, tmp_path_factory):
    return Day(request.param, tmp_path_factory.mktemp("books"))


@pytest.fixture(params=[True, False], ids=["by ExecID", "by terms"])
def form(request):
    return {"has_exec_ids": request.param}


@pytest.mark.parametrize("has_instruments", [True, False])
@pytest.mark.parametrize("without", [(), ("spread",), ("leg1", "leg2")])
def test_right_books_agree_with_spreads_or_legs_or_both(day, form, without, has_instruments):
    assert day.reconcile(day.text(*without, **form), has_instruments=has_instruments) == []


def test_the_missing_one_of_three_like_fills_is_told_by_its_time(day, form):
    assert day.reconcile(day.text("second", hours=-6, **form), "packet") == [
        ("missing-in-file", day.packets["second"])
    ]


@pytest.mark.parametrize(
    ("without", "prices"), [(("spread", "leg1", "leg2"), ["5000"]), (("leg2",), ["601200"])]
)
def test_a_missing_spread_or_leg_counts_once(day, form, without, prices):
    assert day.reconcile(day.text(*without, **form), "price") == [
        ("missing-in-file", price) for price in prices
    ]


def test_a_repeat_and_a_bust_are_found(day, form):
    text = day.text(more=[day.rows["third"], day.rows["busted"]], **form)

    assert day.reconcile(text, "qty", "line") == [("busted-in-file", 3, 10), ("twice-in-file", 1, 9)]


def test_a_bust_that_the_books_took_back_is_no_difference(day):
    assert day.reconcile(day.text(more=[day.rows["busted"], day.changed("busted", side="B")])) == []


def test_a_price_from_before_its_correction_differs(day, form):
    ((problem, text),) = day.reconcile(day.text("corrected", more=[day.rows["uncorrected"]], **form), "text")

    assert (problem, "price 6014 for 6013.75" in text, "CME corrected" in text) == ("differs", True, True)


@pytest.mark.parametrize(
    ("cells", "words"),
    [
        ({"side": "S"}, "side sell for buy"),
        ({"qty": 2}, "quantity 2 for 1"),
        ({"symbol": "ESM6"}, "ESM6 for ESH6"),
    ],
)
def test_a_wrong_term_is_named(day, cells, words):
    ((problem, text),) = day.reconcile(day.text("first", more=[day.changed("first", **cells)]), "text")

    assert (problem, words in text) == ("differs", True)


def test_a_price_that_is_ten_times_too_high_differs_even_without_a_factor(day):
    text = day.text("first", more=[day.changed("first", price="60122.5")])

    assert day.reconcile(text, has_instruments=False) == [("differs",)]


def test_an_exec_id_that_drop_copy_respelt_matches_by_its_trade_number(day):
    assert day.reconcile(day.text().replace("64217:M:", "64999:M:7")) == []


@pytest.mark.parametrize(
    ("time", "hours"),
    [
        ("%d/%m/%Y %H:%M:%S", 0),
        ("%m/%d/%y %I:%M:%S %p", 9.5),
        ("%H:%M:%S", 9.5),
        ("%d-%b-%Y %H:%M:%S CT", -6),
    ],
)
def test_rows_outside_the_capture_are_counted_in_any_zone(day, form, time, hours):
    within = day.rows["third"][0]
    more = [
        day.changed("first", time=when, order_id=6400000000900 + number, exec_id=f"1:M:1TN{number}")
        for number, when in enumerate([within, within - timedelta(minutes=5), within + timedelta(hours=6)])
    ]

    found = day.reconcile(day.text(more=more, time=time, hours=hours, **form), "order_id")

    assert found == [("missing-in-capture", "6400000000900")]
    assert "2 rows outside the capture's time" in day.said


def in_german(text):
    text = text.replace(",", ";").replace("6012.25", "6.012,25").replace("6013.75", "6.013,75")
    return f"Geschäfte vom 2. März;;\n\n{text.replace(';1200;', ';1.200;')}Summe;;;1.209;;;\n"


def with_signs(text):
    text = text.replace("B/S,Fill Qty", "Quantity").replace(",B,", ",")
    return text.replace(",S,1200", ',"(1,200)"').replace(",S,", ",-")


def with_two_sides(text):
    text = text.replace("B/S,Fill Qty", "Bought,Sold")
    return text.replace(",B,1,", ",1,,").replace(",B,2,", ",2,0,").replace(",S,", ",,")


@pytest.mark.parametrize(
    ("save", "encoding"),
    [
        (in_german, "cp1252"),
        (with_signs, "utf-8-sig"),
        (with_two_sides, "utf-8"),
        (lambda text: text.replace(",B,", ",1,").replace(",S,", ",2,").replace(",", "\t"), "utf-16"),
        (lambda text: text.replace("6012.25", "601225").replace("6013.75", "6013.749999999999"), "utf-8"),
    ],
)
def test_a_file_is_read_as_people_save_it(day, form, save, encoding):
    found = day.reconcile(save(day.text("first", **form)), "qty", encoding=encoding)

    assert (found, day.said) == ([("missing-in-file", 1)], "")


@pytest.mark.parametrize(
    ("cells", "words"),
    [
        (
            {"order_id": "6.4E+12", "exec_id": ""},
            "line 8: the OrderID '6.4E+12' was rounded by a spreadsheet",
        ),
        ({"price": "#VALUE!"}, "line 8: the price '#VALUE!' is not a number"),
        ({"side": "X"}, "line 8: the side 'X' is neither buy nor sell"),
        ({"qty": "1,200"}, "line 8: it has"),
    ],
)
def test_an_unreadable_row_is_named_and_its_fill_is_not_called_missing(day, form, cells, words):
    text = day.text("corrected", more=[day.changed("corrected", **cells)], **form)

    assert day.reconcile(text) == []
    assert words in day.said
    assert "1 fill that may be in a row that can't be read" in day.said


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("Order ID,Qty,Price,Price\n1,1,1,1\n", "'Price' and 'Price' could each be the price"),
        ("Order ID,Order Qty,Price\n1,1,1\n", "nor as the quantity"),
        ("6400000000001,B,1,6012.25\n", "no line has headings"),
        ("Order ID,Qty,Price\n6.4E+12,1,1\n", "rounded by a spreadsheet"),
    ],
)
def test_columns_that_cannot_be_told_are_never_guessed(day, text, words):
    with pytest.raises(InputError, match=words):
        day.reconcile(text)


def test_the_status_tells_of_differences_and_the_file_is_never_overwritten(day):
    right, wrong = day.folder / "right.csv", day.folder / "wrong.csv"
    right.write_text(day.text())
    wrong.write_text(day.text("first"))
    asked = [[right], [wrong], [wrong, "--where", "problem == differs"], [wrong, "-o", wrong]]

    runs = [run("reconcile", day.capture, "--with", *more) for more in asked]

    assert [each.returncode for each in runs] == [0, 1, 1, 2]
    assert "No differences." in runs[0].stdout
    assert wrong.read_text() == day.text("first")
