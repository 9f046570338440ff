"""What the list says of a message beyond its line: the trade alone, and what a Drop Copy holds."""

from typing import NamedTuple

from ilinkdissect.decode.facts import TRADE, FactReader
from ilinkdissect.decode.trade_words import trade_words
from ilinkdissect.engine.blocks import Block
from ilinkdissect.engine.decoders import Decoders


class Caption(NamedTuple):
    """Either part may be empty."""

    trade: str  # as its summary has it, such as "Buy 10 ESH6 @ 601225"
    copied: str  # the name of the message inside a Drop Copy


class Captions:
    """Reads the captions of the messages that are on screen."""

    def __init__(self, decoders: Decoders) -> None:
        self._instruments = decoders.instruments
        self._facts = FactReader(decoders.decoder, (*TRADE, "MsgType"))

    def of(self, block: Block) -> list[Caption]:
        captions = []
        for facts in self._facts.read(block.batch):
            has_inner_type = facts.is_copy and facts.get("MsgType") != facts.outer.get("MsgType")
            copied = facts.meanings.get("MsgType", "") if has_inner_type else ""
            if has_inner_type and copied in ("", "XMLnonFIX"):  # The meaning is still the wrapper's.
                copied = f"35={facts['MsgType']}"
            captions.append(Caption(trade_words(facts, self._instruments), copied))
        return captions
