"""Which messages a question is about."""

from collections.abc import Sequence
from dataclasses import dataclass


@dataclass(frozen=True)
class Selection:
    """The lives of the named orders add up. The filter and the times narrow them, or else the whole capture.

    A time is nanoseconds since the epoch, or text as `--from` takes it. Both ends are inclusive.
    """

    order_ids: Sequence[int | str] = ()
    clordids: Sequence[str] = ()
    filter: str | None = None
    start: int | str | None = None
    end: int | str | None = None

    def __post_init__(self) -> None:
        for name in ("order_ids", "clordids"):  # One ID alone is not a sequence of its characters.
            ids = getattr(self, name)
            object.__setattr__(self, name, (ids,) if isinstance(ids, str | int) else tuple(ids))

    @property
    def names_orders(self) -> bool:
        return bool(self.order_ids or self.clordids)
