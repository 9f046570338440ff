"""Which messages a question is about."""

from collections.abc import Sequence
from dataclasses import dataclass
from numbers import Integral

from ilinkdissect.model.times import Time, plain_time


@dataclass(frozen=True)
class Selection:
    """The lives of the named orders add up. The filter and the times narrow them, or else the whole capture.

    A time is nanoseconds since the epoch, a `numpy.datetime64`, text as `--from` takes it, or a `datetime`,
    which is in the capture's zone if it is naive. Both ends are inclusive.
    """

    order_ids: Sequence[int | str] = ()
    clordids: Sequence[str] = ()
    filter: str | None = None
    start: "Time | None" = None
    end: "Time | None" = None

    def __post_init__(self) -> None:
        for name in ("order_ids", "clordids"):  # One ID alone is not a sequence of its characters.
            ids = getattr(self, name)
            object.__setattr__(self, name, (ids,) if isinstance(ids, str | Integral) else tuple(ids))
        for name in ("start", "end"):
            if (time := getattr(self, name)) is not None:
                object.__setattr__(self, name, plain_time(time))

    @property
    def names_orders(self) -> bool:
        return bool(self.order_ids or self.clordids)
