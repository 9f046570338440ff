"""What an export needs, so that it can run beside the viewer, show its progress and be cancelled."""

from collections.abc import Iterator
from copy import copy
from functools import partial
from typing import Any, NamedTuple, TypeVar

from ilinkdissect.api.capture import Capture
from ilinkdissect.api.messages import Block
from ilinkdissect.decode.decoder import Decoder
from ilinkdissect.engine.toolkit import Toolkit
from ilinkdissect.model.table import Column, Table
from ilinkdissect.sources.inputs import Input
from ilinkdissect.ui.viewer.backend.tasks import Task

T = TypeVar("T")


class Extract(NamedTuple):
    capture: Capture
    blocks: Iterator[Block]
    empty: Block  # knows the columns


def twin(capture: Capture, task: Task[T]) -> Capture:
    """Return the capture with readers of its own, since none can be shared between threads."""
    other, decoder = copy(capture), capture._engine.decoder
    engine = other._engine = copy(capture._engine)
    engine.toolkit = Toolkit(None, not decoder.masks, capture.instruments)
    engine.decoder = Decoder(decoder.catalog.templates, decoder.catalog.fix, decoder.masks)
    engine.toolkit.decoder, engine.inputs = engine.decoder, list(map(_as_it_stands, engine.inputs))
    engine.progress = lambda done, total: task.step(done / total if total else None)
    return other


def _as_it_stands(file: Input) -> Input:
    """A pipe is read from its copy, and ends where that does now."""
    file = copy(file)
    if file.pipe:
        file.pipe = copy(file.pipe)
        file.pipe.is_over = True
    return file


def stepped(table: Table, task: Task[T]) -> Table:
    def values(name: str, part: slice) -> list[Any]:
        task.step((part.start or 0) / max(1, len(table)))
        return table.column(name, part.start, part.stop)

    return Table(
        len(table), {name: Column(kind, partial(values, name)) for name, kind in table.types.items()}
    )
