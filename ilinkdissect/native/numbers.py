"""The type of an inline helper that serves both hot loops and whole columns."""

from typing import TYPE_CHECKING, TypeVar

if TYPE_CHECKING:
    from ilinkdissect.model.arrays import Ints

# Inlined into a hot module, this is `c.i64`. Called from Python, it may be a numpy array too.
IntOrArray = TypeVar("IntOrArray", int, "Ints")
