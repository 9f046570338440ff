"""The packets behind a selection, as pcapng."""

import sqlite3
from collections.abc import Iterable
from contextlib import closing
from tempfile import TemporaryFile
from typing import TYPE_CHECKING, BinaryIO

from ilinkdissect.engine.blocks import Block
from ilinkdissect.engine.engine import Engine
from ilinkdissect.export.choice import Choice
from ilinkdissect.export.packet_store import PacketStore
from ilinkdissect.export.packets import OriginalPackets
from ilinkdissect.export.pcapng_blocks import BlockWriter
from ilinkdissect.model.errors import OutputError
from ilinkdissect.model.selection import Selection

if TYPE_CHECKING:
    from ilinkdissect.export.scrubbing.redaction import Redaction


def write_packets(engine: Engine, selection: Selection, file: BinaryIO) -> tuple[int, list[str]]:
    """Return how many messages were selected, and what must be known before the file is passed on."""
    return write_blocks(engine, engine.messages(selection), file, selection)


def write_blocks(
    engine: Engine,
    blocks: Iterable[Block],
    file: BinaryIO,
    selection: Selection | None = None,
    redaction: "Redaction | None" = None,
    is_anonymous: bool = False,
) -> tuple[int, list[str]]:
    """Likewise, for any blocks of the engine's source. That is read once more, to its end.

    `selection` is what chose the blocks, if one did.
    """
    choice, writer, notes = Choice(), BlockWriter(file), list[str]()
    for block in blocks:
        choice.choose(block)
    if redaction or is_anonymous:
        from ilinkdissect.export.scrubbing.packets import ScrubbedPackets, Scrubbing

        assert selection is not None
        with TemporaryFile() as segments, TemporaryFile() as messages:
            scrubbing = Scrubbing(selection, redaction, is_anonymous)
            scrubbed = ScrubbedPackets(engine, choice, scrubbing, (segments, messages))
            scrubbed.write(writer)
            notes = scrubbed.notes()
    elif choice.count:
        try:
            store = PacketStore()
            with closing(store.database), TemporaryFile() as spool:
                originals = OriginalPackets(engine, choice, selection, store, spool)
                originals.write(writer)
                notes = originals.notes()
        except sqlite3.OperationalError as error:
            raise OutputError(f"a temporary file can't be written ({error}); set TMPDIR to move it") from None
    writer.finish()
    return choice.count, notes
