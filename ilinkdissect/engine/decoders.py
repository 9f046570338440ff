"""The decoders for one capture's field tables. Each is made when it is first needed."""

from collections.abc import Mapping
from functools import cached_property
from os import PathLike
from typing import TYPE_CHECKING

from ilinkdissect.decode.decoder import Decoder
from ilinkdissect.decode.envelope import Envelope
from ilinkdissect.model.fields import Rule
from ilinkdissect.model.instruments import Instrument
from ilinkdissect.schema import load_fix, load_rules, load_templates, load_with_market
from ilinkdissect.store.reading import Reading

if TYPE_CHECKING:
    from ilinkdissect.decode.events import EventReader
    from ilinkdissect.results.messages import ColumnReader
    from ilinkdissect.results.packet_tree import LayerReader
    from ilinkdissect.results.summary import Summaries
    from ilinkdissect.results.tag_value import TagValueWriter


def load_decoder(schema: str | PathLike[str] | None, show_secrets: bool, market: bool = False) -> Decoder:
    templates, market_templates = load_with_market(schema) if market else (load_templates(schema), None)
    return Decoder(templates, load_fix(), not show_secrets, market_templates)


class Decoders:
    """A decoder and the readers that are built on it. They keep buffers, so threads can't share them."""

    def __init__(self, decoder: Decoder, instruments: Mapping[int, Instrument]) -> None:
        self.decoder = decoder
        self.instruments = instruments
        self._columns: dict[tuple[str, ...], ColumnReader] = {}

    def for_another_thread(self) -> "Decoders":
        catalog = self.decoder.catalog
        decoder = Decoder(catalog.templates, catalog.fix, self.decoder.masks, catalog.market)
        return Decoders(decoder, self.instruments)

    def envelope(self, reading: Reading) -> Envelope:
        files = [file.name for file in reading.inputs]
        return Envelope(self.decoder.catalog, files, reading.connections, reading.flows)

    @cached_property
    def rules(self) -> tuple[Rule, ...]:
        return load_rules()

    @cached_property
    def summaries(self) -> "Summaries":
        from ilinkdissect.results.summary import Summaries

        return Summaries(self.decoder, self.instruments)

    @cached_property
    def tag_values(self) -> "TagValueWriter":
        from ilinkdissect.results.tag_value import TagValueWriter

        return TagValueWriter(self.decoder)

    @cached_property
    def events(self) -> "EventReader":
        from ilinkdissect.decode.events import EventReader

        return EventReader(self.decoder)

    @cached_property
    def layers(self) -> "LayerReader":
        from ilinkdissect.results.packet_tree import LayerReader

        return LayerReader()

    def columns(self, names: tuple[str, ...]) -> "ColumnReader":
        from ilinkdissect.results.messages import ColumnReader, default_columns

        if names not in self._columns:
            self._columns[names] = ColumnReader(self.decoder, names or default_columns(self.decoder.catalog))
        return self._columns[names]
