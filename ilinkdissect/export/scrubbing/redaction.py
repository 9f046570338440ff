"""`--redact`: blank what selected messages say of other orders."""

from collections.abc import Iterable, Iterator

import numpy as np

from ilinkdissect.decode.columns import CellCol
from ilinkdissect.decode.decoder import Decoder
from ilinkdissect.decode.envelope import Coded
from ilinkdissect.engine.blocks import Block, BlockContext
from ilinkdissect.export.choice import NumberSet
from ilinkdissect.export.scrubbing.draft import STRIDE, Draft
from ilinkdissect.export.scrubbing.selected import (
    INSTRUMENT,
    PARTY_LIST,
    QUOTED_SIDES,
    Ownership,
    SelectedOrders,
)
from ilinkdissect.model.arrays import Mask
from ilinkdissect.model.fields import Kind
from ilinkdissect.model.selection import Selection
from ilinkdissect.model.values import listed, plural
from ilinkdissect.native.constants import NONE
from ilinkdissect.query.names import ORDER_KEYS
from ilinkdissect.store.batch import Batch, concatenate, without_market
from ilinkdissect.wire.columns import MessageCol

# What is left of party details that the selection does not use, besides their times.
PARTY_HEADER = ("SeqNum", "UUID", "PossRetransFlag", "SplitMsg", "LastFragment", "PartyDetailRequestStatus")


def drafts(decoder: Decoder, batch: Batch) -> Iterator[Draft]:
    """Market data is left out."""
    batch = without_market(batch)
    for start in range(0, len(batch), STRIDE):
        yield Draft(decoder, batch.view(slice(start, start + STRIDE)))


class RedactedContext(BlockContext):
    """Gives no `order.account` or the like for a message that other orders share, since it may be theirs."""

    def __init__(self, context: BlockContext, shared: NumberSet) -> None:
        vars(self).update(vars(context))
        self._whole, self._shared = context, shared

    def analysed_column(self, batch: Batch, key: str) -> Coded:
        codes, value = self._whole.analysed_column(batch, key)
        if key not in ORDER_KEYS:
            return codes, value
        is_shared = self._shared.has(batch.messages[:, MessageCol.ID])
        return np.where(is_shared, NONE, codes), lambda code: None if code == NONE else value(code)


class Redaction:
    """Rewrites the messages of one selection. `blocks` are all of them, and are read at once."""

    def __init__(self, decoder: Decoder, selection: Selection, blocks: Iterable[Block]) -> None:
        self._decoder = decoder
        self._orders = SelectedOrders(selection)
        for block in blocks:
            for draft in drafts(decoder, block.batch):
                self._orders.learn(Ownership(draft))
        self._orders.finish()
        self._shared = NumberSet()  # the messages that told of other orders too
        self._entries = self._party_messages = self._unexplained = 0

    def selects(self, order_id: str | None, clordid: str | None) -> bool:
        """Tell whether an order is one of the selected. Its ClOrdID counts only if it has no OrderID."""
        return self._orders.has_order(order_id, clordid)

    def rewrite(self, draft: Draft) -> None:
        ownership = Ownership(draft)
        is_other = self._other_entries(ownership) | self._unused_parties(ownership)
        self._shared.add(draft.batch.messages[draft.row[is_other], MessageCol.ID])
        draft.blank(is_other)
        draft.blank_unexplained(ownership.is_stray & draft.has_value)
        self._unexplained += draft.unexplained

    def blocks(self, blocks: Iterable[Block]) -> Iterator[Block]:
        """Yield the selection's blocks as they may leave. The counts in `notes` start again."""
        self._entries = self._party_messages = self._unexplained = 0
        for block in blocks:
            batches = []
            for draft in drafts(self._decoder, block.batch):
                self.rewrite(draft)
                batches.append(draft.finish())
            yield Block(RedactedContext(block.context, self._shared), concatenate(batches))

    def _other_entries(self, ownership: Ownership) -> Mask:
        draft = ownership.draft
        is_other = np.zeros(len(draft.row), np.bool_)
        sides = {side: draft.named(*names) for side, names in QUOTED_SIDES.items()}
        for entry in ownership.entries:
            if not self._orders.has(int(ownership.connections[entry.row]), entry.keys):
                is_other[entry.cells] = True
                self._entries += 1
            elif INSTRUMENT in entry.keys:  # A quote's bid and its offer are two orders.
                for side, is_of_side in sides.items():
                    if not self._orders.has_side(entry.keys, side):
                        is_other[entry.cells] |= is_of_side[entry.cells]
        return is_other

    def _unused_parties(self, ownership: Ownership) -> Mask:
        draft, messages = ownership.draft, ownership.draft.batch.messages
        is_number = (ownership.meaning == PARTY_LIST) & (draft.cells[:, CellCol.ENTRY] == 0)
        numbers = dict(zip(draft.row[is_number].tolist(), draft.key[is_number].tolist(), strict=True))
        is_unused = ownership.is_party.copy()
        for row in np.flatnonzero(is_unused).tolist():
            stream, position, length = messages[
                row, [MessageCol.STREAM, MessageCol.POSITION, MessageCol.LENGTH]
            ]
            is_unused[row] = not self._orders.uses_party_list(numbers.get(row), stream, position + length)
        self._party_messages += int(is_unused.sum())
        is_detail: Mask = is_unused[draft.row] & ~draft.named(*PARTY_HEADER) & (draft.kind != Kind.TIME)
        return is_detail

    def notes(self) -> list[str]:
        counts = {
            f"{plural(self._entries, 'other order')} that selected messages list": self._entries,
            f"unused party details in {plural(self._party_messages, 'message')}": self._party_messages,
            f"{plural(self._unexplained, 'byte')} in no known field": self._unexplained,
        }
        blanked = [words for words, count in counts.items() if count]
        return [f"--redact blanked {listed(blanked)}"] if blanked else []
