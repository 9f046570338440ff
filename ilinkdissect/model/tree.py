"""A message as an annotated tree."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from enum import Enum

from ilinkdissect.model.fields import Field, Rule


class Presence(Enum):
    """Whether a field has a value and, if not, why. Each value is how views word it."""

    SET = ""
    MASKED = "masked"
    MALFORMED = "not of its type"
    NULL = "null"
    NOT_IN_VERSION = "not in this version"
    CUT_OFF = "cut off"
    REQUIRED = "null: empty but required"
    ALLOWED = "null: empty as the venue allows"
    VENUE_UNKNOWN = "null: empty, and the venue is unknown"


@dataclass(slots=True)
class Node:
    label: str
    value: str = ""  # may hold any wire text
    meaning: str = ""
    presence: Presence = Presence.SET
    start: int = 0
    size: int = 0  # 0 if it takes no bytes
    in_packet: bool = False  # Its bytes are in `Tree.headers`, not `Tree.wire`.
    definition: Field | None = None
    rules: tuple[Rule, ...] = ()  # all that bear on this field of this message
    faults: list[str] = field(default_factory=list)
    remarks: list[str] = field(default_factory=list)  # derived, and not on the wire
    children: list["Node"] = field(default_factory=list)

    def walk(self) -> Iterator["Node"]:
        yield self
        for child in self.children:
            yield from child.walk()


@dataclass(slots=True)
class Tree:
    nodes: list[Node]  # the packet's layers, then the message
    wire: bytes  # the message, with credentials blanked
    headers: bytes = b""  # its last packet, without the TCP payload

    def walk(self) -> Iterator[Node]:
        for node in self.nodes:
            yield from node.walk()
