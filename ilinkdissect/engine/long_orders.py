"""A look-up holds every message of its orders, and one order may have 200,000.

A reader that has analysed the whole capture already, and shows only the ends of a life, can do without that.
"""

from collections.abc import Iterable, Iterator, Sequence

import numpy as np

from ilinkdissect.engine.engine import Engine
from ilinkdissect.model.arrays import Mask
from ilinkdissect.model.selection import Selection
from ilinkdissect.store.batch import Batch
from ilinkdissect.wire.columns import MessageCol

MANY_MESSAGES = 10_000
# The messages that are kept at each end of a long life. The order engine needs far fewer than these to have
# the order's terms right again by the last steps.
END_SIZE = 200


def messages_of(engine: Engine, selection: Selection) -> Mask:
    """Tell which messages are of the named orders."""
    analysed = engine.analysed()
    return analysed.orders.messages_of(analysed.named_orders(selection))


def of_named_orders(engine: Engine, selection: Selection, batches: Iterable[Batch]) -> Iterator[Batch]:
    is_named = np.append(messages_of(engine, selection), False)  # The last is for any later message.
    for batch in batches:
        if len(rows := np.flatnonzero(is_named.take(batch.messages[:, MessageCol.ID], mode="clip"))):
            yield batch.view(rows)


def is_long(engine: Engine, selection: Selection) -> bool:
    return selection.names_orders and int(messages_of(engine, selection).sum()) > MANY_MESSAGES


def seeing_only_ends(engine: Engine, selection: Selection, lives: Iterable[Sequence[int]]) -> Engine:
    """Return an engine whose look-ups find nothing of the named orders but these lives' ends."""
    is_skipped = messages_of(engine, selection).copy()
    for life in lives:
        is_skipped[[*life[:END_SIZE], *life[-END_SIZE:]]] = False
    return engine.skipping(is_skipped)
