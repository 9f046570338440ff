"""A record for each dialect: how its messages are laid out, and which of its types plays each role.

A message's type code is what `MessageCol.TEMPLATE` holds: an SBE template number, or the characters of a FIX
MsgType as one big-endian number.
"""

from collections.abc import Mapping
from enum import Enum
from functools import cache
from typing import NamedTuple

from ilinkdissect.model.fields import GroupHeader
from ilinkdissect.schema.roles import Role
from ilinkdissect.schema.sections import TableError, read_sections


class Encoding(Enum):
    """How a dialect writes its fields."""

    SBE = "SBE"
    TAG_VALUE = "tag=value"


class SbeHeader(NamedTuple):
    """The bytes before an SBE message's root block, and the offset of each uint16 among them."""

    size: int
    block_length_at: int
    template_at: int
    schema_id_at: int
    version_at: int


NO_HEADER = SbeHeader(0, 0, 0, 0, 0)


class Dialect(NamedTuple):
    """One protocol, as the framer and the decoder need to know it."""

    protocol: str  # as records and filters name it
    encoding: Encoding
    tables: str  # its scope in codes.txt and notes.txt, and its section of roles.txt
    schema_id: int = 0
    header: SbeHeader = NO_HEADER
    # By the name that templates.txt gives as a group's type.
    group_headers: Mapping[str, GroupHeader] = {}
    prefix: str = ""  # of its table files, if it has templates, types, traits, codes and notes of its own
    title: str = ""  # as a tree or an error names it

    @property
    def roles(self) -> Mapping[int, int]:
        """The role of each type code that has one."""
        return _load_roles().get(self.tables, {})

    def role_of(self, code: int) -> int:
        return self.roles.get(code, Role.NONE)

    def type_codes(self, *roles: int) -> list[int]:
        """Return the type codes that play any of these roles."""
        return [code for code, role in self.roles.items() if role in roles]


ILINK3 = Dialect(
    "ilink3",
    Encoding.SBE,
    "ilink3",
    schema_id=8,
    # Four bytes of framing header, which are a length and a marker, come before SBE's own eight.
    header=SbeHeader(size=12, block_length_at=4, template_at=6, schema_id_at=8, version_at=10),
    group_headers={"group": GroupHeader(size=3, count_at=2)},
    title="iLink 3",
)
ILINK2 = Dialect("ilink2", Encoding.TAG_VALUE, "fix", title="iLink 2")
OTHER_FIX = Dialect("fix", Encoding.TAG_VALUE, "fix", title="FIX")
MDP3 = Dialect(
    "mdp3",
    Encoding.SBE,
    "mdp3",
    schema_id=1,
    # MsgSize comes before SBE's header.
    header=SbeHeader(size=10, block_length_at=2, template_at=4, schema_id_at=6, version_at=8),
    group_headers={"group": GroupHeader(size=3, count_at=2), "group8": GroupHeader(size=8, count_at=7)},
    prefix="mdp-",
    title="MDP 3.0",
)

DIALECTS = (ILINK3, ILINK2, OTHER_FIX, MDP3)  # A message's `ProtocolId` is its dialect's place here.


def role_of(protocol: int, code: int) -> int:
    """Return the role of a message, from its PROTOCOL and TEMPLATE columns."""
    return DIALECTS[protocol].role_of(code)


def type_codes(*roles: int) -> list[int]:
    """Return the type codes of these roles in every dialect, for a first sifting by TEMPLATE alone."""
    return list(dict.fromkeys(code for dialect in DIALECTS for code in dialect.type_codes(*roles)))


def type_code(msg_type: str) -> int:
    """Return the type code of a FIX MsgType."""
    return int.from_bytes(msg_type.encode("latin-1")[:4], "big")


def type_text(code: int) -> str:
    """Return the FIX MsgType of a type code."""
    return code.to_bytes(4, "big").lstrip(b"\0").decode("latin-1")


@cache
def _load_roles() -> dict[str, dict[int, int]]:
    by_name = {name: role for role, name in Role.names().items()}
    tag_value = {dialect.tables for dialect in DIALECTS if dialect.encoding is Encoding.TAG_VALUE}
    tables: dict[str, dict[int, int]] = {}
    for heading, rows in read_sections("roles.txt"):
        roles = tables[heading] = {}
        for row in rows:
            try:
                message_type, _name, role = row.split()
                code = type_code(message_type) if heading in tag_value else int(message_type)
                roles[code] = by_name[role]
            except (ValueError, KeyError) as error:
                raise TableError("roles.txt", row, "expected a type, a name and a known role") from error
    return tables
