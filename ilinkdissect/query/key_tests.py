"""Tests on what a record says of a message besides its fields."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from fractions import Fraction
from ipaddress import ip_address, ip_network
from typing import Any

import numpy as np

from ilinkdissect.analysis.findings.registry import FINDING_KINDS
from ilinkdissect.decode.catalog import Catalog
from ilinkdissect.decode.envelope import DIRECTIONS, PROTOCOLS, Value
from ilinkdissect.model.arrays import Ints, Mask, distinct
from ilinkdissect.query import literals, row_values
from ilinkdissect.query.names import ORDER_KEYS, market_advice
from ilinkdissect.query.syntax import MistakeError, Word
from ilinkdissect.schema.dialects import MDP3
from ilinkdissect.wire.columns import NO_TIME

TIMES = ("time", "sending_time")
OWN_CODES = (*TIMES, "packet", "sequence")  # Their codes are their values, and nearly all differ.
NUMERIC = ("template", "tcp.srcport", "tcp.dstport", "udp.srcport", "udp.dstport", "tcp.stream", "session.id")
ADDRESSES = ("ip.src", "ip.dst")

CodeTest = Callable[[Ints, Callable[[int], Value]], Mask]
ValueTest = Callable[[Any], object]


def presence_test(key: str) -> CodeTest:
    return (lambda codes, _: codes != NO_TIME) if key in OWN_CODES else _on_distinct(lambda value: True)


def key_test(
    catalog: Catalog, key: str, sign: str, values: Sequence[Word], read_time: Callable[[Word], int]
) -> CodeTest:
    if key in ORDER_KEYS:
        is_choice = key == "order.status" and sign in literals.ORDERINGS
        holds = (
            value_test(catalog, key, sign, values)
            if is_choice
            else row_values.value_test(key, "text", sign, values, read_time)
        )
        return _on_distinct(lambda value: any(map(holds, row_values.members(value, ""))))
    if key not in OWN_CODES:
        return _on_distinct(value_test(catalog, key, sign, values))
    if sign not in literals.ORDERINGS:
        raise MistakeError(values[0], f"{key} is no text; compare it with ==, < or >")
    limits = [Fraction(read_time(word)) if key in TIMES else _number(key, word) for word in values]
    return lambda codes, _: literals.compare(codes, sign, limits) & (codes != NO_TIME)


def value_test(catalog: Catalog, key: str, sign: str, values: Sequence[Word]) -> ValueTest:
    if sign in literals.ORDERINGS:
        if key in NUMERIC:
            limits = [_number(key, word) for word in values]
            return lambda value: any(literals.ORDERINGS[sign](value, limit) for limit in limits)
        if key in ADDRESSES:
            return _address_test(sign, values)
        if choices := key_choices(catalog, key):
            return _choice_test(catalog, key, choices, sign, values)
    if sign == "==" and key in ("src", "dst"):
        for word in values:
            if not word.text.rpartition(":")[2].isdecimal():
                raise MistakeError(word, f"{key} is an address and a port; for an address, use ip.{key}")
    texts = [word.text.upper() if (key, sign) == ("version", "==") else word.text for word in values]
    holds = literals.text_test(sign, texts)
    if key == "version" and sign != "==" and sign in literals.ORDERINGS:
        # A version is a number in iLink 3 and a text in FIX, and neither comes before the other.
        is_number = literals.number(texts[0]) is not None
        return lambda value: isinstance(value, int) == is_number and holds(str(value))
    return lambda value: holds(str(value))


def _on_distinct(holds: ValueTest) -> CodeTest:
    def apply(codes: Ints, value: Callable[[int], Value]) -> Mask:
        values = {code: value(code) for code in distinct(codes).tolist()}
        return np.isin(codes, [code for code, its in values.items() if its is not None and holds(its)])

    return apply


def key_choices(catalog: Catalog, key: str) -> dict[str, str]:
    """Return every value that a key can have, if they are few, by its plain spelling."""
    names = [template.name for template in (*catalog.templates.values(), *catalog.market.values())]
    names += [message.name for message in catalog.fix.messages.values()]
    # Going through the findings imports every detector, so that is left until their key is the one asked for.
    known: dict[str, Iterable[str | None]] = {
        "name": names,
        "direction": DIRECTIONS,
        "protocol": [name for name in PROTOCOLS if catalog.market or name != MDP3.protocol],
        "finding": FINDING_KINDS,
        "order.status": _statuses(),
    }
    return {literals.plain(name): name for name in known.get(key, ()) if name}


def _statuses() -> Iterator[str | None]:
    from ilinkdissect.analysis.orders.orders import STATUS_NAMES

    yield from STATUS_NAMES


def _choice_test(
    catalog: Catalog, key: str, choices: dict[str, str], sign: str, values: Sequence[Word]
) -> ValueTest:
    if sign != "==":
        raise MistakeError(values[0], f"{key} has no order; compare it with ==, contains or matches")
    for word in values:
        if literals.plain(word.text) not in choices:
            hint = market_advice(catalog, word.text) or literals.nearest(word.text, choices.values())
            raise MistakeError(word, f"there is no {key} {word.shown}{hint}")
    wanted = {literals.plain(word.text) for word in values}
    return lambda value: literals.plain(value) in wanted


def _address_test(sign: str, values: Sequence[Word]) -> ValueTest:
    networks = []
    for word in values:
        try:
            networks.append(ip_network(word.text, strict=False))
        except ValueError:
            raise MistakeError(word, f"{word.shown} is no IP address or network") from None
    if sign == "==":
        return lambda value: any(ip_address(value) in network for network in networks)
    # An address is above a network if it is above its last address, and below it if below its first.
    limit = networks[0][-1 if sign in (">", "<=") else 0]
    holds = literals.ORDERINGS[sign]
    return lambda value: ip_address(value).version == limit.version and holds(ip_address(value), limit)


def _number(key: str, word: Word) -> Fraction:
    number = literals.number(word.text)
    if number is None:
        raise MistakeError(word, f"{key} needs a number, not {word.shown}")
    return number
