"""Find the messages of a few orders in flat memory.

An order's messages share no one ID, and some come before the ID that was asked for is known. So batches pass
through a window. Each is prefiltered as it enters, to learn keys, and again as it leaves if more were learnt
meanwhile. The prefilter may keep too much: the order engine then decides on what it kept. If the engine finds
a beginning missing that could lie behind the window, the capture is read again with all the keys.
"""

from collections import deque
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from functools import partial
from typing import TYPE_CHECKING

import numpy as np

from ilinkdissect.analysis.lookup.columns import Kept
from ilinkdissect.analysis.lookup.prefilter import OrderPrefilter
from ilinkdissect.analysis.orders.columns import OrderCol, OrderFlag
from ilinkdissect.analysis.orders.orders import Orders
from ilinkdissect.analysis.pipeline import Analysis, Options, analyse
from ilinkdissect.analysis.sessions.tracker import Hindsight
from ilinkdissect.decode.columns import EventKind
from ilinkdissect.decode.decoder import Decoder
from ilinkdissect.decode.values import text_key
from ilinkdissect.model.arrays import Ints, Mask
from ilinkdissect.model.errors import InputError
from ilinkdissect.store.batch import Batch, capture_order, concatenate
from ilinkdissect.store.reading import Reading
from ilinkdissect.wire.columns import MessageCol
from ilinkdissect.wire.stream_numbers import connection_of

if TYPE_CHECKING:
    from ilinkdissect.analysis.lookup.quote_stories import QuoteStories

WINDOW = 24 << 20  # bytes of the capture
BATCH_OVERHEAD = 1024  # bytes, so that the tiny batches of a live capture fill the window too
SLICE = 1 << 12  # messages
FEWEST_SLICED = 1 << 15  # messages of the orders
MAX_READINGS = 4
MAY_LACK = "earlier messages of the order may be missing"

Read = Callable[[], tuple[Reading, Iterable[Batch]]]


@dataclass
class Lookup:
    """The analysis of just the messages that may belong to some orders."""

    batch: Batch  # every message that the analysis was fed
    analysis: Analysis
    orders: Orders
    is_chosen: Mask  # by order
    caveat: str | None = None
    # If an order may be a quote, only the whole capture tells what it is and how it stands. This then does.
    stories: "QuoteStories | None" = None

    @property
    def may_hold_quotes(self) -> bool:
        """Tell whether a chosen order has fills but no beginning, on a session that quotes."""
        table, index = self.orders.table[self.is_chosen], self.analysis.index
        has_beginning = table[:, OrderCol.FLAGS] & (OrderFlag.ASKED | OrderFlag.ACKNOWLEDGED) != 0
        sessions = table[~has_beginning & (table[:, OrderCol.LAST_FILL] > 0), OrderCol.SESSION]
        if not len(sessions):
            return False
        by_connection, by_index = self.analysis.session_ids()
        quoting = by_connection[connection_of(index["stream"][index["kind"] == EventKind.QUOTE])]
        return bool(np.isin(by_index[sessions], quoting).any())

    @property
    def lacks_beginning(self) -> bool:
        """Tell whether a chosen order's new-order request, or one that a response answers, was not read."""
        flags = self.orders.table[self.is_chosen, OrderCol.FLAGS]
        return bool(np.any((flags & OrderFlag.ASKED == 0) | (flags & OrderFlag.LACKS_REQUEST != 0)))

    def rows(self) -> Ints:
        """Return the chosen orders' messages in capture order, with both copies of any recorded twice."""
        recordings = self.analysis.sessions.recordings
        rows = np.flatnonzero(recordings.with_repeats(self.orders.messages_of(self.is_chosen)))
        index = self.analysis.index
        return rows[capture_order(index["ordinal"][rows], index["stream"][rows])]

    def messages(self) -> Batch:
        """Return the messages of `rows`, and among them those of the quotes' stories."""
        own = self.batch.view(self.rows())
        if self.stories is None or not len(self.stories.batch):
            return own
        both = concatenate([own.take(slice(None)), self.stories.batch])
        numbers, rows = np.unique(both.messages[:, MessageCol.ID], return_index=True)
        index = self.stories.orders.analysis.index
        return both.view(rows[capture_order(index["ordinal"][numbers], index["stream"][numbers])])


