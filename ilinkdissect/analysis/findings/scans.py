"""A scan is the part of a topic that runs while the capture is read."""

from collections.abc import Callable, Iterable, Sequence
from typing import Any, Generic, TypeVar

from ilinkdissect.analysis.findings.topic_modules import all_topic_modules

Item = TypeVar("Item")


class Scan(Generic[Item]):
    """A function that sees each batch. `Evidence.scanned` returns all that it yielded, in order."""

    def __init__(
        self, function: Callable[[Any], Iterable[Item]], roles: Sequence[int] = (), fields: Sequence[str] = ()
    ) -> None:
        self.function = function
        self.roles = tuple(roles)  # With none, the function is given the whole `EventBatch`.
        self.fields = tuple(fields)


def all_scans() -> list[Scan[Any]]:
    return [scan for module in all_topic_modules() for scan in module.TOPIC.scans]
