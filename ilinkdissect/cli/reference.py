"""The `fields` command."""

from collections.abc import Iterable
from datetime import UTC
from typing import Annotated

from typer import Argument

from ilinkdissect.cli.options import Market, Schema, WhereText, Writing
from ilinkdissect.cli.printing import check_formats, print_table
from ilinkdissect.export.targets import check_target
from ilinkdissect.model.errors import UsageError
from ilinkdissect.model.table import ColumnType, Record, Table, table_of
from ilinkdissect.ui.text.terminal import Terminal

TYPES: dict[type, ColumnType] = {bool: "flag", int: "integer", list: "list", dict: "list"}
PIPED_WIDTH = 120
ROW_KEYS = ("protocol", "template", "msg_type", "message", "group", "tag", "name", "type")
ROW_HEADERS = ("Protocol", ">Template", "MsgType", "Message", "Group", ">Tag", "Name", "Type")
OTHER_NAMES = (
    "Besides fields, -Y and -e take order.account, order.operator, order.symbol and order.status, "
    "which hold for every message of an order's life."
)


def fields(
    writing: Writing,
    query: Annotated[
        str | None, Argument(metavar="[NAME, TAG or TEMPLATE]", help="Such as Location, 9537, 522 or 35=8.")
    ] = None,
    schema: Schema = None,
    where: WhereText = None,
    market: Market = False,
) -> None:
    """The field tables: layouts, codes, notes and venue rules."""
    from rich.console import Console

    from ilinkdissect.schema import load_fix, load_rules, load_templates, load_with_market
    from ilinkdissect.ui.text.reference import is_in_market_data, reference, reference_records

    check_formats(writing)
    check_target(writing.output, filter(None, [schema]))
    templates, of_market = load_with_market(schema) if market else (load_templates(schema), None)
    tables = templates, load_fix(), load_rules(), of_market
    try:
        records = reference_records(query, *tables)
    except UsageError:
        if market:
            raise
        tables = *tables[:3], load_with_market()[1]  # What order entry does not know may be market data's.
        records = reference_records(query, *tables)
    types: dict[str, ColumnType] = {
        key: next((TYPES[type(r[key])] for r in records if type(r[key]) in TYPES), "text")
        for key in records[0]
    }

    def view(terminal: Terminal, table: Table) -> Iterable[str]:
        if where:
            yield from terminal.grid(ROW_HEADERS, map(_cells, table))
            return
        console = Console(width=terminal.width or PIPED_WIDTH, force_terminal=terminal.has_colour)
        with console.capture() as captured:
            console.print(reference(query, *tables))
        yield from captured.get().splitlines()
        if query is None:
            yield from terminal.wrapped(OTHER_NAMES, 0, "dim")
        elif tables[3] is None and is_in_market_data(query, load_with_market()[1]):
            yield ""
            yield from terminal.wrapped("Market data has it too; --market shows that.", 0, "dim")

    table = table_of(records, types)
    if where:
        from ilinkdissect.engine.where import Where

        table = Where(where, int, {}).rows_of(table)
    print_table(table, writing, UTC, view)


def _cells(record: Record) -> list[str]:
    return ["" if record[key] is None else str(record[key]) for key in ROW_KEYS]
