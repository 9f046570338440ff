"""Which messages a question is about."""

from collections.abc import Sequence
from dataclasses import dataclass
from numbers import Integral

from ilinkdissect.model.times import Time, plain_time


@dataclass(frozen=True, init=False)
class Selection:
    """The lives of the named orders add up. The filter and the times narrow them, or else the whole capture.

    A time is nanoseconds since the epoch, a `numpy.datetime64`, text as `--from` takes it, or a `datetime`,
    which is in the capture's zone if it is naive. Both ends are inclusive.
    """

    order_ids: Sequence[int | str] = ()
    clordids: Sequence[str] = ()
    filter: str | None = None
    start: int | str | None = None
    end: int | str | None = None

    def __init__(
        self,
        order_ids: Sequence[int | str] = (),
        clordids: Sequence[str] = (),
        filter: str | None = None,
        start: "Time | None" = None,
        end: "Time | None" = None,
    ) -> None:
        object.__setattr__(self, "filter", filter)
        # One ID alone is not a sequence of its characters.
        for name, ids in (("order_ids", order_ids), ("clordids", clordids)):
            object.__setattr__(self, name, (ids,) if isinstance(ids, str | Integral) else tuple(ids))
        for name, time in (("start", start), ("end", end)):
            object.__setattr__(self, name, None if time is None else plain_time(time))

    @property
    def names_orders(self) -> bool:
        return bool(self.order_ids or self.clordids)
