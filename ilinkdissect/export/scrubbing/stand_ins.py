"""Random stand-ins for names, numbers and addresses. They are drawn, not derived, so no key can undo them."""

import re
import string
from collections import Counter
from ipaddress import ip_network
from math import prod
from secrets import randbelow, token_bytes

from ilinkdissect.analysis.findings.topics.logons import CERTIFICATION
from ilinkdissect.analysis.venues.evidence import GATEWAYS

DIGITS, LETTERS, HIGH_BYTES = string.digits.encode(), string.ascii_uppercase.encode(), bytes(range(128, 256))
ALPHABETS = {byte: alphabet for alphabet in (DIGITS, LETTERS, HIGH_BYTES) for byte in alphabet}
SHAPES = bytes([ALPHABETS[byte][0] if byte in ALPHABETS else byte for byte in range(256)])
PUNCTUATION = bytes([byte for byte in range(128) if not chr(byte).isalnum()])
# The protocol gives these a meaning, so each stands for itself and for nothing else. The single letters end a
# CompID, except for G, which is the segment of a gateway that serves them all. CA has a rule of its own.
RESERVED = (b"CME", b"NULL", b"NONE", b"NA", b"CA", b"P", b"B", b"U", b"N", b"G")
# A number keeps its side of each, so that it still fits its field and never becomes that field's null.
BOUNDS = (2**32 - 1, 2**32, 2**63, 2**64 - 1, 2**64)
DECIMAL = re.compile(rb"[1-9]\d{0,19}")
ROOMY = 16  # So many characters have more values than any capture.

CME_NETWORKS = {
    ip_network(f"{prefix}.0/24").network_address.packed[:3]
    for prefix in " ".join([*GATEWAYS.values(), CERTIFICATION]).split()
}
HOSTS = 254  # in a /24
IPV4_PREFIX, IPV6_PREFIX = bytes([10]), bytes.fromhex("20010db8")  # for private use, and for examples


class StandIns:
    """Gives each value one stand-in, which no other value has.

    A stand-in has letters, digits and punctuation where its value has them. Two values that differ only in
    case or punctuation get stand-ins that differ only so, because CME takes such accounts for one.
    """

    def __init__(self) -> None:
        self._texts = {word: word for word in RESERVED}
        self._taken: set[bytes | int] = set(RESERVED)
        self._counts: Counter[bytes | int] = Counter(word.translate(SHAPES) for word in RESERVED)
        self._numbers = {0: 0}

    def text(self, value: bytes) -> bytes:
        core = value.upper().translate(None, PUNCTUATION)
        other = self._texts.get(core) or self._draw_text(core)
        if core == value:
            return other
        rest, spelled = iter(other), bytearray(value)
        for at, byte in enumerate(value):
            if byte not in PUNCTUATION:
                spelled[at] = next(rest) | (0x20 if ord("a") <= byte <= ord("z") else 0)
        return bytes(spelled)

    def _draw_text(self, core: bytes) -> bytes:
        digits = core.lstrip(b"0")
        if not digits:
            return core
        if DECIMAL.fullmatch(digits):  # The same number may be in a numeric field too.
            return (b"%d" % self.number(int(digits))).zfill(len(core))
        shape = core.translate(SHAPES)
        free = prod([len(ALPHABETS[byte]) for byte in core[:ROOMY]]) - self._counts[shape]
        while True:
            other = bytes([ALPHABETS[byte][pick % len(ALPHABETS[byte])]
                           for byte, pick in zip(core, token_bytes(len(core)), strict=True)])  # fmt: skip
            is_decimal = DECIMAL.fullmatch(other.lstrip(b"0"))
            if other not in self._taken and not is_decimal and (other != core or free == 1):
                break
        self._texts[core] = other
        self._taken.add(other)
        self._counts[shape] += 1
        return other

    def number(self, value: int) -> int:
        """Return one with as many digits."""
        if value not in self._numbers:
            edges = (10 ** (len(str(value)) - 1), 10 ** len(str(value)), *BOUNDS)
            low = max([edge for edge in edges if edge <= value and edge >= edges[0]])
            size = min([edge for edge in edges if edge > value]) - low
            other = low + randbelow(size)
            while other in self._taken or (other == value and size - self._counts[low] > 1):
                other = low + randbelow(size)
            self._numbers[value] = other
            self._taken.add(other)
            self._counts[low] += 1
        return self._numbers[value]


class AddressStandIns:
    """A gateway stays in its network if that is one of CME's published ones, since that shows its venue."""

    def __init__(self) -> None:
        self._known: dict[bytes, bytes] = {}
        self._taken: set[bytes] = set()
        self._counts: Counter[bytes] = Counter()

    def address(self, real: bytes) -> bytes:
        if real not in self._known:
            other = self._draw(real)
            while other in self._taken or other == real:
                other = self._draw(real)
            self._known[real] = other
            self._taken.add(other)
            self._counts[other[:3]] += 1
        return self._known[real]

    def _draw(self, real: bytes) -> bytes:
        if is_of_cme(real) and self._counts[real[:3]] < HOSTS - 1:
            return real[:3] + bytes([1 + randbelow(HOSTS)])
        prefix = IPV4_PREFIX if len(real) == 4 else IPV6_PREFIX
        return prefix + token_bytes(len(real) - len(prefix) - 1) + bytes([1 + randbelow(HOSTS)])


def is_of_cme(address: bytes) -> bool:
    return len(address) == 4 and address[:3] in CME_NETWORKS
