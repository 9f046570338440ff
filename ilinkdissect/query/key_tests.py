"""Tests on what a record says of a message besides its fields."""

from collections.abc import Callable
from fractions import Fraction
from ipaddress import ip_address, ip_network

import numpy as np

from ilinkdissect.dialects.catalog import Catalog
from ilinkdissect.dialects.envelope import DIRECTIONS, PROTOCOLS, Value
from ilinkdissect.model.arrays import Ints, Mask
from ilinkdissect.model.findings import FINDING_KINDS
from ilinkdissect.query import literals
from ilinkdissect.query.field_tests import MistakeError, text_test
from ilinkdissect.query.syntax import Word

NUMERIC = ("packet", "template", "tcp.srcport", "tcp.dstport", "tcp.stream", "session.id")
ADDRESSES = ("ip.src", "ip.dst")

CodeTest = Callable[[Ints, Callable[[int], Value]], Mask]


def choices(catalog: Catalog, key: str) -> list[str]:
    """Return every value that a key can have, if they are few."""
    names = [message.name for message in (*catalog.templates.values(), *catalog.fix.messages.values())]
    known = {"name": names, "direction": DIRECTIONS[1:], "protocol": PROTOCOLS, "finding": FINDING_KINDS}
    return list(dict.fromkeys(filter(None, known.get(key, ()))))


def on_distinct(holds: Callable[[Value], object]) -> CodeTest:
    def apply(codes: Ints, value: Callable[[int], Value]) -> Mask:
        return np.isin(codes, [code for code in np.unique(codes).tolist() if holds(value(code))])

    return apply


def key_test(
    catalog: Catalog, key: str, sign: str, values: tuple[Word, ...], read_time: Callable[[Word], int]
) -> CodeTest:
    if key in ("time", "packet"):  # Their codes are their values, and all differ.
        if sign not in literals.ORDERINGS:
            raise MistakeError(values[0], f"{key} can be compared, but it is no text")
        limits = [Fraction(read_time(word)) if key == "time" else _number(key, word) for word in values]
        return lambda codes, _: literals.compare(codes, sign, limits) & (codes >= 0)
    holds = value_test(catalog, key, sign, values)
    return on_distinct(lambda value: value is not None and holds(value))


def value_test(
    catalog: Catalog, key: str, sign: str, values: tuple[Word, ...]
) -> Callable[[str | int], object]:
    if sign in literals.ORDERINGS and key in NUMERIC:
        limits = [_number(key, word) for word in values]
        return lambda value: any(literals.ORDERINGS[sign](value, limit) for limit in limits)
    if sign == "==" and key in ADDRESSES:
        try:
            networks = [ip_network((last := word).text, strict=False) for word in values]
        except ValueError:
            raise MistakeError(last, f"{last.text!r} is no IP address or network") from None
        return lambda value: any(ip_address(value) in network for network in networks)
    if sign == "==" and (known := {literals.plain(name): name for name in choices(catalog, key)}):
        for word in values:
            if literals.plain(word.text) not in known:
                raise MistakeError(
                    word, f"there is no {key} {word.text!r}{literals.nearest(word.text, known.values())}"
                )
        return {known[literals.plain(word.text)] for word in values}.__contains__
    holds = text_test(sign, values)
    is_number = literals.number(values[0].text) is not None
    # A version is a number in iLink 3 and a text in FIX, and the two have no order.
    is_ordered = key == "version" and sign not in ("==", "contains", "matches")
    return lambda value: not (is_ordered and is_number != isinstance(value, int)) and holds(str(value))


def _number(key: str, word: Word) -> Fraction:
    number = literals.number(word.text)
    if number is None:
        raise MistakeError(word, f"{key} needs a number, not {word.text!r}")
    return number