def order_keys(order_ids: Iterable[str]) -> list[int]:
    """Above int64's range, an ID has two: iLink 3's uint64 is held by its bits, and FIX's text is hashed."""
    keys = []
    for text in order_ids:
        is_large = text.isascii() and text.isdigit() and len(text) <= 20 and 2**63 <= int(text) < 2**64
        keys += [text_key(text), int(text) - 2**64] if is_large else [text_key(text)]
    return keys


def wire_text(text: str) -> bytes:
    """Return a ClOrdID's bytes. Records show wire text as Latin-1, so that is tried first."""
    return text.encode("latin-1" if max(text, default="") < "\u0100" else "utf-8", "backslashreplace")


def look_up(
    decoder: Decoder, read: Read, order_ids: Sequence[str], clordids: Sequence[str], options: Options
) -> Lookup:
    """`read` need not mask stray credentials, since all that is kept is masked here."""
    keys = order_keys(order_ids)
    prefilter = OrderPrefilter(decoder, keys, [text_key(clordid) for clordid in clordids])
    found = None
    for readings in range(1, MAX_READINGS + 1):
        known = prefilter.known()
        try:
            reading, batches = read()
            batch, is_candidate, is_late = sift_window(prefilter, batches)
        except InputError as error:
            if found is None:
                raise
            found.caveat = f"{MAY_LACK}: {error}"
            break
        batch = decoder.blank_strays(batch)
        analysis = analyse(partial(_fed, decoder, reading, options, batch, is_candidate))
        orders = Orders(analysis)
        found = Lookup(
            batch, analysis, orders, orders.named(keys, [wire_text(clordid) for clordid in clordids])
        )
        if not is_late or not found.lacks_beginning:
            break
        if readings == MAX_READINGS and prefilter.known() > known:
            found.caveat = f"{MAY_LACK}: each of {MAX_READINGS} readings found more of its IDs"
    assert found is not None
    return found


def _fed(
    decoder: Decoder, reading: Reading, options: Options, batch: Batch, is_linked: Mask, hindsight: Hindsight
) -> Analysis:
    analysis = Analysis(decoder, reading, options, hindsight)
    # Sessions are settled soonest from a single batch, but very many orders' messages go faster in slices.
    size = SLICE if np.count_nonzero(is_linked) > FEWEST_SLICED else max(len(batch), 1)
    analysis.feed_all((batch.view(slice(at, at + size)) for at in range(0, len(batch), size)), is_linked)
    return analysis


def sift_window(prefilter: OrderPrefilter, batches: Iterable[Batch]) -> tuple[Batch, Mask, bool]:
    """Return what was kept, which of it may be the orders', and whether a key came too late for a batch."""
    prefilter.begin()
    window: deque[tuple[Batch, Ints, int]] = deque()
    kept: list[Batch] = []
    verdicts = [np.zeros(0, np.int64)]
    size = 0
    known_at_first_exit = None

    def leave() -> int:
        batch, marks, known = window.popleft()
        if known != prefilter.known():
            prefilter.sift(batch, marks)
        prefilter.sample_ends(batch, marks)
        rows = np.flatnonzero(marks)
        if len(rows):
            kept.append(batch.take(rows))
            verdicts.append(marks[rows])
        return len(batch.data) + BATCH_OVERHEAD

    for batch in batches:
        marks = prefilter.sample(batch)
        prefilter.sift(batch, marks)
        window.append((batch, marks, prefilter.known()))
        size += len(batch.data) + BATCH_OVERHEAD
        while size > WINDOW and len(window) > 1:
            size -= leave()
            known_at_first_exit = known_at_first_exit or prefilter.known()
    while window:
        leave()
        known_at_first_exit = known_at_first_exit or prefilter.known()
    return (
        concatenate(kept),
        np.concatenate(verdicts) == Kept.CANDIDATE,
        known_at_first_exit != prefilter.known(),
    )
