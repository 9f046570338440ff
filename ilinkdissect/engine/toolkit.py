"""The field tables of one capture, and the decoders made from them when they are first needed."""

from collections.abc import Callable, Mapping
from functools import cached_property
from os import PathLike
from typing import TYPE_CHECKING

from ilinkdissect.decode.decoder import Decoder
from ilinkdissect.decode.envelope import Envelope
from ilinkdissect.decode.events import EventReader
from ilinkdissect.decode.summary import FactReader
from ilinkdissect.model.arrays import Ints
from ilinkdissect.model.fields import Rule
from ilinkdissect.model.instruments import Instrument
from ilinkdissect.results.json_lines import JsonWriter
from ilinkdissect.results.packet_tree import LayerReader
from ilinkdissect.results.trees import Context
from ilinkdissect.schema import load_fix, load_rules, load_templates
from ilinkdissect.store.batch import Batch
from ilinkdissect.store.reading import Reading

if TYPE_CHECKING:
    from ilinkdissect.results.messages import ColumnReader


class Toolkit:
    def __init__(
        self, schema: str | PathLike[str] | None, show_secrets: bool, instruments: Mapping[int, Instrument]
    ) -> None:
        self.decoder = Decoder(load_templates(schema), load_fix(), masks=not show_secrets)
        self.instruments = instruments
        self._columns: dict[tuple[str, ...], ColumnReader] = {}

    @cached_property
    def rules(self) -> tuple[Rule, ...]:
        return load_rules()

    @cached_property
    def facts(self) -> FactReader:
        return FactReader(self.decoder)

    @cached_property
    def events(self) -> EventReader:
        return EventReader(self.decoder)

    @cached_property
    def layers(self) -> LayerReader:
        return LayerReader()

    def columns(self, names: tuple[str, ...]) -> "ColumnReader":
        from ilinkdissect.results.messages import DEFAULT_COLUMNS, ColumnReader

        if names not in self._columns:
            self._columns[names] = ColumnReader(self.decoder, names or DEFAULT_COLUMNS)
        return self._columns[names]


class Origin:
    """The reading that some messages came from."""

    def __init__(
        self,
        toolkit: Toolkit,
        reading: Reading,
        context: Callable[[Batch], Context],
        sessions: Callable[[], Ints],
    ) -> None:
        """`context` is given a batch of one message, and `sessions` returns their IDs by connection."""
        self.toolkit, self.reading, self.context, self.sessions = toolkit, reading, context, sessions
        self.envelope = Envelope(
            toolkit.decoder.catalog, [file.name for file in reading.inputs], reading.connections
        )

    @cached_property
    def json(self) -> JsonWriter:
        return JsonWriter(self.toolkit.decoder, self.envelope)
