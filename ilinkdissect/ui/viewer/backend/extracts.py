"""What an export needs, so that it can run beside the viewer, show its progress and be cancelled."""

from collections.abc import Iterator
from functools import partial
from typing import Any, NamedTuple, TypeVar

from ilinkdissect.engine.blocks import Block
from ilinkdissect.engine.engine import Engine
from ilinkdissect.engine.sources import Files
from ilinkdissect.model.table import Column, Table
from ilinkdissect.ui.viewer.backend.tasks import Task

T = TypeVar("T")


class Extract(NamedTuple):
    """The messages to export, with an engine of the export's own that can read their packets."""

    engine: Engine
    blocks: Iterator[Block]
    empty: Block  # knows the columns


def engine_for_task(engine: Engine, task: Task[T]) -> Engine:
    """Return an engine with files and decoders of its own, since threads can share neither."""

    def progress(done: int, total: int | None) -> None:
        task.step(done / total if total else None)

    assert isinstance(engine.source, Files)
    source, decoders = engine.source.as_they_stand(), engine.decoders.for_another_thread()
    return Engine(source, decoders, engine.venue, engine.zone, progress)


def stepped(table: Table, task: Task[T]) -> Table:
    """Return the same table, which tells the task how far its reader has got."""

    def values(name: str, part: slice) -> list[Any]:
        task.step((part.start or 0) / max(1, len(table)))
        return table.column(name, part.start, part.stop)

    return Table(
        len(table), {name: Column(kind, partial(values, name)) for name, kind in table.types.items()}
    )
