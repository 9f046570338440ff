"""Write messages of either dialect as readable tag=value text."""

from collections.abc import Iterator

from ilinkdissect.decode.columns import CellCol
from ilinkdissect.decode.decoder import Decoder
from ilinkdissect.model.fields import Kind
from ilinkdissect.model.values import visible
from ilinkdissect.store.batch import Batch
from ilinkdissect.wire.columns import MessageCol
from ilinkdissect.wire.protocols import is_sbe


def _escaped(text: str) -> str:
    return visible(text).replace("|", "\\x7c")


def tag_value_lines(decoder: Decoder, batch: Batch) -> Iterator[str]:
    """FIX is as it was sent. SBE starts with its FIX type, or else its name, and leaves out nulls."""
    catalog = decoder.catalog
    cells = decoder.everything.cells(batch)
    pairs: list[list[str]] = [[] for _ in range(len(batch))]
    places = cells.table.array()[:, [CellCol.ROW, CellCol.FIELD]].tolist()
    for (row, number), text in zip(places, decoder.speller.texts(cells), strict=True):
        field = catalog.fields[number]
        if text is not None and number < catalog.fix_start:
            if field.kind in (Kind.TIME, Kind.DATE):
                text = text.replace("-", "").replace("T", "-").removesuffix("Z")
            pairs[row].append(f"{field.tag}={_escaped(text)}|")
    has_secret = {row for row, _, _ in decoder.secret_spans(batch)}
    for row, (protocol, number) in enumerate(
        batch.messages[:, [MessageCol.PROTOCOL, MessageCol.TEMPLATE]].tolist()
    ):
        if is_sbe(protocol):
            template = catalog.template(protocol, number)
            msg_type = (template.msg_type or template.name) if template else number
            yield f"35={msg_type}|{''.join(pairs[row])}"
        else:
            wire = decoder.masked_wire(batch, row) if row in has_secret else batch.wire(row)
            yield "|".join(map(_escaped, wire.decode("latin-1").split("\x01")))
