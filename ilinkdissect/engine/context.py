"""Tell a table what its text needs to know about the whole capture."""

from ilinkdissect.analysis.orders.orders import Orders
from ilinkdissect.model.table import Context, Table, with_context


def in_context(table: Table, orders: Orders) -> Table:
    analysis = orders.analysis
    span = analysis.reading.first_time, analysis.reading.last_time
    return with_context(table, Context(analysis.session_labels(), span))
