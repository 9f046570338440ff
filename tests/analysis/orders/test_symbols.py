from ilinkdissect.analysis.orders.symbols import Symbols
from ilinkdissect.native.constants import NONE


def test_a_fill_that_names_no_instrument_has_no_symbol():
    assert Symbols({}).name(NONE) is None
