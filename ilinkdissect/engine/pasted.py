"""Text that a user pasted: messages, or a list of OrderIDs."""

import re
from datetime import tzinfo

import numpy as np

from ilinkdissect.decode.catalog import Catalog
from ilinkdissect.decode.decoder import Decoder
from ilinkdissect.engine.blocks import Block
from ilinkdissect.engine.decoders import Decoders, load_decoder
from ilinkdissect.engine.engine import Engine
from ilinkdissect.engine.opening import load_instruments
from ilinkdissect.engine.sources import StoredMessages
from ilinkdissect.query.times import parse_zone
from ilinkdissect.schema.dialects import ILINK3, MDP3, type_code
from ilinkdissect.schema.ilink3_text import ilink3_fields, with_ilink3
from ilinkdissect.sources.inputs import Input
from ilinkdissect.sources.text.order_ids import read_order_ids
from ilinkdissect.sources.text.paste import MAX_PASTE, Frame, Paste
from ilinkdissect.store.batch import Batch
from ilinkdissect.store.reading import MarketUse, Reading
from ilinkdissect.wire.columns import FIRST_MARKET_ID, SBE_HEADERS, Direction, MessageCol, ProtocolId
from ilinkdissect.wire.connection import Connection, ConnectionKind
from ilinkdissect.wire.protocols import is_market
from ilinkdissect.wire.stream_numbers import flow_stream

__all__ = ["MAX_PASTE", "decode_pasted", "read_order_ids"]

TAG = re.compile(rb"(?:\A|\x01)(\d{1,9})=")


class Clipboard(Input):
    """Gives pasted messages a file name. It is never opened."""

    def __init__(self) -> None:
        self.name = "(pasted)"


def decode_pasted(
    text: bytes,
    *,
    schema: str | None,
    instruments: str | None,
    venue: str | None,
    tz: str,
    hardware_time: bool,
    show_secrets: bool,
    log_time: bool = False,
    market: bool = False,
) -> tuple[Block, tzinfo, list[str]]:
    """Return the messages, whole or not, the time zone, and notes on what is wrong with the text."""
    zone, paste = parse_zone(tz), Paste(text, market)
    known, notes = load_instruments(instruments)
    if log_time:
        notes.append("--log-time is for log files; the time of a pasted message is its tag 52")
    decoder = _decoder_for(paste, load_decoder(schema, show_secrets, market))
    catalog = decoder.catalog
    reading = Reading([Clipboard()], catalog.templates, catalog.data_tags, hardware_time)
    reading.read_market(catalog.market, MarketUse.MESSAGES)
    batch = decoder.blank_strays(_batch(paste, reading, catalog))
    engine = Engine(StoredMessages(reading, lambda: [batch]), Decoders(decoder, known), venue, zone)
    return engine.block(reading, batch), zone, [*notes, *paste.notes]


def _decoder_for(paste: Paste, decoder: Decoder) -> Decoder:
    """What `-T fix` prints for iLink 3 has no tag 8, and has tags that FIX's tables lack."""
    fix, templates = decoder.catalog.fix, decoder.catalog.templates
    own_tags = {field.tag for field in ilink3_fields(templates)} - fix.fields.keys()
    texts = [paste.wire(frame) for frame in paste.frames if frame.is_fix]
    is_ilink3 = [
        not text.startswith(b"8=FIX") and not own_tags.isdisjoint(map(int, TAG.findall(text)))
        for text in texts
    ]
    if not any(is_ilink3):
        return decoder
    return Decoder(
        templates, with_ilink3(fix, templates, all(is_ilink3)), decoder.masks, decoder.catalog.market
    )


def _batch(paste: Paste, reading: Reading, catalog: Catalog) -> Batch:
    """The framer gives whole messages their addresses and checks their sums. It would drop the others."""
    chunk = paste.chunk
    framed = {
        row[MessageCol.START]: row
        for batch in reading.dissect([chunk])
        if batch.data is chunk.data
        for row in batch.messages.tolist()
    }
    rows = [framed.get(frame.start) or _unframed(paste, frame, reading, catalog) for frame in paste.frames]
    messages = np.array(rows, np.int64)
    is_own = ~is_market(messages[:, MessageCol.PROTOCOL])
    own = messages[is_own]
    own[:, MessageCol.ID] = np.arange(len(own))
    reading.registry.orient(own)
    reading.messages = len(own)
    messages[:, MessageCol.ID] = FIRST_MARKET_ID + np.cumsum(~is_own) - 1
    messages[is_own] = own
    chunk.data.extend(bytes(SBE_HEADERS))  # The version is looked for in a message of any size.
    return Batch(chunk.data, chunk.packets.array(), messages)


def _unframed(paste: Paste, frame: Frame, reading: Reading, catalog: Catalog) -> list[int]:
    wire = paste.wire(frame)
    fields = bytearray(b"\x01") + (wire if frame.is_fix else b"")
    row = [0] * MessageCol.WIDTH
    row[MessageCol.PACKET] = frame.packet
    row[MessageCol.START] = frame.start
    row[MessageCol.LENGTH] = frame.size
    if frame.market_header:  # Its flow has no addresses.
        stamp = paste.chunk.stamp(frame.packet)
        reading.flows.append(Connection(-1, (b"", b""), (0, 0), stamp, kind=ConnectionKind.LOG))
        row[MessageCol.STREAM] = flow_stream(len(reading.flows) - 1)
        row[MessageCol.PROTOCOL], row[MessageCol.DIRECTION] = ProtocolId.MDP3, Direction.FROM_CME
        row[MessageCol.TEMPLATE] = int.from_bytes(wire[MDP3.header.template_at :][:2], "little")
        row[MessageCol.SEQUENCE], row[MessageCol.SENDING_TIME] = frame.market_header
        return row
    row[MessageCol.POSITION] = -1 - frame.start
    row[MessageCol.STREAM] = reading.registry.logged_stream(
        fields, 0, len(fields), paste.chunk.stamp(frame.packet)
    )
    if frame.is_fix:
        row[MessageCol.DIRECTION] = reading.registry.fix_direction(fields, 0, len(fields))
        row[MessageCol.PROTOCOL] = ProtocolId.ILINK2 if row[MessageCol.DIRECTION] else ProtocolId.OTHER_FIX
        msg_type = fields.partition(b"\x0135=")[2].partition(b"\x01")[0].decode("latin-1")
        numbers = (str(template.id) for template in catalog.templates.values() if template.name == msg_type)
        row[MessageCol.TEMPLATE] = type_code(next(numbers, msg_type[:3]))
    else:
        at = ILINK3.header.template_at
        row[MessageCol.TEMPLATE] = int.from_bytes(wire[at : at + 2], "little")
    return row
