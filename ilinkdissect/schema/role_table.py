"""The roles of tables/roles.txt as an array, for whole batches and for hot loops."""

from functools import cache

import numpy as np

from ilinkdissect.model.arrays import Ints
from ilinkdissect.schema.dialects import DIALECTS
from ilinkdissect.schema.roles import TYPE_CODES


@cache
def role_table() -> Ints:
    """Return the role at [protocol, type code]. The last column stands for every larger code."""
    table = np.zeros((len(DIALECTS), TYPE_CODES + 1), np.int64)
    for protocol, dialect in enumerate(DIALECTS):
        table[protocol, list(dialect.roles)] = list(dialect.roles.values())
    return table


def roles_of(protocols: Ints, codes: Ints) -> Ints:
    """Return the role of each message, from the PROTOCOL and TEMPLATE columns of a batch."""
    table = role_table()
    roles: Ints = table.take(protocols * table.shape[1] + np.minimum(codes, TYPE_CODES))
    return roles
