"""What a packet's comment calls each message: its name and its order's IDs."""

from typing import NamedTuple

import numpy as np

from ilinkdissect.decode.decoder import Decoder
from ilinkdissect.decode.envelope import kinds, split_type_key
from ilinkdissect.decode.spans import span_length, span_start
from ilinkdissect.export.splicing import Texts, decimals, from_list, spliced
from ilinkdissect.model.arrays import Ints, Mask, distinct
from ilinkdissect.model.values import visible
from ilinkdissect.native.constants import NONE
from ilinkdissect.store.batch import Batch
from ilinkdissect.wire.columns import MessageCol
from ilinkdissect.wire.protocols import is_fix

ROW, ORDER_ID, ORDER_ID_SPAN, CLORDID, CLORDID_SPAN, AFFECTED_ORDER, QUOTE_ENTRY, WIDTH = range(8)
SLOTS = {
    "OrderID": ORDER_ID,
    "ClOrdID": CLORDID,
    "AffectedOrderID": AFFECTED_ORDER,
    "QuoteEntryID": QUOTE_ENTRY,
}
SEPARATOR = ", "
PRINTABLE = bytes(range(ord(" "), ord("~") + 1))

Labels = Texts  # A separator follows each, so that those of one packet are one run of bytes.


class OrderIds(NamedTuple):
    """The columns above, for a batch's messages and for the entries of their groups."""

    messages: Ints
    entries: Ints


class LabelReader:
    """Makes labels such as "ExecutionReportNew OrderID=6400000000042 ClOrdID=ALGO-0042"."""

    def __init__(self, decoder: Decoder) -> None:
        self._catalog = decoder.catalog
        self._picker = decoder.pick(decoder.slots(SLOTS), (ORDER_ID, CLORDID))

    def ids(self, batch: Batch) -> OrderIds:
        return OrderIds(*self._picker.columns(batch, WIDTH)[:2])

    def labels(self, batch: Batch, ids: OrderIds, is_selected: Mask) -> Labels:
        types = kinds(batch)
        known = distinct(types)
        names = [
            self._catalog.message_name(*split_type_key(key)) or "unknown message" for key in known.tolist()
        ]
        has_order_id = is_selected & (ids.messages[:, ORDER_ID] != NONE)
        has_clordid = is_selected & (ids.messages[:, CLORDID] != NONE)
        is_text = is_fix(batch.messages[:, MessageCol.PROTOCOL])
        numbers = decimals(np.where(has_order_id & ~is_text, ids.messages[:, ORDER_ID], 0))
        labels = spliced([
            from_list([name.encode() for name in names], known.searchsorted(types)),
            from_list([b"", b" OrderID=", b" (not selected)"], has_order_id + 2 * ~is_selected),
            numbers._replace(lengths=numbers.lengths * (has_order_id & ~is_text)),
            _wire_texts(batch, ids.messages[:, ORDER_ID_SPAN], has_order_id & is_text),
            from_list([b"", b" ClOrdID="], has_clordid.astype(np.int64)),
            _wire_texts(batch, ids.messages[:, CLORDID_SPAN], has_clordid),
            from_list([SEPARATOR.encode()], np.zeros(len(batch), np.int64)),
        ])  # fmt: skip
        labels = labels._replace(lengths=labels.lengths - len(SEPARATOR))
        sides = ids.entries[(ids.entries[:, CLORDID] != NONE) & is_selected[ids.entries[:, ROW]]]
        return (
            _amended(labels, batch, sides) if len(sides) or labels.data.translate(None, PRINTABLE) else labels
        )


def _wire_texts(batch: Batch, spans: Ints, is_shown: Mask) -> Texts:
    spans = np.where(is_shown, spans, 0)
    return Texts(batch.data if is_shown.any() else b"", span_start(spans), span_length(spans))


def _amended(labels: Labels, batch: Batch, sides: Ints) -> Labels:
    """Add the ClOrdIDs of a cross's sides, and escape what can't be printed."""
    ranges = zip(labels.starts.tolist(), labels.lengths.tolist(), strict=True)
    texts = [labels.data[start : start + length] for start, length in ranges]
    for row, span in sides[:, [ROW, CLORDID_SPAN]].tolist():
        texts[row] += b"," if b" ClOrdID=" in texts[row] else b" ClOrdID="
        texts[row] += batch.data[span_start(span) : span_start(span) + span_length(span)]
    escaped = [(visible(text.decode("latin-1")) + SEPARATOR).encode() for text in texts]
    amended = from_list(escaped, np.arange(len(texts)))
    return amended._replace(lengths=amended.lengths - len(SEPARATOR))
