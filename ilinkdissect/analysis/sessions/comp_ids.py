"""Read a FIX connection's session from the CompIDs of its first message."""

from collections.abc import Hashable, Mapping
from typing import NamedTuple

from ilinkdissect.wire.columns import ProtocolId
from ilinkdissect.wire.connection import Connection
from ilinkdissect.wire.stream_numbers import other_side

WITHOUT_LETTER = (
    6  # A CompID is three characters of session, then the firm, then a letter for fault tolerance.
)


class FixName(NamedTuple):
    """Which session a FIX connection says that it is."""

    key: Hashable  # the same for all the connections of a session
    name: str | None
    firm: str | None
    segment: int | None
    client_side: int


class CompIds:
    """Between two firms, it remembers which is the client, so that every connection of theirs agrees."""

    def __init__(self) -> None:
        self._clients: dict[Hashable, str] = {}

    def read(self, connection: Connection, protocol: int, side: int, header: Mapping[str, str]) -> FixName:
        """`side` sent the message whose `header` this is."""
        sender, target = header.get("SenderCompID", ""), header.get("TargetCompID", "")
        if protocol == ProtocolId.ILINK2:
            is_cme = sender == "CME"
            customer = target if is_cme else sender
            sub_id = header.get("SenderSubID" if is_cme else "TargetSubID", "")
            segment = int(sub_id) if sub_id.isascii() and sub_id.isdigit() and len(sub_id) < 10 else None
            name, firm = name_and_firm(customer)
            client_side = other_side(side) if is_cme else side
            return FixName((name, firm, segment), name or None, firm or None, segment, client_side)
        key = frozenset((sender, target)) if sender and target else connection.index
        is_opener = connection.opener in (side, -1)
        client = self._clients.setdefault(key, sender if is_opener else target)
        is_client = is_opener if sender == target else client == sender
        other = target if is_client else sender
        return FixName(key, client or None, other or None, None, side if is_client else other_side(side))


def name_and_firm(comp_id: str) -> tuple[str, str]:
    """Return the Session ID and the firm in a customer's CompID."""
    return comp_id[:3], comp_id[3:-1] if len(comp_id) > WITHOUT_LETTER else comp_id[3:]


def is_backup_id(comp_id: str) -> bool:
    """The letter for fault tolerance is P on a primary, B on a backup, and U or N if it is not in use."""
    return len(comp_id) > WITHOUT_LETTER and comp_id.endswith("B")
