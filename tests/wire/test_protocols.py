"""A protocol that is not listed is taken for none of the known ones."""

import numpy as np

from ilinkdissect.wire.columns import ProtocolId
from ilinkdissect.wire.protocols import is_fix, is_ilink3, is_market, is_sbe

PROTOCOLS = [ProtocolId.ILINK3, ProtocolId.ILINK2, ProtocolId.OTHER_FIX, ProtocolId.MDP3, ProtocolId.END]


def test_each_question_holds_only_for_its_own_protocols():
    assert [is_fix(protocol) for protocol in PROTOCOLS] == [False, True, True, False, False]
    assert [is_sbe(protocol) for protocol in PROTOCOLS] == [True, False, False, True, False]
    assert [is_ilink3(protocol) for protocol in PROTOCOLS] == [True, False, False, False, False]
    assert [is_market(protocol) for protocol in PROTOCOLS] == [False, False, False, True, False]


def test_a_column_of_protocols_gives_a_mask():
    column = np.array(PROTOCOLS)
    assert column[is_fix(column)].tolist() == [ProtocolId.ILINK2, ProtocolId.OTHER_FIX]
    assert column[~is_ilink3(column)].tolist() == PROTOCOLS[1:]
