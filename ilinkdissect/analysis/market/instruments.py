"""The instruments that `--instruments` lists, completed by the definitions on the wire."""

from collections.abc import Callable, Iterator, Mapping
from decimal import Decimal

from ilinkdissect.analysis.market.columns import TEXT_PER_COLUMN, DefinedCol
from ilinkdissect.analysis.market.definitions import Definitions
from ilinkdissect.model.instruments import Instrument, Worth, listed_group, listed_worth, with_details
from ilinkdissect.model.values import decimal_text

LARGEST_SECURITY_ID = 2**31 - 1


def text_of(*columns: int) -> str:
    """Return a name that the tables hold as numbers."""
    spelt = b"".join(column.to_bytes(TEXT_PER_COLUMN, "little") for column in columns)
    return spelt.partition(b"\0")[0].decode("latin-1").strip()


class WireInstruments(Mapping[int, Instrument]):
    """Instruments by SecurityID. Where the file and the wire both speak, the file wins.

    A definition can come after the messages that need it, so the first look has the whole capture read for
    them, unless another pass over the market data has brought them already.
    """

    def __init__(self, listed: Mapping[int, Instrument]) -> None:
        self.fetch: Callable[[], object] | None = None  # makes a pass that ends with `adopt`
        self._listed = listed
        self._definitions = Definitions()
        self._made: dict[tuple[int, int], Instrument | None] = {}  # by SecurityID and LastUpdateTime

    def adopt(self, definitions: Definitions, is_all: bool) -> None:
        """Go by these definitions, which may still be growing. Unless `is_all`, more can be fetched."""
        if is_all:
            self.fetch = None
        self._definitions = definitions

    def _complete(self) -> Definitions:
        if self.fetch:
            self.fetch()
        return self._definitions

    def __getitem__(self, security: int) -> Instrument:
        defined = None
        if security is not None and abs(security) <= LARGEST_SECURITY_ID:  # A record may have no SecurityID.
            defined = self._definitions.of(security)
            if defined is None:
                defined = self._complete().of(security)
        if defined is None:
            return self._listed[security]
        key = security, int(defined[DefinedCol.UPDATE_TIME])
        if key not in self._made:
            self._made[key] = _joined(self._listed.get(security), defined.tolist())
        if (instrument := self._made[key]) is None:
            raise KeyError(security)
        return instrument

    def __iter__(self) -> Iterator[int]:
        table = self._complete().table.array()
        on_wire = table[table[:, DefinedCol.SYMBOL] != 0, DefinedCol.SECURITY_ID].tolist()
        return iter(dict.fromkeys([*self._listed, *on_wire]))

    def __len__(self) -> int:
        return sum(1 for _ in self)


def _joined(listed: Instrument | None, defined: list[int]) -> Instrument | None:
    if listed is None and not defined[DefinedCol.SYMBOL]:
        return None
    symbol, factor = listed or ("", None)
    if factor is None and defined[DefinedCol.DISPLAY_FACTOR] > 0:
        factor = Decimal(decimal_text(defined[DefinedCol.DISPLAY_FACTOR]))
    return with_details(
        Instrument(symbol or text_of(*defined[DefinedCol.SYMBOL : DefinedCol.GROUP]), factor),
        listed_group(listed) or text_of(defined[DefinedCol.GROUP]) or None,
        listed_worth(listed) or _worth(defined),
    )


def _worth(defined: list[int]) -> Worth | None:
    if min(defined[DefinedCol.TICK], defined[DefinedCol.TICK_VALUE]) <= 0:
        return None
    from fractions import Fraction

    money = Fraction(defined[DefinedCol.TICK_VALUE], defined[DefinedCol.TICK])
    return Worth(money, text_of(defined[DefinedCol.CURRENCY]) or None)
