"""What a table's text says about the selection behind it."""

from collections.abc import Callable, Iterable, Iterator

from ilinkdissect.model.table import Table, context_of
from ilinkdissect.model.values import plural
from ilinkdissect.ui.text.terminal import Terminal


def with_selection_notes(
    terminal: Terminal, table: Table, view: Callable[[], Iterable[str]]
) -> Iterator[str]:
    """A view would take a table that --where has emptied for a quiet day, so it is not asked."""
    context = context_of(table)
    left_out = context.left_out if context else 0
    if left_out and not len(table):
        yield terminal.paint(f"Nothing passes --where, which left out {plural(left_out, 'row')}.", "dim")
        return
    yield from view()
    if left_out:
        yield terminal.paint(f"--where kept {len(table):,} of {plural(len(table) + left_out, 'row')}.", "dim")
    if context and context.scope_note:
        yield from terminal.wrapped(context.scope_note, 0, "yellow")
