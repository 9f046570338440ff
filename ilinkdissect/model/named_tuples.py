"""Make many named tuples at once."""

from collections.abc import Iterable, Iterator
from itertools import repeat
from typing import Any, TypeVar

Named = TypeVar("Named", bound=tuple[Any, ...])


def from_columns(kind: type[Named], *columns: Iterable[Any]) -> Iterator[Named]:
    """A named tuple's own constructor is interpreted, and takes three times as long."""
    return map(tuple.__new__, repeat(kind), zip(*columns, strict=True))
