"""Which column a name or a heading stands for, and the rows in its order."""

import re
from decimal import Decimal

from ilinkdissect.model.arrays import Ints
from ilinkdissect.model.table import Table
from ilinkdissect.ui.viewer.backend.ordering import key_ranks, ranks_of, sorted_rows
from ilinkdissect.ui.viewer.tab import Sorting, Tab, Workbench

AMOUNT = re.compile(r"[0-9][0-9,]*(\.[0-9]+)?")


def sort_word(heading: str) -> str:
    """Return a heading as it is typed."""
    return heading.lower().replace(" ", "_")


def _shown_amount(cell: str) -> Decimal | None:
    found = AMOUNT.search(cell)
    return Decimal(found[0].replace(",", "")) * (-1 if "-" in cell[: found.start()] else 1) if found else None


def _cell_ranks(tab: Tab, table: Table, heading: str, bench: Workbench) -> Ints:
    """A column such as P&L is worked out for the screen, so it is sorted by what it shows."""
    place = tab.headings.index(heading)
    cells = [tab.cells(bench.terminal, record, bench.instruments)[place] for record in table]
    is_number = tab.headers[place].startswith(">")
    return ranks_of([_shown_amount(cell) if is_number else cell or None for cell in cells])


def order_of(tab: Tab, table: Table, sorting: Sorting, bench: Workbench) -> Ints:
    key = tab.sort_keys.get(sorting.name, sort_word(sorting.name))
    if callable(key):
        ranks = [ranks_of(list(map(key, table)))]
    elif set(key.split()) <= set(table.types):
        ranks = [key_ranks(table, name, bench.task) for name in key.split()]
    else:
        ranks = [_cell_ranks(tab, table, sorting.name, bench)]
    return sorted_rows(ranks, sorting.is_descending)
