"""A worker's part of indexing: list a file's keys, and leave nothing secret in the messages that are kept."""

from collections.abc import Iterable, Iterator

import numpy as np

from ilinkdissect.analysis.lookup.columns import KeyKind
from ilinkdissect.analysis.lookup.prefilter import OrderPrefilter
from ilinkdissect.decode.columns import EventCol, EventKind
from ilinkdissect.decode.decoder import BLANK, Decoder
from ilinkdissect.decode.events import EventReader
from ilinkdissect.model.arrays import Ints, distinct, narrow
from ilinkdissect.native.constants import LARGEST
from ilinkdissect.search.index.key_filter import BLANKED, Hashes, hashes_of
from ilinkdissect.store.batch import Batch
from ilinkdissect.store.gather import gather
from ilinkdissect.wire.columns import MessageCol, PacketCol


class KeyLister:
    """Notes every key for which a look-up would keep one of the messages.

    Its prefilter is the look-up's own, with no keys to find, so the two can't disagree on what a key is.
    """

    def __init__(self, decoder: Decoder) -> None:
        self.prefilter = OrderPrefilter(decoder, [], [], lists_keys=True)
        self._decoder = decoder
        self._events = EventReader(decoder)
        self._parts: list[Hashes] = []
        self.order_ids = LARGEST, 0  # the least and the greatest of those above 0

    def mask(self, batch: Batch) -> Batch:
        masked = self._decoder.blank_strays(batch)
        if masked is not batch:
            self._parts.append(hashes_of(np.array([BLANKED])))
        return masked

    def watch(self, batches: Iterable[Batch]) -> Iterator[Batch]:
        """Each batch must have been through the prefilter when the next is asked for."""
        for batch in batches:
            yield batch
            keys = self.prefilter.take_keys()
            is_party = keys[:, 0] == KeyKind.PARTY_SEQ
            if is_party.any():
                keys = np.concatenate([keys[~is_party], self._lone_parties(batch)])
            self._parts.append(hashes_of(keys))
            ids, (least, greatest) = (
                keys[:, 1][(keys[:, 0] == KeyKind.ORDER_ID) & (keys[:, 1] > 0)],
                self.order_ids,
            )
            self.order_ids = int(ids.min(initial=least)), int(ids.max(initial=greatest))

    def _lone_parties(self, batch: Batch) -> Ints:
        """Return the keys of the party details that no request follows, and of answers that nothing follows.

        The others are found through the next message's IDs. Every session has the same sequence numbers, so
        with those as keys, a search would open a file of every session and every week.
        """
        order = np.argsort(narrow(batch.messages[:, MessageCol.STREAM]), kind="stable")
        kinds = self._events.kinds(batch)[order]
        streams, losses = (
            batch.messages[:, column][order] for column in (MessageCol.STREAM, MessageCol.LOSSES)
        )
        has_next = np.append((streams[1:] == streams[:-1]) & (losses[1:] == losses[:-1]), False)
        is_before_request = has_next & np.append(
            (kinds[1:] >= EventKind.NEW) & (kinds[1:] <= EventKind.CROSS), False
        )
        is_lone = ((kinds == EventKind.PARTY) & ~is_before_request) | (
            (kinds == EventKind.PARTY_REPORT) & ~has_next
        )
        rows = np.sort(order[is_lone])
        numbers = self._events.read(batch.view(rows)).messages[:, EventCol.SEQ]
        return np.column_stack([np.full(len(rows), KeyKind.PARTY_SEQ), numbers])

    def hashes(self) -> Hashes:
        common, rare = (
            distinct(np.concatenate([np.zeros(0, np.int64), *(part[which] for part in self._parts)]))
            for which in (0, 1)
        )
        return common, rare


def without_secrets(batch: Batch, decoder: Decoder) -> Batch:
    """Return the messages with their credentials blanked, each alone in a packet.

    The rest of a real packet could be a part of a logon.
    """
    messages = batch.messages.copy()
    lengths = messages[:, MessageCol.LENGTH]
    starts = np.cumsum(lengths) - lengths
    data = gather(batch.data, messages[:, MessageCol.START], lengths)
    for row, offset, size in decoder.secret_spans(batch):
        blanked = min(size, lengths[row] - offset)
        data[starts[row] + offset : starts[row] + offset + blanked] = BLANK * blanked
    packets = batch.packets[messages[:, MessageCol.PACKET]]
    packets[:, PacketCol.START] = messages[:, MessageCol.START] = starts
    packets[:, PacketCol.LENGTH] = packets[:, PacketCol.WIRE_LENGTH] = lengths
    messages[:, MessageCol.PACKET] = np.arange(len(batch))
    return Batch(data, packets, messages)
