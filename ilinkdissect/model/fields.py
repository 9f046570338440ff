"""What the field tables say, whether they came from our own files or from CME's XML."""

from collections.abc import Mapping
from enum import IntEnum
from typing import NamedTuple


class Kind(IntEnum):
    """How a field's bytes become a value. The decoder tests ranges of these, so their order matters."""

    # SBE: little-endian, fixed width.
    UNSIGNED = 0  # 1, 2, 4 or 8 bytes; integer enums too
    SIGNED = 1
    BITS = 2  # one byte, or four; `codes` is keyed by bit number
    PRICE = 3  # a signed mantissa with the field's `places`
    DECIMAL = 4  # int32 or int64 mantissa, then an int8 exponent
    TIME = 5  # uint64 nanoseconds since the epoch
    DATE = 6  # uint16 days since the epoch
    MONTH = 7  # uint16 year, then month, day and week, a byte each
    CHARS = 8  # NUL-padded text; one character for a char enum
    BINARY = 9  # fixed width, and not text although the schema says so
    VARIABLE = 10  # uint16 length, then that many bytes
    # Either dialect.
    GROUP = 11
    # FIX: text up to the separator.
    FIX_TEXT = 12  # IDs and enum codes too
    FIX_INTEGER = 13  # counts, lengths, intervals, sequence numbers
    FIX_QUANTITY = 14  # whole as a rule, but FIX allows a fraction
    FIX_PRICE = 15
    FIX_TIME = 16  # YYYYMMDD-HH:MM:SS[.fraction]
    FIX_NANOSECONDS = 17  # since the epoch
    FIX_DATE = 18  # YYYYMMDD
    FIX_DATA = 19  # may hold the separator; `length_tag` comes just before it


TIME_KINDS = (Kind.TIME, Kind.FIX_TIME, Kind.FIX_NANOSECONDS)


class Code(NamedTuple):
    """What one value of an enum means."""

    meaning: str  # in our words: "Partially filled"
    name: str = ""  # the schema's, if it has one: "PartiallyFilled"


class GroupHeader(NamedTuple):
    """The bytes before an SBE group's entries. They begin with an entry's length, as a uint16."""

    size: int
    count_at: int  # the offset of the number of entries, a uint8


class Field(NamedTuple):
    """One field of a message: how its bytes are read, and what its values mean."""

    tag: int
    name: str
    kind: Kind
    type_name: str = ""
    size: int = 0  # 0 for constants, groups, variable data and FIX
    offset: int = 0  # in the root block or the group entry
    since: int = 0  # the first schema version that has it
    required: bool = False  # the schema gives it no null value
    null: int | None = None  # the wire value (of a decimal, the mantissa) that means null; not for text
    constant: str | None = None  # its value as text; `kind` is then CHARS or UNSIGNED
    codes: Mapping[str, Code] = {}  # by the code as text: "1", "K", "100"
    note: str = ""
    secret: bool = False
    members: tuple["Field", ...] = ()  # of an SBE group
    length_tag: int = 0  # of FIX_DATA
    places: int = 9  # decimal places of a PRICE on the wire; MDP 3.0's older templates have 7


class Template(NamedTuple):
    """An SBE message: fixed fields, then groups, then variable data, in the schema's order."""

    id: int
    name: str
    sender: str  # "client", "cme" or "either"
    fields: tuple[Field, ...]
    msg_type: str = ""  # its FIX MsgType; empty on the session layer
    since: int = 2
    until: int | None = None  # the last version of a retired template
    note: str = ""

    def block_length(self, version: int) -> int:
        return block_length(self.fields, version)


def block_length(fields: tuple[Field, ...], version: int) -> int:
    """Return the bytes that the fixed fields of a block or entry take in `version`."""
    return max((f.offset + f.size for f in fields if f.size and f.since <= version), default=0)


class FixMessage(NamedTuple):
    """One FIX MsgType."""

    msg_type: str
    name: str  # FIX's: "ExecutionReport"
    sender: str  # "client", "cme" or "either"
    tags: tuple[int, ...]  # body tags in iLink 2, for the reference; empty for other FIX messages
    groups: Mapping[int, tuple[int, ...]]  # where its groups differ from `FixTables.groups`
    note: str = ""


class FixTables(NamedTuple):
    """The FIX dictionary."""

    fields: Mapping[int, Field]  # a group's count tag has kind GROUP
    messages: Mapping[str, FixMessage]
    groups: Mapping[int, tuple[int, ...]]  # count tag -> member tags, nested count tags included


class Rule(NamedTuple):
    """One demand on one field. It holds for a message that `messages`, `when` and `venues` all match."""

    tag: int
    # required  has a value                        absent    has none (null, or one of `values`)
    # one_of    if set, is one of `values`         none_of   if set, is none of `values`
    # matches   if set, fully matches values[0]    printable if set, is ASCII 32 to 126
    # at_most, at_least, above, below, equals      if set, compares so with values[0] or the field `other`
    check: str
    text: str  # what the rule demands, as a sentence without its full stop
    messages: tuple[str, ...]  # template numbers, or "35=D" for iLink 2
    values: tuple[str, ...] = ()
    other: int = 0
    # tag -> codes that it must have. "*" is any value, and "" is null or missing.
    when: Mapping[int, tuple[str, ...]] = {}
    venues: tuple[str, ...] = ()  # empty means all three
    confirmed: bool = True  # an unconfirmed rule is shown, and never raises a finding
    # CME's gateway enforces a rule, so that it yields to an acceptance, unless it is Market Regulation's.
    is_regulation: bool = False
    unless: Mapping[int, tuple[str, ...]] = {}  # like `when`, but any one of these sets the rule aside
