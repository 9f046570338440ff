"""Tell which end of an iLink 3 connection is the client, where only heartbeats were captured.

Both sides send Sequence and Terminate. With no handshake in the capture, such a message has no known sender
until some other message on its connection shows which end is CME, and on an idle backup none ever does.
"""

from collections.abc import Collection, Sequence

from ilinkdissect.analysis.sessions.model import PRIMARY_LOST_CODES
from ilinkdissect.analysis.sessions.runs import Run
from ilinkdissect.wire.connection import Connection
from ilinkdissect.wire.stream_numbers import other_side, side_of


def client_side(
    connection: Connection, runs: Sequence[Run], clients: Collection[bytes], gateways: Collection[bytes]
) -> int:
    """`clients` and `gateways` are the addresses that other connections show in those roles."""
    if connection.client_side >= 0:
        return connection.client_side
    votes = [0, 0]  # for each side as the client
    for side, address in enumerate(connection.addresses):
        if address in clients:
            votes[side] += 1
        if address in gateways:
            votes[other_side(side)] += 1
    if votes[0] != votes[1]:
        return votes.index(max(votes))
    for run in runs:
        facts = run.entry.facts if run.entry else None
        # Only CME says that its next number is 0, or that the primary was lost.
        if facts and (facts.number("NextSeqNo") == 0 or facts.number("ErrorCodes") in PRIMARY_LOST_CODES):
            return other_side(side_of(run.start.stream))
    # A client's port is ephemeral, and so as a rule the higher.
    return int(connection.ports[1] > connection.ports[0])
