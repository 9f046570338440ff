import pytest

from ilinkdissect.native.columns import Codes, Columns, Flags, code, column, flag


class Order(Columns):
    SESSION = column()
    PRICES = column(3)
    """Three adjacent columns."""
    STATUS = column()


def test_columns_are_plain_integers_in_order_with_a_width():
    numbers = [Order.SESSION, Order.PRICES, Order.STATUS, Order.WIDTH]

    assert numbers == [0, 1, 4, 5]
    assert {type(number) for number in numbers} == {int}


def test_a_subclass_goes_on_where_its_base_ends():
    class Quote(Order):
        SIDE = column()

    assert (Quote.STATUS, Quote.SIDE, Quote.WIDTH, Order.WIDTH) == (4, 5, 6, 5)
    assert list(Quote.names().values()) == ["SESSION", "PRICES", "STATUS", "SIDE"]


def test_codes_start_where_they_are_told_and_an_alias_takes_no_number():
    class Status(Codes, first=-1):
        UNKNOWN = code()
        FILLED = code()
        FIRST_FINAL = FILLED
        CANCELLED = code()

    assert Status.names() == {-1: "UNKNOWN", 0: "FILLED", 1: "CANCELLED"}
    assert (Status.FIRST_FINAL, Status.END) == (0, 2)


def test_flags_are_bits_that_the_class_body_can_combine():
    class Seen(Flags):
        REQUEST = flag()
        REPORT = flag()
        BOTH = REQUEST | REPORT
        COPY = flag()

    assert (Seen.REQUEST, Seen.REPORT, Seen.BOTH, Seen.COPY) == (1, 2, 3, 4)


def test_a_name_cannot_be_declared_twice_or_hide_the_width():
    with pytest.raises(TypeError, match="SIDE is already taken"):

        class Twice(Columns):
            SIDE = column()
            SIDE = column()

    with pytest.raises(TypeError, match="WIDTH is already taken"):

        class Hiding(Columns):
            WIDTH = column()
