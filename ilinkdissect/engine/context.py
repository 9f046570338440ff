"""Tell a table what its text needs to know about the whole capture."""

from ilinkdissect.analysis.orders.orders import Orders
from ilinkdissect.model.table import Context, Table, with_context


def in_context(table: Table, orders: Orders) -> Table:
    investigation = orders.investigation
    span = investigation.reading.first_time, investigation.reading.last_time
    return with_context(table, Context(investigation.session_labels(), span))
