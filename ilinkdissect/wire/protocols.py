"""Questions about a message's `ProtocolId`. Each function also takes a numpy array, and then gives a mask.

Each answer names the protocols that it holds for, so a new protocol is none of these until it is added here.
"""

from ilinkdissect.native.numbers import IntOrArray
from ilinkdissect.wire.columns import ProtocolId


def is_fix(protocol: IntOrArray) -> IntOrArray:
    """Tell whether the encoding is FIX tag=value."""
    return (protocol == ProtocolId.ILINK2) | (protocol == ProtocolId.OTHER_FIX)  # type: ignore[no-any-return]


def is_sbe(protocol: IntOrArray) -> IntOrArray:
    """Tell whether the encoding is SBE. Each SBE dialect has its own headers and templates."""
    return (protocol == ProtocolId.ILINK3) | (protocol == ProtocolId.MDP3)  # type: ignore[no-any-return]


def is_market(protocol: IntOrArray) -> IntOrArray:
    """Tell whether it is market data, which belongs to no connection and no session."""
    return protocol == ProtocolId.MDP3  # type: ignore[no-any-return]


def is_ilink3(protocol: IntOrArray) -> IntOrArray:
    """Tell whether iLink 3's own templates, sessions and framing header apply."""
    return protocol == ProtocolId.ILINK3  # type: ignore[no-any-return]
