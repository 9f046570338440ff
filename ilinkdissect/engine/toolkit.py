"""The former name of `decoders`. It goes once tests/wire/harness.py and fuzz/targets.py have moved."""

from ilinkdissect.engine.decoders import Decoders, load_decoder


def Toolkit(schema: None, show_secrets: bool, _: object) -> Decoders:
    return Decoders(load_decoder(schema, show_secrets), {})
