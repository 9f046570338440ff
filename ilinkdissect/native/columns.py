"""Declare the columns of a table, a list of codes or a set of flags, and have their numbers generated.

    class Order(Columns):
        SESSION = column()
        STATUS = column()  # A comment here, or a docstring below, says what the column holds.

    class Status(Codes, first=1):
        WORKING = code()
        FILLED = code()

`Order.STATUS` is then the plain integer 1, `Order.WIDTH` is 2 and `Status.FILLED` is 2. Unlike an enum's
members they cost nothing to use, and the build writes them into hot modules as C constants.
"""

from typing import Any, ClassVar, cast


class _Request:
    """Stands for the next number, until the class body assigns it to a name."""

    def __init__(self, span: int, is_bit: bool) -> None:
        self.span = span
        self.is_bit = is_bit


def column(span: int = 1) -> int:
    """Take the next column of a `Columns` class, or the first of `span` adjacent ones."""
    return cast(int, _Request(span, is_bit=False))


def code() -> int:
    """Take the next number of a `Codes` class."""
    return cast(int, _Request(1, is_bit=False))


def flag() -> int:
    """Take the next bit of a `Flags` class."""
    return cast(int, _Request(1, is_bit=True))


class _Body(dict[str, Any]):
    """The namespace of a class body. It numbers each name at once, so that later lines can use it."""

    def __init__(self, first: int, names: dict[int, str]) -> None:
        super().__init__()
        self.next = first
        self.names = names

    def __setitem__(self, name: str, value: Any) -> None:
        if name.isupper() and (name in self or name in self.names.values() or name in ("WIDTH", "END")):
            raise TypeError(f"the name {name} is already taken")
        if isinstance(value, _Request):
            number = 1 << self.next if value.is_bit else self.next
            self.names[number] = name
            self.next += value.span
            value = number
        super().__setitem__(name, value)


class _Numbering(type):
    """Gives each class a `_Body`. A subclass goes on from the last number of its base."""

    @classmethod
    def __prepare__(cls, name: str, bases: tuple[type, ...], /, **options: Any) -> _Body:
        base = bases[0] if bases else object
        return _Body(options.get("first", getattr(base, "_next", 0)), dict(getattr(base, "_names", {})))

    def __new__(cls, name: str, bases: tuple[type, ...], body: _Body, first: int = 0) -> "_Numbering":
        return super().__new__(cls, name, bases, {**body, "_next": body.next, "_names": body.names})


class _Declared(metaclass=_Numbering):
    """What the three kinds of declaration share."""

    _next: ClassVar[int]
    _names: ClassVar[dict[int, str]]

    @classmethod
    def names(cls) -> dict[int, str]:
        """Return the name of each generated number, in the order of declaration."""
        return dict(cls._names)


class Columns(_Declared):
    """The columns of a table. `WIDTH` is how many a row needs."""

    WIDTH: ClassVar[int]

    def __init_subclass__(cls) -> None:
        cls.WIDTH = cls._next


class Codes(_Declared):
    """The values that a column can hold. `END` is one more than the last, to size a table by code."""

    END: ClassVar[int]

    def __init_subclass__(cls) -> None:
        cls.END = cls._next


class Flags(_Declared):
    """The bits of a column: 1, 2, 4 and so on. `first` is the position of the lowest."""
