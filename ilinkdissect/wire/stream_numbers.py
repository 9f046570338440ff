"""A stream is one direction of a connection. Connection n has the streams 2n and 2n + 1.

Side 0 is whoever sent the first packet that was captured. Each function also takes a numpy array.
"""

from ilinkdissect.native.numbers import IntOrArray


def connection_of(stream: IntOrArray) -> IntOrArray:
    return stream >> 1


def side_of(stream: IntOrArray) -> IntOrArray:
    return stream & 1


def peer_of(stream: IntOrArray) -> IntOrArray:
    """Return the stream that goes the other way."""
    return stream ^ 1


def other_side(side: IntOrArray) -> IntOrArray:
    return side ^ 1


def stream_of(connection: IntOrArray, side: IntOrArray) -> IntOrArray:
    return 2 * connection + side


def flow_stream(flow: IntOrArray) -> IntOrArray:
    """Return the stream of a flow of market data. Flows count as the connections -1, -2 and so on."""
    return -2 - 2 * flow


def flow_of(stream: IntOrArray) -> IntOrArray:
    return -1 - (stream >> 1)
