"""Open files, directories and globs as one capture."""

import os
from collections.abc import Mapping, Sequence

from ilinkdissect.decode.decoder import Decoder
from ilinkdissect.engine.decoders import Decoders, load_decoder
from ilinkdissect.engine.engine import Engine
from ilinkdissect.engine.sources import Files
from ilinkdissect.model.errors import UsageError
from ilinkdissect.model.instruments import Instrument
from ilinkdissect.model.secret_key import SecretKey
from ilinkdissect.model.venues import VENUES
from ilinkdissect.query.times import parse_zone
from ilinkdissect.sources.inputs import find_inputs
from ilinkdissect.store.reading import Progress

FileName = str | os.PathLike[str]


def open_capture(
    *paths: FileName,
    schema: FileName | None = None,
    instruments: FileName | None = None,
    venue: str | None = None,
    tz: str = "UTC",
    hardware_time: bool = False,
    show_secrets: bool = False,
    progress: Progress | None = None,
    log_time: bool = False,
    secret_key: FileName | None = None,
    market: bool = False,
) -> Engine:
    """Check the options, which are as on the command line. Nothing is read until a question is asked."""
    if not paths:
        raise UsageError("name at least one capture")
    if venue is not None and venue not in VENUES:
        raise UsageError(f"there is no venue {venue!r}; it can be {', '.join(VENUES)}")
    known, notes = load_instruments(instruments)
    keys: Sequence[SecretKey] = ()
    if secret_key is not None:
        from ilinkdissect.sources.text.secret_keys import read_secret_keys

        keys, key_notes = read_secret_keys(os.fspath(secret_key))
        notes += key_notes
    zone = parse_zone(tz)
    decoder = load_decoder(schema, show_secrets, market)
    inputs = find_inputs(os.fspath(path) for path in paths)
    for file in inputs:
        file.log_time = log_time
        file.log_zone = zone
        file.hardware_time = hardware_time
    engine = Engine(
        Files(inputs, hardware_time), Decoders(decoder, known), venue, zone, progress, notes, keys
    )
    return _with_definitions(engine, decoder) if market else engine


def with_market(engine: Engine, schema: FileName | None) -> Engine:
    """Return an engine for the same capture that reads market data too."""
    if engine.has_market:
        return engine
    return _with_definitions(engine, load_decoder(schema, not engine.decoder.masks, market=True))


def _with_definitions(plain: Engine, decoder: Decoder) -> Engine:
    from ilinkdissect.analysis.market.instruments import WireInstruments

    decoders = Decoders(decoder, WireInstruments(plain.instruments))
    engine = Engine(
        plain.source, decoders, plain.venue, plain.zone, plain.progress, plain.notes, plain.secret_keys
    )
    assert engine.market is not None
    engine.market.supply_definitions()
    return engine


def load_instruments(name: FileName | None) -> tuple[Mapping[int, Instrument], list[str]]:
    """Return the instruments by SecurityID, and notes on what is wrong with their file."""
    if name is None:
        return {}, []
    from ilinkdissect.sources.text.instruments import read_instruments

    return read_instruments(os.fspath(name))
