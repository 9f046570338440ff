"""A message's role, inside a hot loop."""

from ilinkdissect.native import c
from ilinkdissect.schema.roles import TYPE_CODES


def role_at(table: c.Matrix, protocol: c.i64, code: c.i64) -> c.i64:
    """Return a message's role. `table` is `role_table().data`, which the caller takes before its loop."""
    return table[protocol, min(code, TYPE_CODES)]
