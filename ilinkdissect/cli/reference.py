"""The `fields` command."""

from collections.abc import Iterable
from datetime import UTC
from typing import Annotated

from typer import Argument

from ilinkdissect.cli.options import Schema, Writing
from ilinkdissect.cli.printing import check_formats, print_table
from ilinkdissect.export.targets import check_target
from ilinkdissect.model.table import ColumnType, Table, table_of
from ilinkdissect.ui.text.terminal import Terminal

TYPES: dict[type, ColumnType] = {bool: "flag", int: "integer", list: "list", dict: "list"}
PIPED_WIDTH = 120


def fields(
    writing: Writing,
    query: Annotated[
        str | None, Argument(metavar="[NAME, TAG or TEMPLATE]", help="Such as Location, 9537, 522 or 35=8.")
    ] = None,
    schema: Schema = None,
) -> None:
    """The field tables: layouts, codes, notes and venue rules."""
    from rich.console import Console

    from ilinkdissect.schema import load_fix, load_rules, load_templates
    from ilinkdissect.ui.text.reference import reference, reference_records

    check_formats(writing)
    check_target(writing.output, filter(None, [schema]))
    tables = load_templates(schema), load_fix(), load_rules()
    records = reference_records(query, *tables)
    types: dict[str, ColumnType] = {
        key: next((TYPES[type(r[key])] for r in records if type(r[key]) in TYPES), "text")
        for key in records[0]
    }

    def view(terminal: Terminal, _: Table) -> Iterable[str]:
        console = Console(width=terminal.width or PIPED_WIDTH, force_terminal=terminal.has_colour)
        with console.capture() as captured:
            console.print(reference(query, *tables))
        return captured.get().splitlines()

    print_table(table_of(records, types), writing, UTC, view)
