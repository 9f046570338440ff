"""The buckets in which CME counts a session's messages, with the last limits that it published."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from ilinkdissect.model.errors import UsageError
from ilinkdissect.schema.roles import Role


class Bucket(NamedTuple):
    """Types of message that count against one limit."""

    name: str
    limit: int  # messages a second, above which CME rejects
    roles: tuple[int, ...]


BUCKETS = (
    Bucket(
        "common",
        500,
        (
            Role.NEW_ORDER,
            Role.REPLACE,
            Role.PARTY_DEFINITION,  # So an order with on-demand party details costs two.
            Role.MASS_STATUS_REQUEST,
            Role.STATUS_REQUEST,
            Role.PARTY_LIST_REQUEST,
            Role.QUOTE_REQUEST,
            Role.CROSS,
            Role.SECURITY_DEFINITION_REQUEST,
        ),
    ),
    Bucket("cancel", 1000, (Role.CANCEL, Role.MASS_CANCEL)),
    Bucket("quote", 350, (Role.MASS_QUOTE, Role.QUOTE_CANCEL)),
    Bucket(
        "admin",
        100,
        (
            Role.NEGOTIATE,
            Role.ESTABLISH,
            Role.SEQUENCE,
            Role.TERMINATE,
            Role.RETRANSMIT_REQUEST,
            Role.LOGON,
            Role.LOGOUT,
            Role.HEARTBEAT,
            Role.TEST_REQUEST,
            Role.RESEND_REQUEST,
            Role.SEQUENCE_RESET,
            Role.SESSION_REJECT,
            Role.BUSINESS_REJECT,
            Role.NONE,  # a type that the tables do not know
        ),
    ),
)
NO_BUCKET = -1
LARGEST_LIMIT = 10**9

# By role, the place in BUCKETS. It holds only for what the client sends.
BUCKET_OF_ROLE = np.full(Role.END, NO_BUCKET, np.int8)
for _place, _bucket in enumerate(BUCKETS):
    BUCKET_OF_ROLE[list(_bucket.roles)] = _place


def with_limits(limits: Mapping[str, int]) -> tuple[Bucket, ...]:
    """Return the buckets, with the user's limits a second in place of the published ones."""
    names = [bucket.name for bucket in BUCKETS]
    for name, limit in limits.items():
        if name not in names:
            raise UsageError(f"there is no bucket {name!r}; it can be {', '.join(names)}")
        if not isinstance(limit, int) or not 0 < limit <= LARGEST_LIMIT:
            raise UsageError(f"the limit for {name} must be a whole number of messages a second, above 0")
    return tuple(bucket._replace(limit=limits.get(bucket.name, bucket.limit)) for bucket in BUCKETS)
