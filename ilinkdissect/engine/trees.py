"""The trees of a batch's messages: each one's packet, its fields, and what the analysis knows of it."""

from collections.abc import Callable, Iterator, Sequence

import numpy as np

from ilinkdissect.engine.decoders import Decoders
from ilinkdissect.model.tree import Tree
from ilinkdissect.model.values import plural
from ilinkdissect.results.packet_tree import add_packet_header
from ilinkdissect.results.trees import Context, message_nodes
from ilinkdissect.store.batch import Batch
from ilinkdissect.wire.columns import MessageCol
from ilinkdissect.wire.protocols import is_market

STRIDE = 2048  # messages that are decoded and annotated together

Annotate = Callable[[Batch], list[Context]]


def trees(decoders: Decoders, files: Sequence[str], annotate: Annotate, batch: Batch) -> Iterator[Tree]:
    for first in range(0, len(batch), STRIDE):
        yield from _trees(decoders, files, annotate, batch.view(slice(first, first + STRIDE)))


def _trees(decoders: Decoders, files: Sequence[str], annotate: Annotate, batch: Batch) -> Iterator[Tree]:
    decoder = decoders.decoder
    is_mdp = is_market(batch.messages[:, MessageCol.PROTOCOL])
    told = iter([] if is_mdp.all() else annotate(batch.view(np.flatnonzero(~is_mdp))))
    # The analysis has nothing to say of market data.
    contexts = [Context(instruments=decoders.instruments) if mdp else next(told) for mdp in is_mdp.tolist()]
    strays = decoder.stray_spans(batch)
    secrets = {row for row, _, _ in decoder.secret_spans(batch)}
    messages = zip(message_nodes(decoder, batch, contexts), batch.pieces_of_each(), strict=True)
    for row, (root, pieces) in enumerate(messages):
        layers, headers = decoders.layers.nodes(pieces, files)
        if is_mdp[row]:
            headers = add_packet_header(layers, headers, batch.view(slice(row, row + 1)))
        for start, end in strays.get(row, ()):
            root.remarks.append(
                f"{plural(end - start, 'byte')} from offset {start} may be credentials out of place;"
                " masked unless --show-secrets"
            )
        yield Tree(
            [*layers, root], decoder.masked_wire(batch, row) if row in secrets else batch.wire(row), headers
        )
