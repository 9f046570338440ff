"""What a look-up does when it meets a quote's fill: it analyses the whole capture, and fetches the story."""

from collections.abc import Callable
from functools import partial

import numpy as np

from ilinkdissect.analysis.lookup.quote_stories import QuoteStories
from ilinkdissect.analysis.lookup.window import Lookup, Read
from ilinkdissect.engine.analysed import AnalysedCapture
from ilinkdissect.model.arrays import Ints
from ilinkdissect.model.errors import InputError
from ilinkdissect.model.selection import Selection
from ilinkdissect.store.batch import Batch, concatenate
from ilinkdissect.wire.columns import MessageCol

UNTOLD = "a fill may be a quote's, and the quote that was hit is not shown"
IN_A_SEARCH = (
    "that takes all of the session's quotes, so give its files to `ilinkdissect FILE... --order-id ID`"
)


def add_stories(
    found: Lookup, selection: Selection, analyse: Callable[[], AnalysedCapture], read: Read
) -> None:
    """Give the look-up its stories, or a caveat that says why it has none."""
    try:
        whole = analyse()
        found.stories = QuoteStories(whole.orders, whole.named_orders(selection), partial(_take, read))
    except InputError as error:
        leave_untold(found, str(error))


def leave_untold(found: Lookup, obstacle: str = IN_A_SEARCH) -> None:
    found.caveat = "; ".join(filter(None, (found.caveat, f"{UNTOLD}: {obstacle}")))


def _take(read: Read, numbers: Ints) -> Batch:
    """Read as far as the last of these messages, and return them."""
    kept: list[Batch] = []
    missing = len(numbers)
    if not missing:
        return concatenate(kept)
    for batch in read()[1]:
        rows = np.flatnonzero(np.isin(batch.messages[:, MessageCol.ID], numbers))
        if len(rows):
            kept.append(batch.take(rows))
            missing -= len(rows)
        if not missing:
            return concatenate(kept)
    raise InputError("the capture changed while it was being read")
