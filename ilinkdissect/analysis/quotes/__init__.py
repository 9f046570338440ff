"""The quote engine: what each session was showing, by instrument and side.

`tracker.py` picks a batch's messages and `reader.py` turns them into columns. `loop.py` hands each to
`mass_quotes.py`, `cancels.py`, `pulls.py` or `hits.py`, which write the `book.py`. `quotes.py` settles what
only the whole capture can tell. `status.py` has the theory of operation, and every change of status.

None of those is imported before a capture shows its first quote message.
"""

import numpy as np

from ilinkdissect.decode.columns import EventKind
from ilinkdissect.model.arrays import Ints
from ilinkdissect.schema.dialects import type_codes
from ilinkdissect.schema.roles import Role
from ilinkdissect.store.batch import Batch
from ilinkdissect.wire.columns import MessageCol

QUOTE_ROLES = (
    Role.MASS_QUOTE,
    Role.MASS_QUOTE_ACK,
    Role.QUOTE_CANCEL,
    Role.QUOTE_CANCEL_ACK,
    Role.QUOTE_REQUEST_ACK,
    Role.QUOTE_ACK,
)
QUOTE_KINDS = (EventKind.QUOTE, EventKind.OTHER_REQUEST, EventKind.OTHER_REPORT)


def has_quote_messages(batch: Batch, kinds: Ints) -> bool:
    """`kinds` has a byte for each message, so that ordinary traffic takes only three searches of those."""
    present = kinds.tobytes()
    if not any(kind in present for kind in QUOTE_KINDS):
        return False
    templates = batch.messages[np.isin(kinds, QUOTE_KINDS), MessageCol.TEMPLATE]
    return bool(np.isin(templates, type_codes(*QUOTE_ROLES)).any())
