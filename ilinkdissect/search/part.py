"""Read some of an archive's files, under the indexes that they have in the whole."""

from collections.abc import Iterator
from contextlib import closing

import numpy as np

from ilinkdissect.sources.merge import merged_chunks
from ilinkdissect.store.batch import Batch
from ilinkdissect.store.reading import Reading
from ilinkdissect.wire.chunk import Chunk
from ilinkdissect.wire.columns import PacketCol


def read_part(reading: Reading, indexes: list[int], until: int) -> Iterator[Batch]:
    """`indexes` are those of the reading's inputs. It ends early once every packet is later than `until`."""

    def chunks() -> Iterator[Chunk]:
        with closing(merged_chunks(reading.inputs, reading.notices)) as merged:
            for chunk in merged:
                if chunk is not None and chunk.packets.count:
                    packets = chunk.packets.array()
                    packets[:, PacketCol.FILE] = renumbered[packets[:, PacketCol.FILE]]
                    yield chunk
                    # Only now are they hardware times, if those were asked for.
                    if chunk.packets.array()[: len(packets), PacketCol.TIME].min() > until:
                        return

    renumbered = np.array(indexes)
    return reading.dissect(chunks())
