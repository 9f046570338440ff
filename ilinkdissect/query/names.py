"""The names that filters and -e know."""

import re

from ilinkdissect.decode.catalog import Catalog
from ilinkdissect.decode.columns import CellCol
from ilinkdissect.decode.envelope import MARKET_KEYS, keys_of
from ilinkdissect.decode.fix.tags import tag_of
from ilinkdissect.model.arrays import Ints, Mask
from ilinkdissect.schema import load_with_market
from ilinkdissect.schema.dialects import MDP3

EITHER_END = {
    "ip.addr": ("ip.src", "ip.dst"),
    "tcp.port": ("tcp.srcport", "tcp.dstport"),
    "udp.port": ("udp.srcport", "udp.dstport"),
}
ORDER_KEYS = ("order.account", "order.operator", "order.symbol", "order.status")
ANALYSED = ("session.id", "finding", *ORDER_KEYS)  # These need the whole capture to be analysed first.
ALIASES = {
    "frame.number": "packet", "frame.time": "time", "frame.time_epoch": "time", "origciordid": "origclordid",
    "ipv6.src": "ip.src", "ipv6.dst": "ip.dst", "ipv6.addr": "ip.addr",
}  # fmt: skip


def canonical(name: str) -> str:
    """Return the one spelling of a name that the tables are searched by."""
    name = re.sub(r"^(ilink3|fix|mdp3)\.", "", name.lower())  # Wireshark puts the protocol first.
    return ALIASES.get(name, name)


def key_names(catalog: Catalog) -> list[str]:
    """Return the names that are no fields."""
    keys = keys_of(catalog)
    return [*keys, *(name for name, ends in EITHER_END.items() if ends[0] in keys), *ANALYSED]


def all_names(catalog: Catalog) -> list[str]:
    return [*dict.fromkeys(field.name for field in catalog.fields if field.name), *key_names(catalog)]


def market_advice(catalog: Catalog, name: str) -> str:
    """Return the end of an error about an unknown name, if --market would make it known."""
    if catalog.market:
        return ""
    market = Catalog(catalog.templates, catalog.fix, load_with_market()[1])
    names = (
        *MARKET_KEYS,
        "udp.port",
        MDP3.protocol,
        *(template.name.lower() for template in market.market.values()),
    )
    is_known = canonical(name) in names or (
        canonical(name) in market.by_name and canonical(name) not in catalog.by_name
    )
    return " without --market" if is_known else ""


def field_rows(catalog: Catalog, name: str) -> tuple[list[int], int | None]:
    """Return the catalog's rows for a name or `tag.N`, and the tag if FIX's tables lack it."""
    found = re.fullmatch(r"tag\.(\d{1,9})", name, re.IGNORECASE | re.ASCII)
    if not found:
        return catalog.by_name.get(canonical(name), []), None
    tag = int(found[1])
    rows = catalog.rows(lambda field: field.tag == tag and bool(field.name))
    if tag in catalog.fix.fields:
        return rows, None
    return [*rows, catalog.fix_start, catalog.fix_start + catalog.inner_shift], tag


def has_tag(catalog: Catalog, cells: Ints, unknown_tag: int) -> Mask:
    """Tell which cells of `field_rows` are really that tag's, since all unknown FIX tags share one row."""
    is_sbe_field = cells[:, CellCol.FIELD] < catalog.fix_start  # iLink 3 may know the tag.
    found: Mask = is_sbe_field | (tag_of(cells[:, CellCol.TAG]) == unknown_tag)
    return found
