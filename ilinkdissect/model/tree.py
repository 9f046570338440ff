"""A message as an annotated tree."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from enum import Enum, IntEnum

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


class Outcome(IntEnum):
    """What CME made of a request, or of the request that a report echoes."""

    UNANSWERED = 0  # in the whole capture
    AWAITED = 1  # The answer may be in what has not been read yet.
    ACCEPTED = 2
    REFUSED = 3


@dataclass(slots=True)
class Node:
    """One line of a tree: a layer, a field, a group or an entry, with the bytes that it came from."""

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


class SharedNode(Node):
    """A node that the trees of several messages have in common, bytes and all.

    Whatever holds for only one of those messages goes into a copy.
    """

    __slots__ = ()


@dataclass(slots=True)
class Tree:
    """A message and its packet, as `-V` and the viewer show them."""

    nodes: list[Node]  # the packet's layers, then the message
    wire: bytes  # the message, with credentials blanked
    headers: bytes = b""  # its last packet, without the TCP payload

    def walk(self) -> Iterator[Node]:
        for node in self.nodes:
            yield from node.walk()
